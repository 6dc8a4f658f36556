import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Layout } from '../define/source.ts';
import { InputError } from '../errors.ts';
import type { DuckDb } from '../sql/duckdb.ts';
import { readBulk } from './bulk.ts';
import { narrowLayout } from './narrow.ts';
import { readFile, type ReadOptions, type Reading } from './read-file.ts';
import { readStart, type LocalFile } from './unpack.ts';

/** When all files cannot be read as one, they are tried this many at a time, and then singly. */
const FILES_A_GROUP = 12;

/** An unpacked file, or one that is not at its path yet: its `bytes`, with what `narrow` made of its text. */
export interface FileToRead extends LocalFile {
  inMemory?: { bytes: Buffer; narrowed: Uint8Array };
}

export interface ManyReadings extends Reading {
  /** Parquet files in the order of the given files. No key is twice in one of them. */
  pieces: string[];
  /** The files that gave no rows, with the cause. */
  refused: Map<LocalFile, InputError>;
}

/** Reads files of one layout in as few queries as their faults allow. A bad file spoils only itself. */
export async function readMany(
  duck: DuckDb,
  files: readonly FileToRead[],
  layout: Layout,
  options: Omit<ReadOptions, 'output'>,
): Promise<ManyReadings> {
  const { hints = {}, partition = '', scratch, signal } = options;
  const all: ManyReadings = { pieces: [], refused: new Map(), rows: 0, header: [], rejects: [], notes: [] };
  const nextPiece = (): string => join(scratch, `piece-${all.pieces.length}-${all.refused.size}.parquet`);

  async function readTogether(group: readonly FileToRead[]): Promise<boolean> {
    if (!layout.fixed || Object.keys(hints).length) return false;
    const output = nextPiece();
    const narrowed = group.flatMap(({ inMemory }) => inMemory?.narrowed ?? []);
    const paths = narrowed.length ? [`${output}.txt`] : group.map(({ path }) => path);
    if (narrowed.length) await writeFile(paths[0]!, Buffer.concat(narrowed));
    // Among others, a file without a row would go unnoticed.
    const starts = await Promise.all(paths.map((path) => readStart(path, 64)));
    if (starts.some(({ start }) => !start.toString().trim())) return false;

    const { delimiter, width, places } = narrowed.length ? narrowLayout(layout.fixed) : layout.fixed;
    const header = { delimiter, names: [], line: 0, linesBefore: 0, widths: [width], places };
    // `narrow` takes only UTF-8, and quotes mean nothing in a fixed layout.
    const survey = narrowed.length ? { utf8: true, oddQuotes: false } : undefined;
    const rows = await duck.session(
      (session) => readBulk(session, paths, header, layout, { output, partition, survey }),
      signal,
    );
    if (!rows) return false;
    all.pieces.push(output);
    all.rows += rows;
    return true;
  }

  async function readAlone(file: FileToRead): Promise<void> {
    if (file.inMemory) await writeFile(file.path, file.inMemory.bytes);
    const output = nextPiece();
    await mkdir(`${output}.scratch`);
    try {
      const reading = await readFile(duck, file, layout, { ...options, output, scratch: `${output}.scratch` });
      all.pieces.push(output);
      all.rows += reading.rows;
      all.header = reading.header;
      all.rejects = all.rejects.concat(reading.rejects);
      all.notes.push(...reading.notes);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      all.refused.set(file, error);
    }
  }

  async function read(group: readonly FileToRead[]): Promise<void> {
    if (group.length === 1) return readAlone(group[0]!);
    if (await readTogether(group)) return;
    const size = group.length > FILES_A_GROUP ? FILES_A_GROUP : 1;
    for (let at = 0; at < group.length; at += size) await read(group.slice(at, at + size));
  }

  // Neighbours that are alike, in memory or on disk, are read together.
  let first = 0;
  for (const [at, file] of files.entries()) {
    const next = files[at + 1];
    if (next && !next.inMemory === !file.inMemory) continue;
    await read(files.slice(first, at + 1));
    first = at + 1;
  }
  return all;
}
