import type { Cells, RawTable, FileTable } from '../formats/format.ts';
import type { Field } from '../schema/bound-table.ts';
import { groupOf, unreadText, type LoadedCells, type Span } from '../schema/cells.ts';
import { quoteText } from '../sql/dialect.ts';
import type { Session } from '../sql/duckdb.ts';
import { range } from '../util/lists.ts';
import { findHeader, type FoundHeader, type HeaderJob } from './header/index.ts';
import { MAX_HEADER_ROWS } from './header/names.ts';

// A table with a column for each period may be printed in blocks, one below the other, each under its own periods.

/** A block below the first. */
interface Block {
  /** Its first record, which may be a title. */
  start: number;
  /** Its header's record, and the cells there, with the first block's names for the columns that are no periods. */
  record: number;
  names: Cells;
  periods: readonly string[];
}

/** The records down to the last block's header are held in memory. */
const MAX_CELLS = 2_000_000;
const RECORDS_PAST_HEADER = 40;
/** Numbers that are more years than this away from the periods above them are values, and not a header. */
const MAX_YEARS_APART = 50;

const filledIn = (cells: Cells = []): number => cells.filter(Boolean).length;
const periodsOf = ({ periods }: FoundHeader): string[] => periods.map(({ header }) => header);

/** The loaded tables, cut into their blocks. Undefined if none has a second block. */
export async function blocksAmong(
  session: Session,
  cells: LoadedCells,
  fields: readonly Field[],
  job: HeaderJob,
): Promise<FileTable[] | undefined> {
  const tables: FileTable[] = [];
  let isCut = false;
  for (const span of cells.spans) {
    const { file, table, firstRecord } = span.bound;
    const last = table.head && (await lastRepeat(session, cells, span, fields));
    if (!last) {
      tables.push({ file, table });
      continue;
    }
    const records = await table.records(range(0, firstRecord + Math.min(span.rows, last + RECORDS_PAST_HEADER)));
    const whole = { file, table: { ...table, head: records.map((record) => record.cells ?? []) } };
    const blocks = await blocksOf(whole, findHeader(table, job), job);
    isCut ||= blocks[0] !== whole;
    tables.push(...blocks);
  }
  return isCut ? tables : undefined;
}

/** The last of a table's rows that has the labels of its header or of its first row, or else 0. */
async function lastRepeat(
  session: Session,
  { relation }: LoadedCells,
  { bound, firstRow, rows }: Span,
  fields: readonly Field[],
): Promise<number> {
  const hasLabels = (cells: Cells): string =>
    fields
      .flatMap((field, at) => {
        // `relation` has only the last group of a wide table's fields.
        const [text] =
          field.isPeriodValue || groupOf(at) < groupOf(fields.length - 1) ? [] : bound.textsOf(field, cells);
        if (text === undefined) return [];
        const isSame = `coalesce(${unreadText(at)}, CAST(v${at} AS STRING), '') = ${quoteText(text)}`;
        // A record of another width keeps no unread text.
        return field.column.type === 'text' ? isSame : `(${isSame} OR NOT _fits)`;
      })
      .join(' AND ') || 'false';
  const firstCells = bound.table.head?.slice(bound.firstRecord).find((cells) => filledIn(cells) > 1) ?? [];
  const end = firstRow + Math.min(rows, Math.floor(MAX_CELLS / bound.header.names.length));
  return session.scalar(
    `SELECT max(_row) - ${firstRow} FROM ${relation} WHERE _row >= ${firstRow} AND _row < ${end}
      AND ((${hasLabels(bound.header.names)}) OR (${hasLabels(firstCells)}))`,
  );
}

/**
 * A table for each block that starts in the head, or only the given table. `header` is that of the first block.
 * A block that repeats some of the periods is about something else, and ends the table.
 */
