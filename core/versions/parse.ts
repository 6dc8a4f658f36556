import { mkdtemp, readFile as readBytes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { rawFile } from '../catalog/source-log.ts';
import type { Context } from '../context.ts';
import type { Hints } from '../define/hints.ts';
import type { ReadPlan } from '../define/read-plan.ts';
import { positionalLayout, type TableSpec, type Source } from '../define/source.ts';
import type { LocalFile } from '../formats/archives/unpack.ts';
import { projectFile } from '../formats/csv/projection-pool.ts';
import { projectedLayout } from '../formats/csv/projection.ts';
import { InputError } from '../util/errors.ts';
import { chunks } from '../util/lists.ts';
import { readFile, type Reading } from './read-file.ts';
import type { KeptReject } from './rejects.ts';

/** A smaller file is downloaded and projected in memory. */
export const SMALL_BYTES: number = 2 ** 20;
/** When a partition's files cannot be read as one, they are tried this many at a time, and then singly. */
const FILES_PER_GROUP = 12;

/** What every stage of ingesting needs. */
export interface Job {
  context: Context;
  source: Source;
  hints: Hints;
  /** The plan to inherit from: that of the last accepted version, or a stored version's own. */
  previous?: ReadPlan;
  signal?: AbortSignal;
}

/** A file whose bytes are in the lake. */
export interface RawFile {
  url: string;
  hash: string;
  size: number;
  /** Where to read it instead of from the lake. */
  localFile?: string;
  /** What `projectionOf` gave for its bytes, if that is known already. */
  projection?: Uint8Array;
}

export interface Parsed extends Omit<Reading, 'rejects' | 'plan'> {
  /** Absent unless one file was read. */
  plan?: ReadPlan;
  /** Local Parquet files, in the order of the raw ones. No key is twice in one of them. */
  pieces: string[];
  rejects: KeptReject[];
}

/** A small file with no header, cut down to the columns in use. Such texts can be joined, and read as one. */
export async function projectionOf(source: Source, bytes: Buffer): Promise<Uint8Array | undefined> {
  const layout = positionalLayout(source);
  const projection = layout && (await projectFile({ bytes, layout }));
  return projection && !source.refuse?.(projection.firstRow) ? projection.text : undefined;
}

/** The rows of several readings, in order. */
export function joinParsed(all: readonly Parsed[]): Parsed {
  return {
    pieces: all.flatMap(({ pieces }) => pieces),
    rows: all.reduce((sum, { rows }) => sum + rows, 0),
    header: all.at(-1)?.header ?? [],
    rejects: all.flatMap(({ rejects }) => rejects),
    notes: all.flatMap(({ notes }) => notes),
    plan: all.length === 1 ? all[0]?.plan : undefined,
  };
}

/** Parses the files of one partition into `scratch`, in as few queries as their faults allow. A bad file spoils only itself. */
export async function parseFiles<File extends RawFile>(
  { context, source, hints, previous, signal }: Job,
  partition: string,
  files: readonly File[],
  scratch: string,
): Promise<{ parsed: Parsed; refused: Map<File, InputError> }> {
  const pathOf = async (file: File): Promise<string> =>
    file.localFile ?? context.files.local(rawFile(source.name, file));
  const newFolder = (): Promise<string> => mkdtemp(join(scratch, 'parse-'));
  const positional = files.length > 1 ? positionalLayout(source) : undefined;
  const refused = new Map<File, InputError>();

  async function attempt(file: LocalFile, spec: TableSpec): Promise<Parsed | InputError> {
    const folder = await newFolder();
    const output = `${folder}.parquet`;
    try {
      const reading = await readFile(context.duck, file, spec, {
        partition,
        hints,
        previous,
        signal,
        output,
        scratch: folder,
      });
      return { ...reading, pieces: [output] };
    } catch (error) {
      if (error instanceof InputError) return error;
      throw error;
    }
  }

  const projected = await pLimit(6).map(files, async (file) => {
    if (file.projection || !positional || file.size >= SMALL_BYTES) return { file, text: file.projection };
    return { file, text: await projectionOf(source, await readBytes(await pathOf(file))) };
  });

  async function readTogether(group: typeof projected): Promise<Parsed | undefined> {
    const texts = group.flatMap(({ text }) => text ?? []);
    if (!positional || texts.length < group.length) return undefined;
    const path = join(await newFolder(), 'joined');
    await writeFile(path, texts);
    const outcome = await attempt(
      { path, name: path },
      { ...source, headerless: projectedLayout(positional), refuse: undefined },
    );
    // A note would name the wrong file and line, so only a clean reading counts.
    return outcome instanceof InputError || outcome.notes.length ? undefined : outcome;
  }

  async function read(group: typeof projected): Promise<Parsed[]> {
    const [first, second] = group;
    if (first && !second) {
      const outcome = await attempt({ path: await pathOf(first.file), name: first.file.url }, source);
      if (!(outcome instanceof InputError)) return [outcome];
      refused.set(first.file, outcome);
    }
    if (!second) return [];
    const together = await readTogether(group);
    if (together) return [together];
    const readings: Parsed[] = [];
    for (const part of chunks(group, group.length > FILES_PER_GROUP ? FILES_PER_GROUP : 1))
      readings.push(...(await read(part)));
    return readings;
  }

  return { parsed: joinParsed(await read(projected)), refused };
}
