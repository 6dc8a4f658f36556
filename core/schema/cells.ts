import type { Schema } from '../define/source.ts';
import type { RawRecord } from '../formats/format.ts';
import { scratchPath } from '../formats/scratch.ts';
import { GROUP_COLUMNS, isWide } from '../sql/column-groups.ts';
import { quoteText, quoteName } from '../sql/dialect.ts';
import { scanParquet, type Session } from '../sql/duckdb.ts';
import { chunks, groupBy, range } from '../util/lists.ts';
import type { BoundTable, Field } from './bound-table.ts';
import { cellsSql, selectionOf, type CellsPart } from './cells-sql.ts';
import { writeDirect, type DirectFile } from './direct.ts';

// The one pass over a file. For field n it keeps the plain value `v<n>`, or else, in the list `_texts`, the text that has yet to be read.
// So a few odd rows cost only themselves, however large the file is. A wide table has a pass for each group of its fields.

/** A period's cell needs no expressions of its own, so one query reads more of them than it does fields. */
const PERIODS_PER_QUERY = 2000;
const SCRATCH_PARQUET = 'FORMAT parquet, COMPRESSION uncompressed, DICTIONARY_SIZE_LIMIT 0';

/** A table's records among the cells, whose `_row` counts on from one table to the next. */
export interface Span {
  bound: BoundTable;
  firstRow: number;
  rows: number;
}

export interface LoadedCells {
  /** For each group of fields, a relation of `_row`, `_fits`, `_texts` and their values. The one with the periods' value has `_date` and `_period`. */
  groups: readonly string[];
  /** The last of those, for a query that needs only `_row` and `_fits`. */
  relation: string;
  spans: readonly Span[];
  /** The fields that have some text left to read. */
  unread: readonly number[];
  malformed: number;
  blanks: number;
  /** Set if the plain records are staged already. The relation then has only the others. */
  direct?: DirectFile;
}

export interface CellsJob {
  session: Session;
  scratch: string;
  fields: readonly Field[];

  /** Keeps the cells on disk and not in memory. */
  isLarge: boolean;
  /** Tries `writeDirect` first. */
  tryDirect: boolean;
  spec: Schema;
  partition: string;
}

/** Reads the tables' records. */
export async function loadCells(tables: readonly BoundTable[], job: CellsJob): Promise<LoadedCells> {
  const { session, fields } = job;
  const [only, other] = tables;
  const direct = job.tryDirect && only && !other ? await writeDirect(only, job) : undefined;
  const groups: string[] = [];
  const unread: number[] = [];
  let spans: Span[] = [];
  let counts = { malformed: 0, blanks: 0 };
  const firstFields = range(0, groupOf(Math.max(0, fields.length - 1)) + 1).map((group) => group * GROUP_COLUMNS);
  for (const bound of tables) {
    const parts = firstFields.flatMap((firstField) => partsOf(bound, fields, firstField));
    if (parts.length > 1) await bound.table.prepare?.(parts.map((part) => selectionOf(bound, fields, part)));
  }
  for (const firstField of firstFields) {
    const loaded = await (direct && only ? loadOddRows(only, direct, job) : loadGroup(tables, firstField, job));
    const rowsWhere = (condition: string): string => `count(DISTINCT _row) FILTER (${condition})`;
    const texts = fields.slice(firstField, firstField + GROUP_COLUMNS).map((_, at) => `count(${unreadText(at)})`);
    const [found] = await session.rows<{ texts: number[]; malformed: number; blanks: number }>(
      `SELECT [${texts.join(', ')}] AS texts, ${rowsWhere('NOT _fits')} AS malformed, ${rowsWhere('_fits IS NULL')} AS blanks
        FROM ${loaded.relation} WHERE _texts IS NOT NULL OR _fits IS NOT true`,
    );
    unread.push(...(found?.texts ?? []).flatMap((count, at) => (count ? firstField + at : [])));
    groups.push(loaded.relation);
    spans = loaded.spans;
    counts = { malformed: found?.malformed ?? 0, blanks: found?.blanks ?? 0 };
  }
  return { groups, relation: groups.at(-1) ?? 'cells', spans, direct, unread, ...counts };
}

/** The queries that read one group of a table's fields: one, unless the group has the value of very many periods. */
function partsOf({ header }: BoundTable, fields: readonly Field[], firstField: number): CellsPart[] {
  const hasPeriods = header.periods.length && groupOf(firstField) === groupOf(fields.length - 1);
  return (hasPeriods ? [...chunks(header.periods, PERIODS_PER_QUERY)] : [[]]).map((periods) => ({
    firstField,
    periods,
  }));
}

type LoadedGroup = { relation: string; spans: Span[] };

