import { namesOf } from '../../core/define/pipeline.ts';
import { GROUP_COLUMNS } from '../../core/sql/column-groups.ts';
import { quoteName } from '../../core/sql/dialect.ts';
import type { Session } from '../../core/sql/duckdb.ts';
import { chunks } from '../../core/util/lists.ts';
import type { DraftColumn, DraftColumns } from './columns.ts';
import { ROLES } from './names.ts';
import { rowNumbersOf } from './row-numbers.ts';
import { areEvents } from './series.ts';
import type { ColumnStats, Stats } from './stats.ts';

/** Longer text is a description, and is reworded too often to identify a row. */
const MAX_KEY_TEXT = 120;
const MAX_KEY_COLUMNS = 10;
/** In fewer rows, any column may be unique by chance. */
const MIN_ROWS_FOR_CODES = 5;
const MAX_RIVALS = 8;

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
  /** Other keys that fit these rows, likeliest first. Other versions may show one of them to be better. */
  rivals?: string[][];
}

/** What the rows show of each column. */
class Evidence {
  constructor(readonly stats: Stats) {}

  of = (name: string): ColumnStats => this.stats.columns[name] ?? { filled: 0, distinct: 0, length: 0 };
  isWhole = (name: string): boolean => this.of(name).filled === this.stats.rows;
  isUnique = (name: string): boolean => this.isWhole(name) && this.of(name).distinct === this.stats.rows;
  isLabel = ({ column, name }: DraftColumn): boolean => column.type === 'text' && this.of(name).length <= MAX_KEY_TEXT;
}

/**
 * The key that a person would take: an identifier, or else the time with as few dimensions as make the rows unique.
 * It must stay the same in the next version, so it has no row number, and a time of update only if it cannot do without.
 */
export async function guessKey(session: Session, rows: string, all: DraftColumns, stats: Stats): Promise<KeyGuess> {
  const rowNumbers = rowNumbersOf(all, stats);
  const columns = all.columns.filter(({ name }) => !rowNumbers.has(name));
  const date = all.date === undefined || ROLES.stamp.test(all.date) ? undefined : all.date;
  const shape = { ...all, columns, date };
  const { dateHeaders, periods } = shape;
  const evidence = new Evidence(stats);
  const time = dateHeaders?.period ? [dateHeaders.period] : periods ? [periods.column] : [];
  if (date && evidence.isWhole(date)) time.push(date);

  // Half of a person's name is unique only by chance.
  const personalNames = namesOf(columns).filter((name) => ROLES.personalName.test(name) && evidence.isWhole(name));
  const withWholeName = (key: string[]): string[] =>
    key.some((name) => personalNames.includes(name)) ? [...new Set([...key, ...personalNames])] : key;

  const unique = columns.filter(
    (each) =>
      (evidence.isLabel(each) || each.column.type === 'integer' || isAddress(each)) &&
      stats.rows > 1 &&
      !each.isPart &&
      evidence.isUnique(each.name),
  );
  let identifier = identifierOf(shape, unique, time, evidence);
  // Beside an identifier, the other key only serves a chart over time.
  const others = { ...shape, columns: columns.filter(({ name }) => name !== identifier) };
  const search = (withRemarks: boolean): Promise<Candidate | undefined> =>
    naturalKey(session, rows, others, time, evidence, withRemarks);
  let found = identifier && !all.date ? undefined : await search(false);
  // A status mostly changes from one version to the next, but one without which no rows are told apart is a dimension.
  if (!found && !identifier && columns.some(({ name }) => ROLES.remark.test(name))) found = await search(true);
  const natural = found?.key;
  const fitting = found?.repeats === 0 ? found.key : [];

  // The time of an event gets revised, and several labels together are mostly unique by chance.
  const codes = identifier || stats.rows < MIN_ROWS_FOR_CODES ? [] : await codesAmong(session, rows, unique);
  if (
    codes.length &&
    (date && fitting.includes(date) ? await areEvents(session, rows, date, fitting) : fitting.length !== 1)
  )
    [identifier] = codes;

  const rivals = [
    fitting,
    ...unique
      .filter((each) => each.column.type === 'text' || ROLES.id.test(roleName(each)) || ROLES.reference.test(each.name))
      .slice(0, MAX_RIVALS)
      .map(({ name }) => [name]),
    ...[...rowNumbers].flatMap(([name, kind]) => (kind === 'count' ? [[name]] : [])),
  ].filter((key) => key.length);
  if (identifier) return { key: withWholeName([identifier]), natural, rivals };
  return { key: withWholeName(fitting), nearly: found?.repeats ? found : undefined, natural, rivals };
}

/** Beside a portal's `_id`, the publisher's `id` is named `id_2`. */
const roleName = ({ name }: DraftColumn): string => name.replace(/^id_2$/, 'id');

const isAddress = ({ name, column }: DraftColumn): boolean => column.type === 'text' && ROLES.address.test(name);

