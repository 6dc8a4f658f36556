/** The rows that share a label, in the order of the file, with the sum of each measure. */
export interface Group {
  label: string;
  rows: number;
  sums: readonly (number | null)[];
}

/** Publishers round, and leave small parts out, so a total may be off by this share. */
const TOLERANCE = 0.005;
/** A match counts if chance would give one like it in fewer than this share of tables. */
const MAX_CHANCE = 0.01;
/** A subtotal's parts are looked for among this many neighbours. */
const MAX_PARTS = 300;
const MAX_LEVELS = 4;
const MIN_SUMMED_SHARE = 0.3;

const valueOf = (group: Group | undefined, measure: number): number => group?.sums[measure] ?? 0;

/**
 * How likely it is that the total comes so near to the sum of the parts by chance. Measures that do not add up count as 1.
 * A run of parts was cut where it fits best, so it comes within one part of any total, and must fit but for rounding.
 */
function chanceOf(total: Group, parts: readonly Group[], isRun: boolean): number {
  const chances = new Map<number, number>();
  for (const measure of total.sums.keys()) {
    const value = valueOf(total, measure);
    const values = parts.map((part) => valueOf(part, measure)).filter(Boolean);
    const gap = Math.abs(value - values.reduce((sum, each) => sum + each, 0));
    // Parts that are all alike add up too easily, and so do probabilities beside a certain one.
    if (value <= 0 || value === 1 || gap > value * TOLERANCE || new Set(values).size < 2) continue;
    const unit = Math.min(...[value, ...values.slice(0, 5)].map(lastDigitOf));
    if (isRun && gap > (unit * values.length) / 2) continue;
    // A column that repeats another adds nothing.
    chances.set(value, Math.min(1, (2 * gap + unit) / (isRun ? value / values.length : value)));
  }
  return [...chances.values()].reduce((all, each) => all * each, 1);
}

/** What a number seems to be rounded to: 0.01 for 2.25, and 100 for 1500. */
function lastDigitOf(value: number): number {
  const [digits = '', exponent] = Number(value.toPrecision(12)).toExponential().split('e');
  return 10 ** (Number(exponent) - (digits.split('.')[1]?.length ?? 0));
}

/** The neighbours after the total, or before it, that come nearest to adding up to it. */
function runBeside(groups: readonly Group[], at: number, step: 1 | -1, measure: number, most: number): Group[] {
  const run: Group[] = [];
  let left = valueOf(groups[at], measure);
  for (
    let next = groups[at + step];
    next && run.length < most && left > valueOf(next, measure) / 2;
    next = groups[at + step * (run.length + 1)]
  ) {
    run.push(next);
    left -= valueOf(next, measure);
  }
  return run;
}

/** The groups that are the sum of those which follow them, or of those before. */
function subtotals(groups: readonly Group[], measure: number): Group[] {
  const found = ([1, -1] as const).map((step) => {
    const matches = groups.flatMap((total, at) => {
      const parts = runBeside(groups, at, step, measure, MAX_PARTS);
      const chance = chanceOf(total, parts, true);
      return chance < 1 ? { total, parts, chance } : [];
    });
    // Matches that are doubtful one by one are certain if, side by side, they make up the table.
    const covered = matches.flatMap(({ total, parts }) => [total, ...parts]);
    const fillTable =
      matches.length > 1 &&
      new Set(covered).size === covered.length &&
      covered.length >= groups.length - 1 &&
      matches.reduce((all, { chance }) => all * chance, 1) < MAX_CHANCE;
    const sure = matches.filter(({ chance }) => fillTable || 2 * groups.length * chance < MAX_CHANCE);
    // A table that has subtotals has them for much of it.
    const summed = new Set(sure.flatMap(({ parts }) => parts));
    return summed.size >= MIN_SUMMED_SHARE * groups.length ? sure.map(({ total }) => total) : [];
  });
  return found.flat();
}

/** The largest group if it is the sum of all the others, with any block of rows beside it that adds up to it once more. */
function grandTotals(groups: readonly Group[], measure: number): Group[] {
  const total = groups.reduce((a, b) => (valueOf(b, measure) > valueOf(a, measure) ? b : a));
  const others = groups.filter((each) => each !== total);
  const at = groups.indexOf(total);
  const isAtAnEnd = at === 0 || at === groups.length - 1;
  const isSumOf = (parts: readonly Group[]): boolean =>
    chanceOf(total, parts, false) < (isAtAnEnd ? MAX_CHANCE : MAX_CHANCE / 10);
  if (isSumOf(others)) return [total];
  for (const ordered of [others, others.toReversed()]) {
    const block = runBeside([total, ...ordered], 0, 1, measure, others.length / 2);
    if (isSumOf(block) && isSumOf(ordered.slice(block.length))) return [total, ...block];
  }
  return [];
}

/** In a column that names each row's level, such as nation, region and town, all levels have the same sum. */
export function upperLevels(groups: readonly Group[], measure: number): Group[] {
  const finest = groups.reduce((a, b) => (b.rows > a.rows ? b : a));
  const sum = valueOf(finest, measure);
  const upper = groups.filter((each) => each !== finest);
  const isLevel = (each: Group): boolean =>
    2 * each.rows <= finest.rows && Math.abs(valueOf(each, measure) - sum) < (sum * TOLERANCE) / 5;
  // Shares add up to the same in any group.
  const isShare = [1, 100].some((whole) => Math.abs(sum / whole - 1) < TOLERANCE);
  return sum > 100 && !isShare && upper.length <= MAX_LEVELS && upper.every(isLevel) ? upper : [];
}

/** The labels that are known to be totals, and those that the sums show to be, at any level. */
export function withSummedLabels(all: readonly Group[], known: readonly string[]): string[] {
  const named = new Set(known);
  const totals = new Set<Group>();
  const measures = [...(all[0]?.sums.keys() ?? [])].filter((measure) =>
    all.every((each) => valueOf(each, measure) >= 0),
  );
  // A level shows once the one below it is gone, and a named total may be one of a level or stand in its way.
  for (const start of [all, ...(named.size ? [all.filter(({ label }) => !named.has(label))] : [])])
    for (let level = 0, groups = start; level < MAX_LEVELS && groups.length > 1; level++) {
      const left = groups;
      const found = new Set(
        measures.flatMap((measure) => [upperLevels, grandTotals, subtotals].flatMap((find) => find(left, measure))),
      );
      if (!found.size) break;
      for (const total of found) totals.add(total);
      groups = groups.filter((each) => !found.has(each));
    }
  return [...named, ...[...totals].map(({ label }) => label)];
}
