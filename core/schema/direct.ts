import { readColumns, stagedColumns, type Schema } from '../define/source.ts';
import { scratchPath } from '../formats/scratch.ts';
import { isWide } from '../sql/column-groups.ts';
import { castColumns, quoteName, quoteText } from '../sql/dialect.ts';
import { DuckDbError, scanParquet } from '../sql/duckdb.ts';
import { range } from '../util/lists.ts';
import type { BoundTable } from './bound-table.ts';
import { cellsSql } from './cells-sql.ts';
import type { CellsJob } from './cells.ts';
import { cleanedSql, withKeyText } from './clean.ts';

// A large file is staged in the same pass that parses it. A record that is not plain leaves a row of NULLs in its place,
// and only those records are then read the long way.

/** A Parquet file with a staged row for each record, of which those at `oddRows` are placeholders. */
export interface DirectFile {
  path: string;
  records: number;
  oddRows: readonly number[];
  /** A condition that holds for just those rows. */
  isOdd: string;
}

const MAX_ODD_ROWS = 100_000;
const SAMPLE_RECORDS = 200;
const NOT_PLAIN = 'a value is not plain';
/** With any of these, a SELECT may give its rows in another order than it reads them. */
const MAY_REORDER = /\b(join|order|over|group|distinct|union|select\b[^]*\bselect)\b/i;

export function allowsDirect(schema: Schema): boolean {
  const { clean, dateHeaders } = schema;
  // A column of this name would hide DuckDB's own.
  if (dateHeaders || 'file_row_number' in stagedColumns(schema)) return false;
  return !clean || (clean.rowForRow === true && !clean.key && !clean.lookups && !MAY_REORDER.test(clean.sql));
}

/** The file's rows with their `_row`, in order and without the placeholders. */
export function directRows({ path, isOdd }: DirectFile): string {
  return `SELECT *, file_row_number AS _row FROM ${scanParquet([path])} WHERE NOT (${isOdd})`;
}

/** Undefined if the table is wide, if too many records are not plain, or if any is not in a format that cannot give some of its records again. */
export async function writeDirect(bound: BoundTable, job: CellsJob): Promise<DirectFile | undefined> {
  const { session, fields, spec: schema, partition } = job;
  const { table, firstRecord } = bound;
  if (isWide(fields)) return undefined;
  // Without the number of records, nothing shows that `clean` gave a row for each.
  if (schema.clean && !table.subset) return undefined;
  const nullColumns = await placeholderColumns(job);
  if (!nullColumns.length || (await isOftenOdd(bound, job))) return undefined;

  const named = fields.map(({ name }, at) => `v${at} AS ${quoteName(name)}`).join(', ');
  const isNotPlain = [
    '_fits IS NOT true',
    '_texts IS NOT NULL',
    ...(schema.rules ?? []).map(({ when }) => `(${when}\n)`),
  ].join(' OR ');
  const ifOdd = table.subset ? 'false' : `error(${quoteText(NOT_PLAIN)})`;
  const values = Object.entries(readColumns(schema)).map(
    ([name, type]) =>
      `CASE WHEN _plain THEN ${withKeyText(schema, name, type, quoteName(name))} END AS ${quoteName(name)}`,
  );
  const rows = `SELECT ${values.join(', ')} FROM (SELECT *, CASE WHEN ${isNotPlain} THEN ${ifOdd} ELSE true END AS _plain
    FROM (SELECT _fits, _texts, ${named} FROM (${cellsSql(bound, fields)})))`;

  const path = scratchPath(job.scratch);
  let records: number;
  try {
    records = await session.toParquet(cleanedSql(schema, rows), path, { partition });
  } catch (error) {
    // The long way rejects a row that `clean` fails on, if a rule covers it.
    if (error instanceof DuckDbError && (schema.clean || error.message.includes(NOT_PLAIN))) return undefined;
    throw error;
  }
  if (!table.subset) return { path, records, oddRows: [], isOdd: 'false' };
  if (records !== table.subset.records - firstRecord) return undefined;
  const isOdd = nullColumns.map((name) => `${quoteName(name)} IS NULL`).join(' AND ');
  const odd = await session.rows<{ row: number }>(
    `SELECT file_row_number AS row FROM ${scanParquet([path])} WHERE ${isOdd} ORDER BY 1 LIMIT ${MAX_ODD_ROWS + 1}`,
  );
  return odd.length > MAX_ODD_ROWS ? undefined : { path, records, isOdd, oddRows: odd.map(({ row }) => row) };
}

/** The staged columns that are NULL in a placeholder. A real row that looks the same is only read twice. */
async function placeholderColumns({ session, spec: schema, partition }: CellsJob): Promise<string[]> {
  const placeholder = cleanedSql(schema, `SELECT ${castColumns(readColumns(schema), () => 'NULL')}`);
  const [row = {}] = await session.rows(placeholder, { partition }).catch(() => []);
  return Object.keys(row).filter((name) => row[name] === null);
}

/** Whether the first records show that the pass would be wasted, as it is where every date needs the rules. */
async function isOftenOdd(bound: BoundTable, { session, fields }: CellsJob): Promise<boolean> {
  if (!bound.table.subset) return false;
  const count = Math.min(SAMPLE_RECORDS, bound.table.subset.records - bound.firstRecord);
  const sample = cellsSql(bound, fields, { records: await bound.subset(range(0, count)) });
  return (await session.scalar(`SELECT count(_texts) FROM (${sample})`)) > SAMPLE_RECORDS / 20;
}