async function loadOddRows(bound: BoundTable, direct: DirectFile, { session, fields }: CellsJob): Promise<LoadedGroup> {
  const odd = cellsSql(bound, fields, { firstRow: 0, records: await bound.subset(direct.oddRows) });
  const rows = `CAST(string_split('${direct.oddRows.join(' ') || 0}', ' ') AS BIGINT[])`;
  await session.run(
    `CREATE OR REPLACE TEMP TABLE cells AS SELECT * REPLACE (${rows}[_row + 1] AS _row) FROM (${odd}) LIMIT ${direct.oddRows.length}`,
  );
  return { relation: 'cells', spans: [{ bound, firstRow: 0, rows: direct.records }] };
}

async function loadGroup(tables: readonly BoundTable[], firstField: number, job: CellsJob): Promise<LoadedGroup> {
  const { session, fields } = job;
  const hasPeriods = fields.slice(firstField, firstField + GROUP_COLUMNS).some(({ isPeriodValue }) => isPeriodValue);
  const rowsIn = (relation: string): Promise<number> => session.scalar(`SELECT max(_row) + 1 FROM ${relation}`);
  const onDisk = async (select: string): Promise<string> => {
    const path = scratchPath(job.scratch);
    await session.run(`COPY (${select}) TO ${quoteText(path)} (${SCRATCH_PARQUET})`);
    return scanParquet([path]);
  };
  const [only, other] = tables;
  if ((job.isLarge || isWide(fields)) && only && !other && !hasPeriods) {
    // Numbering the rows as they are read would leave all but one thread idle, so the file's own order numbers them.
    const relation = `(SELECT *, file_row_number AS _row FROM ${await onDisk(cellsSql(only, fields, { firstField }))})`;
    return { relation, spans: [{ bound: only, firstRow: 0, rows: await rowsIn(relation) }] };
  }

  const spans: Span[] = [];
  let [firstRow, target] = [0, 'CREATE OR REPLACE TEMP TABLE cells AS'];
  let isInOrder = true;
  for (const bound of tables) {
    const parts = partsOf(bound, fields, firstField);
    isInOrder &&= parts.length < 2;
    for (const part of parts) {
      await session.run(`${target} ${cellsSql(bound, fields, { ...part, firstRow })}`);
      target = 'INSERT INTO cells';
    }
    const rows = (await rowsIn('cells')) - firstRow;
    spans.push({ bound, firstRow, rows });
    firstRow += rows;
  }
  if (!isInOrder) await session.run('CREATE OR REPLACE TEMP TABLE cells AS FROM cells ORDER BY _row, rowid');
  return { relation: isWide(fields) ? await onDisk('FROM cells') : 'cells', spans };
}

/** The number of the group that has the field at this position. */
export function groupOf(field: number): number {
  return Math.floor(field / GROUP_COLUMNS);
}

/** The relation that has a field's value and its unread text. */
export function relationOf({ groups, relation }: LoadedCells, field: number): string {
  return groups[groupOf(field)] ?? relation;
}

/** An expression for a field's unread text in its relation. */
export function unreadText(field: number): string {
  return `_texts[${(field % GROUP_COLUMNS) + 1}]`;
}

/** For each of these fields, which are in rising order, how many of the numbers that SQL cast have a fraction. */
export async function countFractions(cells: LoadedCells, fields: readonly number[], job: CellsJob): Promise<number[]> {
  // The plain rows that were staged directly have their fields' names, unless `clean` has reshaped them.
  const direct = job.spec.clean ? undefined : cells.direct;
  const fractions: number[] = [];
  for (const [group, own] of groupBy(fields, groupOf)) {
    const values = own.map((at) => (direct ? quoteName(job.fields[at]?.name ?? '') : `v${at}`));
    const counts = values.map((value) => `count_if(${value} <> trunc(${value}))`).join(', ');
    const [found] = await job.session.rows<{ counts: (number | null)[] }>(
      `SELECT [${counts}] AS counts FROM ${direct ? scanParquet([direct.path]) : cells.groups[group]}`,
    );
    fractions.push(...own.map((_, at) => found?.counts[at] ?? 0));
  }
  return fractions;
}

/** A record, with the table that it is in. */
export interface FoundRecord extends RawRecord {
  row: number;
  bound: BoundTable;
}

/** The records at these values of `_row`, in rising order. */
export async function recordsAt({ spans }: Pick<LoadedCells, 'spans'>, rows: Iterable<number>): Promise<FoundRecord[]> {
  const sorted = [...new Set(rows)].sort((a, b) => a - b);
  const found: FoundRecord[] = [];
  for (const { bound, firstRow, rows: count } of spans) {
    const inSpan = sorted.filter((row) => row >= firstRow && row < firstRow + count);
    if (!inSpan.length) continue;
    const records = await bound.table.records(inSpan.map((row) => row - firstRow + bound.firstRecord));
    for (const [at, record] of records.entries()) found.push({ ...record, row: inSpan[at] ?? -1, bound });
  }
  return found;
}
