import { LIMITS } from '../../util/limits.ts';
import { range } from '../../util/lists.ts';
import type { LocalFile } from '../archives/unpack.ts';
import type { RawTable, OpenOptions } from '../format.ts';
import { writeScratch } from '../scratch.ts';
import type { Dialect } from './fields.ts';
import { lookUp, textsAt, type RegularFile } from './regular-file.ts';
import { rewrite } from './rewrite.ts';
import { selectFields } from './select.ts';
import { sniff } from './sniff.ts';
import { selectorOf } from './strips.ts';

// The fast parser: DuckDB's own reader, which is ten times as fast as csv-parse.

/** How many records to offer as the head: enough for a long preamble, unless the lines are very long. */
export function headLength({ records, blocks }: RegularFile): number {
  const bytes = blocks.reduce((sum, block) => sum + block.bytes, 0);
  const affordable = Math.round((LIMITS.lineBytes / 2) * (records / Math.max(bytes, 1)));
  return Math.min(records, LIMITS.titleLines, Math.max(100, affordable));
}

/** Opens delimited text. `headRecords` limits the head, for a file whose header has been found already. */
export async function openDelimited(
  original: LocalFile,
  dialect: Dialect,
  options: OpenOptions,
  headRecords?: number,
): Promise<RawTable> {
  const { encoding, scratch, signal } = options;
  const { delimiter, quoted } = dialect;
  const file =
    (encoding === 'utf-8' && (await sniff(original.path, dialect, signal))) ||
    (await rewrite(original, encoding, dialect, options));
  const head = await lookUp(file, range(0, Math.min(file.records, headRecords ?? headLength(file))));
  return {
    others: [],
    notes: [],
    head: head.map(({ cells = [] }) => cells),
    headLines: head.map(({ line }) => line),
    decimalPoint: delimiter === ',' || !quoted ? 'likely' : undefined,
    ...selectorOf(file, scratch, true),
    subset: {
      records: file.records,
      async select(indexes, selection) {
        const text = (await textsAt(file, indexes)).map((record) => `${record.text}\n`).join('');
        const path = await writeScratch(scratch, [text]);
        return selectFields({ ...file, path, lineEnd: '\n' }, { ...selection, skip: 0 });
      },
    },
    records: async (indexes) =>
      (await lookUp(file, indexes)).map((record) => ({ ...record, place: `line ${record.line}` })),
  };
}
