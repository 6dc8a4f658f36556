import { columnGroups } from '../../core/sql/column-groups.ts';
import { quoteName } from '../../core/sql/dialect.ts';
import type { Session } from '../../core/sql/duckdb.ts';
import { isNumeric, type Columns } from '../../core/table.ts';

/** What the typed rows hold in one column. */
export interface ColumnStats {
  filled: number;
  distinct: number;
  /** The mean length of its values as text. */
  length: number;
}

/** What the values of a column of numbers show. */
export interface NumberStats {
  min: number;
  max: number;
  mean: number;
  /** Whether no value has a fraction, however they are written. */
  areWhole: boolean;
  /** Whether each is larger than the one in the row before. */
  rise: boolean;
  /** Whether each is within a year of its row's date, as a decimal year is. Null if the rows have none. */
  followDate: boolean | null;
}

export interface Stats {
  rows: number;
  columns: Readonly<Record<string, ColumnStats>>;
  /** Of the first columns of numbers that have any. */
  numbers: Readonly<Record<string, NumberStats>>;
}

/** Keys and charts are seldom found further to the right. */
const MAX_NUMBER_COLUMNS = 60;
/** Each distinct count reserves megabytes, however few rows there are. For more columns, the cells are unnested. */
const MAX_DISTINCT_COUNTS = 32;

/** A SELECT of the columns' `ColumnStats`, in a list. */
function statsSql(rows: string, names: readonly string[]): string {
  const stats = (hash: string, length: string): string =>
    `{filled: count(${length}), "distinct": count(DISTINCT ${hash}), length: coalesce(avg(${length}), 0)}`;
  const hashes = names.map((name) => `hash(${quoteName(name)})`);
  const lengths = names.map((name) => `strlen(CAST(${quoteName(name)} AS STRING))`);
  if (names.length <= MAX_DISTINCT_COUNTS)
    return `SELECT [${hashes.map((hash, at) => stats(hash, lengths[at] ?? '')).join(', ')}] AS stats FROM ${rows}`;
  return `SELECT list(stats ORDER BY place) AS stats FROM (SELECT place, ${stats('hash', 'length')} AS stats FROM (
    SELECT unnest(range(${names.length})) AS place, unnest([${hashes.join(', ')}]) AS hash, unnest([${lengths.join(', ')}]) AS length
    FROM ${rows}) GROUP BY 1)`;
}

async function numberStats(
  session: Session,
  rows: string,
  names: readonly string[],
  date?: string,
): Promise<Stats['numbers']> {
  if (!names.length) return {};
  const values = names.map(
    (name, at) => `CAST(${quoteName(name)} AS DOUBLE) AS v${at}, lag(${quoteName(name)}) OVER () AS before${at}`,
  );
  const stats = names.map(
    (_, at) => `{min: min(v${at}), max: max(v${at}), mean: avg(v${at}), "areWhole": bool_and(v${at} = floor(v${at})),
      rise: bool_and(v${at} > before${at}), "followDate": bool_and(abs(v${at} - own_year) <= 1)}`,
  );
  const [found] = await session.rows<{ stats: NumberStats[] }>(
    `SELECT [${stats.join(', ')}] AS stats FROM (SELECT ${date ? `year(${quoteName(date)})` : 'NULL'} AS own_year, ${values.join(', ')} FROM ${rows})`,
  );
  return Object.fromEntries((found?.stats ?? []).map((each, at) => [names[at], each]));
}

export async function statsOf(session: Session, rows: string, types: Columns, date?: string): Promise<Stats> {
  const columns: [string, ColumnStats][] = [];
  for (const group of columnGroups(Object.keys(types))) {
    const [found] = await session.rows<{ stats: ColumnStats[] | null }>(statsSql(rows, group));
    for (const [at, stats] of found?.stats?.entries() ?? []) columns.push([group[at] ?? '', stats]);
  }
  const numeric = columns.flatMap(([name, { filled }]) => (filled && isNumeric(types[name] ?? 'text') ? name : []));
  return {
    rows: await session.scalar(`SELECT count(*) FROM ${rows}`),
    columns: Object.fromEntries(columns),
    numbers: await numberStats(session, rows, numeric.slice(0, MAX_NUMBER_COLUMNS), date),
  };
}