export async function blocksOf(whole: FileTable, header: FoundHeader, job: HeaderJob): Promise<FileTable[]> {
  const { file, table } = whole;
  const blocks = header.periods.length ? furtherBlocks(table, header, job) : [];
  if (!blocks.length) return [whole];

  const seen = new Set(periodsOf(header));
  const [head, notes, starts] = [[...(table.head ?? [])], [...table.notes], [0]];
  let end: number | undefined;
  for (const { start, record, names, periods } of blocks) {
    const place = (await table.records([record]))[0]?.place;
    if (periods.some((period) => seen.has(period))) {
      notes.push({
        code: 'skipped-lines',
        level: 'warning',
        subject: 'periods',
        place,
        message: `${file}: another table, for some of the same periods, was skipped from ${place} on`,
      });
      end = start;
      break;
    }
    notes.push({ code: 'format', place, message: `${file}: the table goes on at ${place}, with further periods` });
    head[record] = names;
    starts.push(start);
    for (const period of periods) seen.add(period);
  }
  return starts.map((start, at) => ({ file, table: sliceOf({ ...table, head, notes }, start, starts[at + 1] ?? end) }));
}

function furtherBlocks(table: RawTable, first: FoundHeader, job: HeaderJob): Block[] {
  const { head = [] } = table;
  const anywhere = { ...job, spec: { ...job.spec, headerRow: undefined } };
  const places = [...first.places.values()].flat();
  const labelsAt = (record: number): string => places.map((place) => head[record]?.[place] ?? '').join('');
  const firstRow = head.findIndex((cells, record) => record > first.record && filledIn(cells) > 1);
  // Values may look like years, so a header must also have the same names as the first, or the same row below it.
  const isLike = (record: number, other: number): boolean =>
    labelsAt(other) !== '' && labelsAt(record) === labelsAt(other);
  const candidates = range(first.record + 2, head.length).filter(
    (record) => isLike(record, first.record) || isLike(record + 1, firstRow),
  );
  if (!candidates.length) return [];

  const namesAt = (record: number): Cells =>
    (head[record] ?? []).map((cell, place) => (places.includes(place) ? (first.names[place] ?? '') : cell));
  const headerAt = (record: number, height: number): FoundHeader =>
    findHeader({ ...table, head: [...head.slice(record + 1 - height, record), namesAt(record)] }, anywhere);
  let above = first;
  const isSame = (header: FoundHeader): boolean => periodsOf(header).join() === periodsOf(above).join();
  const heights = range(1, Math.min(MAX_HEADER_ROWS, first.record + 1) + 1);
  const height = heights.find((each) => isSame(headerAt(first.record, each))) ?? 1;

  const blocks: Block[] = [];
  for (const record of candidates) {
    const header = headerAt(record, height);
    const periods = periodsOf(header);
    // A record that is surely a header starts a block even if its periods cannot be read. The file is then refused.
    const isSure = isLike(record, first.record) && isLike(record + 1, firstRow);
    const hasPeriods = periods.length > 0 || header.names.some((name) => /^\d/.test(name));
    const isLikely = !header.problem && isNear(header, above);
    if (!hasPeriods || !(isSure || isLikely) || isSame(header)) continue;
    above = header;
    blocks.push({ start: startOfTitles(head, record + 1 - height), record, names: namesAt(record), periods });
  }
  return blocks;
}

function isNear(header: FoundHeader, above: FoundHeader): boolean {
  const yearsOf = ({ periods }: FoundHeader): number[] => periods.map(({ date }) => Number(date.slice(0, 4)));
  const known = yearsOf(above);
  return yearsOf(header).every((year) => known.some((other) => Math.abs(year - other) <= MAX_YEARS_APART));
}

/** Finds where a block's titles start. A lone cell is a title after a blank line, and otherwise a row with no value. */
function startOfTitles(head: readonly Cells[], header: number): number {
  let start = header;
  for (let record = header - 1; record > 0 && filledIn(head[record]) <= 1; record--)
    if (!filledIn(head[record])) start = record;
  return start;
}

function sliceOf(table: RawTable, start: number, end: number | undefined): RawTable {
  return {
    ...table,
    head: table.head?.slice(start, end),
    headLines: undefined,
    subset: undefined,
    recover: undefined,
    select(selection) {
      const skip = start + selection.skip;
      const records = table.select({ ...selection, skip });
      return end === undefined ? records : `SELECT * FROM (${records}) LIMIT ${end - skip}`;
    },
    records: (indexes) => table.records(indexes.map((index) => start + index)),
  };
}