/** The unique column that is an identifier by its name, or by being the first. */
function identifierOf(
  { columns, date }: DraftColumns,
  unique: readonly DraftColumn[],
  time: readonly string[],
  { of, isUnique, isLabel, stats }: Evidence,
): string | undefined {
  const isSeries = date !== undefined && isUnique(date);
  const isFromOne = ({ name }: DraftColumn): boolean => stats.numbers[name]?.max === stats.rows;
  // Numbers from 1 to n may be given afresh in each version, whatever they are called.
  const named = [...unique.filter((each) => !isFromOne(each)), ...unique.filter(isFromOne)];
  const identifier =
    named.find((each) => /^(id|uuid|guid)$/.test(roleName(each))) ??
    named.find(
      ({ name }) => ROLES.id.test(name) && (!isSeries || /id(entifier)?$/.test(name)) && of(date ?? '').distinct !== 1,
    ) ??
    unique.find(
      (each) => each === columns[0] && isLabel(each) && !time.includes(each.name) && (!date || of(date).distinct > 1),
    );
  return identifier?.name;
}

/** The unique columns that hold references, such as `24-0183`, or else addresses. Unlike names, those are not reworded. */
async function codesAmong(session: Session, rows: string, unique: readonly DraftColumn[]): Promise<string[]> {
  const codes: DraftColumn[] = [];
  for (const each of unique.slice(0, GROUP_COLUMNS)) {
    const text = quoteName(each.name);
    const others = `SELECT count(*) FROM ${rows} WHERE NOT regexp_full_match(${text}, '[\\pL\\d_/#-]*\\d[\\pL\\d_/#-]*|https?://\\S+')`;
    const isCode =
      each.column.type === 'text'
        ? !ROLES.time.test(each.name) && !(await session.scalar(others))
        : ROLES.reference.test(each.name);
    if (isCode) codes.push(each);
    if (codes.length === MAX_RIVALS) break;
  }
  return namesOf([...codes.filter((each) => ROLES.reference.test(each.name)), ...codes]);
}

async function naturalKey(
  session: Session,
  rows: string,
  { columns, dateHeaders }: DraftColumns,
  time: readonly string[],
  { stats, of, isWhole, isUnique, isLabel }: Evidence,
  withRemarks: boolean,
): Promise<Candidate | undefined> {
  const isRemark = (name: string): boolean =>
    ROLES.remark.test(name) && !(withRemarks && isWhole(name) && 2 * of(name).distinct <= stats.rows);
  const lastLabel = columns.findLastIndex((each) => isLabel(each) && !isRemark(each.name));
  // A cube's labels get reworded, and its codes do not.
  const labelled = new Set(columns.map(({ header }) => /^(.+)\.label$/.exec(header)?.[1]));
  const isCode = ({ name, header }: DraftColumn): boolean => ROLES.id.test(name) || labelled.has(header);
  const isDimension = (each: DraftColumn, at: number): boolean => {
    const { name, column, isPart } = each;
    if (time.includes(name) || of(name).distinct < 2 || (isPart && time.length)) return false;
    if (column.type === 'text') return isLabel(each) && !isRemark(name) && (isWhole(name) || at <= lastLabel);
    if (!isWhole(name) || column.type === 'number') return false;
    if (column.type === 'date' || column.type === 'timestamp') return true;
    return (
      Boolean(isPart) ||
      isCode(each) ||
      ROLES.dimension.test(name) ||
      (at === 0 && columns.length > 1 && !ROLES.measure.test(name)) ||
      (at < lastLabel && of(name).distinct <= 100)
    );
  };
  // The least like a key come first, and are the first to be dropped.
  const unlikeness = (each: DraftColumn): number =>
    (isCode(each) ? 0 : each.column.type === 'text' ? 100 : 300) +
    (isWhole(each.name) ? 0 : 200) +
    Math.min(99, of(each.name).length > 12 ? of(each.name).length : 0);
  const dimensions = columns.filter(isDimension);
  // A key has few columns, so a wide table's is looked for among the likeliest.
  const candidates = namesOf(dimensions.toReversed().sort((a, b) => unlikeness(b) - unlikeness(a))).slice(
    -GROUP_COLUMNS,
  );
  let key = [...time, ...namesOf(dimensions).filter((name) => candidates.includes(name))];
  // A table of numbers alone is listed by its first one, such as a year with a fraction.
  const isListedBy = (name: string): boolean => isUnique(name) && (stats.numbers[name]?.rise || ROLES.time.test(name));
  if (!key.length) return { key: namesOf(columns.slice(0, 1)).filter(isListedBy), repeats: 0 };
  const repeats = await countRepeats(session, rows, key);
  if (repeats > stats.rows * 0.02) return undefined;
  // If the key can spare several columns at once, it can spare each in turn, so one query settles them all.
  const dropSpare = async (names: readonly string[]): Promise<void> => {
    const fewer = key.filter((each) => !names.includes(each));
    if (fewer.length && (await countRepeats(session, rows, fewer)) === repeats) key = fewer;
    else if (names.length > 1) for (const half of chunks(names, Math.ceil(names.length / 2))) await dropSpare(half);
  };
  for (const some of chunks(candidates, Math.ceil(candidates.length / 4) || 1)) await dropSpare(some);
  if (dateHeaders) {
    // A wide table with one row so far will tell its next row apart by the label.
    const labels =
      key.length > time.length ? key.slice(time.length) : namesOf(columns.filter(isLabel)).filter(isWhole).slice(0, 1);
    key = [...labels, ...time];
  }
  return key.length > MAX_KEY_COLUMNS ? undefined : { key, repeats };
}
