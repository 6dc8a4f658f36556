import { stagedColumns } from '../define/source.ts';
import { quoteName, quoteText } from '../sql/dialect.ts';
import { isNumeric, type Row, type Value } from '../table.ts';
import { groupBy, tally } from '../util/lists.ts';
import type { Note } from '../util/notes.ts';
import { formatCount, someOf } from '../util/text.ts';
import { joinRanges, pairedBy, type Range, type StepEvidence } from './row-changes.ts';

/** This share of a column's past values counts as all of them, since a version may also revise some as usual. */
const NEARLY_ALL = 0.8;
/** A factor closer to 1 than this is an ordinary revision. */
const LEAST_FACTOR = 1.05;
/** A value is far outside if it is this many times as large as every earlier one, or as small. */
const FAR_TIMES = 100;
const FEWEST_EARLIER = 3;
/** What programs write in place of a missing number. */
const SENTINEL = /^-?9{4,}(\.9+)?$|^-999(\.9+)?$|^-9?9\.9{2,}$|^-99\.9$|^-?(3276[78]|214748364[78])$/;
/** A version that scales or moves more columns than this is described by its first ones. */
const MAX_NOTES = 5;

type Pair = readonly [old: Row, now: Row];

/** The signs in the values outside the key. */
export async function valueSigns(evidence: StepEvidence): Promise<Note[]> {
  const { source } = evidence;
  const types = stagedColumns(source);
  const columns = Object.keys(types).filter((name) => !source.key?.includes(name));
  const { notes, explained } = movedValues(evidence);
  for (const column of columns) {
    if (notes.length >= MAX_NOTES) break;
    if (explained.has(column)) continue;
    const ofNumbers =
      isNumeric(types[column]) && ((await scaledValues(evidence, column)) ?? (await outsideValue(evidence, column)));
    const note = ofNumbers || (await emptiedColumn(evidence, column));
    if (note) notes.push(note);
  }
  return notes;
}

const rounded = (value: number): string => formatCount(Number(value.toPrecision(4)));

/** Whether so many of the sampled pairs stand for nearly all rows that had a value under this condition. */
async function isNearlyAll(
  { source, session, change, pairs, removed, before }: StepEvidence,
  found: number,
  condition: string,
): Promise<boolean> {
  const hasKey = Boolean(source.key?.length);
  const changed = hasKey ? (found / pairs.length) * change.revised : (found / removed.length) * change.removed;
  // The rows that have left a rolling window cannot have changed.
  const [start] = source.rolling ? pairs.map(([old]) => String(old[source.date ?? ''])).sort() : [];
  const inWindow = start ? ` AND ${quoteName(source.date ?? '')} >= ${quoteText(start)}` : '';
  const had = await session.scalar(`SELECT count(*) FROM (${before}) WHERE ${condition}${inWindow}`);
  return changed >= NEARLY_ALL * had * (hasKey ? 1 - change.removed / change.before : 1);
}

/** Half a unit of a number's last digit, which is how far rounding may have moved it. */
function roundingOf(value: number): number {
  return 0.5 / 10 ** (String(value).split('.')[1]?.length ?? 0);
}

async function scaledValues(evidence: StepEvidence, column: string): Promise<Note | undefined> {
  const changed = evidence.pairs.flatMap(([{ [column]: old }, { [column]: now }]) =>
    typeof old === 'number' && typeof now === 'number' && old !== 0 && old !== now ? { old, now } : [],
  );
  const ratios = changed.flatMap(({ old, now }) => now / old || []).sort((a, b) => a - b);
  const median = ratios[ratios.length >> 1];
  if (median === undefined || (median > 1 / LEAST_FACTOR && median < LEAST_FACTOR)) return undefined;

  // No ordinary revision comes near a factor of 100, so such a factor may be rough. A smaller one must be exact.
  const exponent = median > 0 ? Math.round(Math.log10(median)) : 0;
  const tolerance = Math.abs(exponent) >= 2 ? 0.4 : 0.01;
  const isPowerOfTen = exponent !== 0 && Math.abs(median / 10 ** exponent - 1) <= tolerance;
  const factor = isPowerOfTen ? 10 ** exponent : median;
  const agreeing = changed.filter(({ old, now }) => {
    const isRoundable = isPowerOfTen || Math.abs(now) >= 40 * roundingOf(now);
    const slack = Math.abs(old * factor) * (isPowerOfTen ? tolerance : 0.005) + (isRoundable ? roundingOf(now) : 0);
    return Math.abs(now - old * factor) <= slack;
  });
  const distinct = new Set(agreeing.map(({ old }) => old)).size;
  const isLarge = isPowerOfTen && Math.abs(exponent) >= 2;
  const [example] = agreeing;
  if (!example || agreeing.length < NEARLY_ALL * changed.length || distinct < (isLarge ? 1 : 3)) return undefined;
  const isAll = await isNearlyAll(evidence, agreeing.length, `${quoteName(column)} <> 0`);
  if (!isAll && !(isLarge && distinct >= 3)) return undefined;

  const by = factor > 0 && factor < 1 ? `divided by ${rounded(1 / factor)}` : `multiplied by ${rounded(factor)}`;
  return {
    code: 'values-scaled',
    level: isAll && isPowerOfTen && distinct > 1 ? 'hold' : 'warning',
    subject: `${column} ${by}`,
    message: `has ${isAll ? 'all' : 'many'} past values of ${column} ${by} (${example.old} is now ${example.now}). Check its unit${isPowerOfTen ? ' and its decimal mark' : ''}`,
  };
}

