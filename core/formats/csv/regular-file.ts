import { open } from 'node:fs/promises';
import type { RawRecord } from '../format.ts';
import { splitRecord, type Dialect } from './fields.ts';
import { linesIn } from './lines.ts';

/** Stand in the file for a blank record and for one that is no row, so that DuckDB counts them like any other. */
export const BLANK = '\u0001';
export const NO_ROW = '\u0002';

/** A run of whole records, which lets one of them be found without reading all that precede it. */
export interface Block {
  record: number;
  line: number;
  offset: number;
  bytes: number;
}

/** A delimited file that DuckDB reads without any doubt: UTF-8, one kind of line end, and quotes only around whole fields. */
export interface RegularFile {
  path: string;
  dialect: Dialect;
  lineEnd: '\n' | '\r\n';
  blocks: Block[];
  records: number;
  /** Whether some field holds a line break. */
  multiline: boolean;
  /** Whether the original's last line has no line end. */
  unterminated: boolean;
  /** The original of each record that was repaired or replaced by `NO_ROW`. */
  originals: Map<number, Pick<RawRecord, 'text' | 'cells' | 'problem'>>;
}

export function emptyFile(path: string, dialect: Dialect): RegularFile {
  return {
    path,
    dialect,
    lineEnd: '\n',
    blocks: [],
    records: 0,
    multiline: false,
    unterminated: false,
    originals: new Map(),
  };
}

/** The records at these rising indexes, as the regular file has them. */
export async function textsAt(
  file: RegularFile,
  indexes: readonly number[],
): Promise<{ record: number; line: number; text: string }[]> {
  const found = [];
  const handle = await open(file.path);
  try {
    for (const [at, block] of file.blocks.entries()) {
      const end = file.blocks[at + 1]?.record ?? file.records;
      if ((indexes[found.length] ?? end) >= end) continue;
      const { buffer } = await handle.read(Buffer.allocUnsafe(block.bytes), { position: block.offset });
      let { record, line } = block;
      for (const text of recordTexts(buffer.toString(), file)) {
        // A slice of the block's text would keep all of it in memory.
        if (record === indexes[found.length]) found.push({ record, line, text: Buffer.from(text).toString() });
        if (++record >= end || found.length === indexes.length) break;
        line += file.multiline ? linesIn(text) : 1;
      }
    }
  } finally {
    await handle.close();
  }
  return found;
}

/** The same as the original has them, with their cells. */
export async function lookUp(file: RegularFile, indexes: readonly number[]): Promise<Omit<RawRecord, 'place'>[]> {
  return (await textsAt(file, indexes)).map(({ record, line, text }) => ({
    line,
    unterminated: file.unterminated && record === file.records - 1,
    ...(file.originals.get(record) ?? contentOf(text, file.dialect)),
  }));
}

function contentOf(text: string, dialect: Dialect): Pick<RawRecord, 'text' | 'cells'> {
  return text === BLANK
    ? { text: '', cells: [] }
    : { text, cells: splitRecord(text, dialect)?.map((cell) => cell.trim()) };
}

function* recordTexts(block: string, { lineEnd, multiline }: RegularFile): Iterable<string> {
  let started: string | undefined;
  for (const line of block.split(lineEnd)) {
    const text = started === undefined ? line : `${started}\n${line}`;
    const endsInsideQuotes = multiline && line.split('"').length % 2 === (started === undefined ? 0 : 1);
    started = endsInsideQuotes ? text : undefined;
    if (!endsInsideQuotes) yield text;
  }
}
