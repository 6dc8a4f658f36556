import type { Hints } from '../../define/hints.ts';
import { conventionsOf, type Convention, type ReadPlan } from '../../define/read-plan.ts';
import type { DateHeaders } from '../../define/source.ts';
import type { PeriodColumn } from '../../schema/bound-table.ts';
import type { Readings, Side } from '../../schema/values/parsed.ts';
import { timeParser } from '../../schema/values/times.ts';
import type { Problem } from '../../util/errors.ts';
import { Evidence } from '../evidence.ts';

type Options = Pick<DateHeaders, 'date' | 'dateOrder' | 'twoDigitYearsFrom' | 'weeks' | 'period'>;

/** The fields, other than those `taken`, whose header is a day or a period. A `problem` refuses the file. */
export function findPeriods(
  fields: readonly (readonly string[])[],
  taken: ReadonlySet<number>,
  options: Options,
  hints: Hints = {},
  previous?: ReadPlan,
): { periods: PeriodColumn[]; convention?: Convention; problem?: Pick<Problem, 'reason'> & Partial<Problem> } {
  const parse = timeParser({
    type: 'date',
    weeks: options.weeks,
    twoDigitYearsFrom: Number(hints['two-digit-years-from']) || options.twoDigitYearsFrom,
  });
  const dated: { place: number; header: string; readings: Readings }[] = [];
  let problem: string | undefined;
  // Among years, `2021.1` is how pandas names a second 2021.
  const hasMonths = fields.some(([own = '']) => /^\d{4}\.\d\d$/.test(own));
  const isPeriod = (alias: string): boolean => (hasMonths || !/^\d{4}\.1$/.test(alias)) && parse(alias).some(Boolean);
  for (const [place, aliases] of fields.entries()) {
    if (taken.has(place)) continue;
    const [own = ''] = aliases;
    // Quarters come again under each year, so only periods that need no title count.
    const before = dated.at(-1);
    const last = dated.length > 2 && before && fields[before.place];
    if (last && before.header === last[0] && isAboutLastPeriod(aliases, last)) continue;
    // `2020 (2)` is the name of a repeated header, and no period with a footnote.
    const header = aliases.find((alias) => (alias === own || !alias.startsWith(`${own} (`)) && isPeriod(alias));
    if (header) dated.push({ place, header, readings: parse(header) });
    else if (/^\d/.test(own)) problem ??= `the header "${own}" is not a date`;
  }

  const column = { type: 'date', dateOrder: options.dateOrder } as const;
  const evidence = new Evidence(options.date, 'the header', column, hints, conventionsOf(previous).get(options.date));
  for (const { place, header, readings } of dated) evidence.add(readings, header, place, 1);
  const decision = evidence.decide({ suggested: orderOfConsecutiveDays(dated.map(({ header }) => header)) });
  const side = decision?.side ?? 0;
  const periods: PeriodColumn[] = [];
  const seen = new Set<string>();
  for (const { place, header, readings } of dated) {
    const parsed = decision?.isStrict ? readings[side] : (readings[side] ?? readings[1 - side]);
    if (!parsed) problem ??= `the header "${header}" ${evidence.causeOfOther(side)}`;
    const date = String(parsed?.value);
    const identity = options.period ? header : date;
    if (seen.has(identity))
      problem ??= `the header has ${identity} twice, so it is unclear which column counts${options.period ? '' : '. If it has periods of several lengths, name a column for them in dateHeaders.period'}`;
    seen.add(identity);
    periods.push({ place, header, date, remarks: parsed?.remarks });
  }
  if (!periods.length) problem ??= 'the header has no dates, but this file should have a column for each day or period';
  if (!decision) return { periods, problem: evidence.doubt() };
  return { periods, convention: evidence.conventionOf(decision), problem: problem ? { reason: problem } : undefined };
}

/** Whether a field after the `last` period is under a title of its own, and repeats that period or is a span of years. */
function isAboutLastPeriod(aliases: readonly string[], last: readonly string[]): boolean {
  const [own = ''] = aliases;
  if (!(own === last[0] || (/^\d{4}$/.test(last[0] ?? '') && /^\d{4}[-–](\d{4}|1[3-9]|[2-9]\d)$/.test(own))))
    return false;
  const titlesOf = ([name = '', ...others]: readonly string[]): string =>
    others.flatMap((other) => (other.endsWith(` ${name}`) ? other.slice(0, -name.length) : [])).join();
  return titlesOf(aliases) !== '' && titlesOf(aliases) !== titlesOf(last);
}

/** Where days follow one another, the part that changes is the day. Twelve firsts of a month would look the same. */
function orderOfConsecutiveDays(headers: readonly string[]): Side | undefined {
  const parts = headers.map((header) => header.split(/\D+/).map(Number));
  const isConstant = (at: number): boolean => parts.every((each) => each[at] === parts[0]?.[at]);
  if (parts.length < 2 || parts.length > 11 || isConstant(0) === isConstant(1)) return undefined;
  return isConstant(0) ? 0 : 1;
}