async function emptiedColumn(evidence: StepEvidence, column: string): Promise<Note | undefined> {
  const emptied = evidence.pairs.filter(([old, now]) => old[column] !== null && now[column] === null).length;
  if (emptied < FEWEST_EARLIER || evidence.pairs.some(([, now]) => now[column] !== null)) return undefined;
  if (!(await isNearlyAll(evidence, emptied, `${quoteName(column)} IS NOT NULL`))) return undefined;
  const message = `has lost all past values of ${column}. Check the column's \`from\``;
  return { code: 'values-moved', level: 'warning', subject: column, message };
}

async function outsideValue({ earlier, fresh, pastRange }: StepEvidence, column: string): Promise<Note | undefined> {
  const [recent, now] = [earlier.get(column), fresh.get(column)];
  if (!recent || !now || farValue(recent, now) === undefined) return undefined;
  const past = joinRanges(recent, await pastRange(column)) ?? recent;
  const value = farValue(past, now);
  if (value === undefined) return undefined;
  const remedy = SENTINEL.test(String(value))
    ? "If it means no value, add it to the column's `nulls`"
    : 'Check its unit';
  const message = `has ${value} in ${column}, whose earlier values lie between ${past.min} and ${past.max}. ${remedy}`;
  return { code: 'values-outside', level: 'warning', message };
}

function farValue(past: Range, now: Range): number | undefined {
  const size = Math.max(-past.min, past.max);
  const isSentinel = (value: number): boolean =>
    SENTINEL.test(String(value)) && (value < 0 ? value < 2 * Math.min(0, past.min) : value > 3 * size);
  const sentinel = [now.min, now.max].find(isSentinel);
  if (sentinel !== undefined || past.count < FEWEST_EARLIER || !size) return sentinel;
  if (now.min > 0 && now.max * FAR_TIMES < past.min) return now.max;
  return [now.min, now.max].find((value) => Math.abs(value) > FAR_TIMES * size);
}

/** The columns whose past values are now in another column. `explained` are all columns that take part. */
function movedValues({ source, change, pairs: revised, removed, added }: StepEvidence): {
  notes: Note[];
  explained: Set<string>;
} {
  const columns = Object.keys(stagedColumns(source));
  // A move into or out of the key ends each row, and adds one with the same values in another order.
  const unordered = (row: Row): string => JSON.stringify(columns.map((column) => JSON.stringify(row[column])).sort());
  const pairs: Pair[] = change.revised >= change.removed ? revised : pairedBy(removed, added, unordered);
  const isMost = 2 * Math.max(change.revised, change.removed) >= change.before || source.rolling;
  if (!isMost || pairs.length < 2) return { notes: [], explained: new Set() };

  const moves = [...tally(pairs.flatMap((pair) => movesIn(pair, columns)))].flatMap(([move, count]) => {
    const [from = '', to = ''] = move.split(' ');
    if (count < 2) return [];
    const differing = pairs.filter(([old]) => old[from] !== null && old[from] !== old[to]);
    const distinct = new Set(differing.map(([old]) => old[from])).size;
    return count >= NEARLY_ALL * differing.length && 2 * differing.length >= pairs.length && distinct > 1
      ? { from, to, distinct }
      : [];
  });
  // A feed may well move `latest` to `previous`. Only a column that gets nothing new in return shows a mistake.
  const targets = new Set(moves.map(({ to }) => to));
  const isMistake =
    moves.length > 0 && moves.every(({ from }) => targets.has(from) || pairs.every(([, now]) => now[from] === null));
  if (!moves.length || (!isMistake && moves.every(({ distinct }) => distinct < FEWEST_EARLIER)))
    return { notes: [], explained: new Set() };
  const listed = someOf(moves.map(({ from, to }) => `${from} in ${to}`));
  const message = `has past values in other columns (those of ${listed}). Check each column's \`from\``;
  return {
    notes: [{ code: 'values-moved', level: isMistake ? 'hold' : 'warning', subject: listed, message }],
    explained: new Set(moves.flatMap(({ from, to }) => [from, to])),
  };
}

/** Each `from to` for which a row now has in `to` what it had in `from`. */
function movesIn([old, now]: Pair, columns: readonly string[]): string[] {
  const had = groupBy<string, Value | undefined>(columns, (column) => old[column]);
  return columns.flatMap((to) =>
    now[to] === null || now[to] === old[to]
      ? []
      : (had.get(now[to]) ?? []).slice(0, MAX_NOTES).map((from) => `${from} ${to}`),
  );
}
