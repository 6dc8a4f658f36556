import { namesOf } from '../../core/define/pipeline.ts';
import { columnGroups, GROUP_COLUMNS } from '../../core/sql/column-groups.ts';
import { quoteName } from '../../core/sql/dialect.ts';
import type { Session } from '../../core/sql/duckdb.ts';
import { chunks } from '../../core/util/lists.ts';
import type { DraftColumn, DraftColumns } from './columns.ts';
import { ROLES } from './names.ts';

/** What the typed rows hold in one column. */
export interface ColumnStats {
  filled: number;
  distinct: number;
  /** The mean length of its values as text. */
  length: number;
}

export interface Stats {
  rows: number;
  columns: Readonly<Record<string, ColumnStats>>;
}

/** Longer text is a description, and is reworded too often to identify a row. */
const MAX_KEY_TEXT = 120;
const MAX_KEY_COLUMNS = 10;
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

export async function statsOf(session: Session, rows: string, names: readonly string[]): Promise<Stats> {
  const columns: [string, ColumnStats][] = [];
  for (const group of columnGroups(names)) {
    const [found] = await session.rows<{ stats: ColumnStats[] | null }>(statsSql(rows, group));
    for (const [at, stats] of found?.stats?.entries() ?? []) columns.push([group[at] ?? '', stats]);
  }
  return { rows: await session.scalar(`SELECT count(*) FROM ${rows}`), columns: Object.fromEntries(columns) };
}

export async function countRepeats(session: Session, rows: string, key: readonly string[]): Promise<number> {
  return session.scalar(`SELECT count(*) - count(DISTINCT hash(${key.map(quoteName).join(', ')})) FROM ${rows}`);
}

/** Columns that tell rows apart, and how many rows repeat them all the same. */
interface Candidate {
  key: string[];
  repeats: number;
}

export interface KeyGuess {
  key: string[];
  /** A key that repeats would lose rows, so the nearest one is only named. */
  nearly?: Candidate;
  /** The time with its dimensions, whether or not that became the key. */
  natural?: string[];
}

/** What the rows show of each column. */
class Evidence {
  constructor(readonly stats: Stats) {}

  of = (name: string): ColumnStats => this.stats.columns[name] ?? { filled: 0, distinct: 0, length: 0 };
  isWhole = (name: string): boolean => this.of(name).filled === this.stats.rows;
  isUnique = (name: string): boolean => this.isWhole(name) && this.of(name).distinct === this.stats.rows;
  isLabel = ({ column, name }: DraftColumn): boolean => column.type === 'text' && this.of(name).length <= MAX_KEY_TEXT;
}

/** The key that a person would take: an identifier, or else the time with as few dimensions as make the rows unique. */
export async function guessKey(session: Session, rows: string, shape: DraftColumns, stats: Stats): Promise<KeyGuess> {
  const { columns, date, dateHeaders, periods } = shape;
  const evidence = new Evidence(stats);
  const time = dateHeaders?.period ? [dateHeaders.period] : periods ? [periods.column] : [];
  if (date && evidence.isWhole(date)) time.push(date);

  // Half of a person's name is unique only by chance.
  const personalNames = namesOf(columns).filter((name) => ROLES.personalName.test(name) && evidence.isWhole(name));
  const withWholeName = (key: string[]): string[] =>
    key.some((name) => personalNames.includes(name)) ? [...new Set([...key, ...personalNames])] : key;

  const identifier = stats.rows > 1 ? identifierOf(shape, time, evidence) : undefined;
  // Beside an identifier, the other key only serves a chart over time.
  const others = { ...shape, columns: columns.filter(({ name }) => name !== identifier) };
  const found = identifier && !time.length ? undefined : await naturalKey(session, rows, others, time, evidence);
  const natural = found?.key;
  if (identifier) return { key: withWholeName([identifier]), natural };
  return found?.repeats ? { key: [], nearly: found, natural } : { key: withWholeName(natural ?? []), natural };
}

function identifierOf(
  { columns, date }: DraftColumns,
  time: readonly string[],
  evidence: Evidence,
): string | undefined {
  const { of, isUnique, isLabel } = evidence;
  const identifiers = columns.filter(
    (each) => (isLabel(each) || each.column.type === 'integer') && !each.isPart && isUnique(each.name),
  );
  const isSeries = date !== undefined && isUnique(date);
  const identifier =
    identifiers.find(({ name }) => /^(id|uuid|guid)$/.test(name)) ??
    identifiers.find(
      ({ name }) => ROLES.id.test(name) && (!isSeries || /id(entifier)?$/.test(name)) && of(date ?? '').distinct !== 1,
    ) ??
    identifiers.find(
      (each) => each === columns[0] && isLabel(each) && !time.includes(each.name) && (!date || of(date).distinct > 1),
    );
  return identifier?.name;
}

async function naturalKey(
  session: Session,
  rows: string,
  { columns, dateHeaders }: DraftColumns,
  time: readonly string[],
  { stats, of, isWhole, isUnique, isLabel }: Evidence,
): Promise<Candidate | undefined> {
  const lastLabel = columns.findLastIndex((each) => isLabel(each) && !ROLES.remark.test(each.name));
  const isDimension = (each: DraftColumn, at: number): boolean => {
    const { name, column, isPart } = each;
    if (time.includes(name) || of(name).distinct < 2 || (isPart && time.length)) return false;
    if (column.type === 'text') return isLabel(each) && !ROLES.remark.test(name) && (isWhole(name) || at <= lastLabel);
    if (!isWhole(name) || column.type === 'number') return false;
    if (column.type === 'date' || column.type === 'timestamp') return true;
    return (
      Boolean(isPart) ||
      ROLES.id.test(name) ||
      ROLES.dimension.test(name) ||
      (at === 0 && columns.length > 1) ||
      (at < lastLabel && of(name).distinct <= 100)
    );
  };
  // The least like a key come first, and are the first to be dropped.
  const unlikeness = ({ name, column }: DraftColumn): number =>
    (ROLES.id.test(name) ? 0 : column.type === 'text' ? 100 : 300) +
    (isWhole(name) ? 0 : 200) +
    Math.min(99, of(name).length > 12 ? of(name).length : 0);
  const dimensions = columns.filter(isDimension);
  // A key has few columns, so a wide table's is looked for among the likeliest.
  const candidates = namesOf(dimensions.toReversed().sort((a, b) => unlikeness(b) - unlikeness(a))).slice(
    -GROUP_COLUMNS,
  );
  let key = [...time, ...namesOf(dimensions).filter((name) => candidates.includes(name))];
  // A table of numbers alone is listed by its first one, such as a year with a fraction.
  if (!key.length) return { key: namesOf(columns.slice(0, 1)).filter(isUnique), repeats: 0 };
  const repeats = await countRepeats(session, rows, key);
  if (repeats > stats.rows * 0.02) return undefined;
  // If the key can spare several columns at once, it can spare each in turn, so one query settles them all.
  const dropSpare = async (names: readonly string[]): Promise<void> => {
    const fewer = key.filter((each) => !names.includes(each));
    if (fewer.length && (await countRepeats(session, rows, fewer)) === repeats) key = fewer;
    else if (names.length > 1) for (const half of chunks(names, Math.ceil(names.length / 2))) await dropSpare(half);
  };
  for (const some of chunks(candidates, Math.ceil(candidates.length / 4) || 1)) await dropSpare(some);
  if (dateHeaders) key = [...key.slice(time.length), ...time];
  return key.length > MAX_KEY_COLUMNS ? undefined : { key, repeats };
}
