import type { Hints } from '../../core/define/hints.ts';
import type { DateHeaders } from '../../core/define/source.ts';
import { timeTestFor } from '../../core/detect/cell-kinds.ts';
import { ANY_YEAR, withAnyYear } from '../../core/detect/header/match.ts';
import { positionalName } from '../../core/detect/header/names.ts';
import { findPeriods } from '../../core/detect/header/periods.ts';
import { tally } from '../../core/util/lists.ts';
import { plural, someOf } from '../../core/util/text.ts';
import { examplesOf, guessNumber, type DecimalMark, type Guess } from './column-types.ts';
import { nameOf, ROLES } from './names.ts';
import type { Pattern, Profile } from './profile.ts';

export interface PeriodColumns {
  places: number[];
  flags: number[];
  /** By place, the columns about the latest period, such as its share: a header and a name that outlast its year. */
  latest: Map<number, { from: string; name: string }>;
  dateHeaders: DateHeaders;
  guess: Omit<Guess, 'column'>;
}

const REPEAT = / \(\d\)$/;

/** The places of the headers that are periods. Of a period that comes twice, only the one in line with the others counts. */
export function periodPlaces(headers: readonly string[]): number[] {
  const isTime = timeTestFor(headers);
  const places = [...headers.keys()].filter(
    (place) => isTime(headers[place] ?? '') && !REPEAT.test(headers[place] ?? ''),
  );
  const [single, repeats] = [new Set(places), headers.filter((header) => header.endsWith(' (1)') && isTime(header))];
  if (repeats.length > places.length) return places;
  for (const place of repeats.map((header) => headers.indexOf(header)))
    if (single.has(place - 1) || single.has(place + 1)) single.add(place);
  return [...single].sort((a, b) => a - b);
}

/** The columns of a table that has one for each day or period, if it is such a table. */
export function periodColumns(
  headers: readonly string[],
  profile: Profile,
  furtherValues: readonly Pattern[],
  fileMark: DecimalMark | undefined,
  hints: Hints,
): PeriodColumns | undefined {
  const places = periodPlaces(headers);
  if (places.length < 2) return undefined;
  const isPeriod = new Set(places);
  const flags = flagColumns(headers, places, profile);
  const isFlag = new Set(flags);
  // A few periods among other measures, such as their change, are columns like the rest.
  const measures = [...headers.keys()].filter((place) => {
    const name = nameOf(headers[place] ?? '');
    const isLabel = isPeriod.has(place) || isFlag.has(place) || ROLES.coordinate.test(name) || ROLES.id.test(name);
    return !isLabel && guessNumber(name, profile.patternsOf(place), fileMark);
  });
  const patterns = [...places.flatMap((place) => profile.patternsOf(place)), ...furtherValues];
  const found = places.length > measures.length && guessNumber('value', patterns, fileMark);
  if (!found) return undefined;
  const { column, ...guess } = found;
  const dateOrder = hints['date-order'] as DateHeaders['dateOrder'];
  const twoDigitYearsFrom = Number(hints['two-digit-years-from']) || undefined;
  const dateHeaders: DateHeaders = {
    date: 'date',
    value: 'value',
    ...column,
    type: column.type === 'integer' ? 'integer' : 'number',
    dateOrder,
    twoDigitYearsFrom,
  };
  const names = places.map((place) => [headers[place]?.replace(REPEAT, '') ?? '']);
  const { periods, problem } = findPeriods(names, new Set(), { ...dateHeaders, period: 'period' });
  if (problem) guess.doubt = { flag: 'date-order', message: 'the dates in the header can be read in two ways' };
  const isMixed = new Set(periods.map(({ date }) => date)).size < periods.length;
  const flagged = flags.filter((place) => profile.patternsOf(place).length).length;
  if (flagged)
    guess.notes = [
      ...(guess.notes ?? []),
      `${plural(flagged, 'column')} of flags without a header, each beside a period, ${flagged === 1 ? 'was' : 'were'} left out`,
    ];
  const lastYear =
    periods
      .map(({ date }) => date.slice(0, 4))
      .sort()
      .at(-1) ?? '';
  const latest = latestColumns(headers, measures, lastYear);
  if (latest.size) {
    const apart = someOf([...latest.keys()].map((place) => `"${headers[place]}"`));
    const note = `${apart}: kept apart from value, and repeated in the row of each period. ${ANY_YEAR} in \`from\` follows the year of later releases`;
    guess.notes = [...(guess.notes ?? []), note];
  }
  return { places, flags, latest, dateHeaders: { ...dateHeaders, period: isMixed ? 'period' : undefined }, guess };
}

/**
 * The columns without a header that follow each period with letters such as `p` or `e`, as in Eurostat's workbooks. Each
 * is about one period, so as a column of its own it would be repeated in the rows of all others.
 */
function flagColumns(headers: readonly string[], periods: readonly number[], profile: Profile): number[] {
  const isFlag = (place: number): boolean =>
    headers[place] === positionalName(place) && !examplesOf(profile.patternsOf(place)).some((text) => /\d/.test(text));
  const flags = periods.map((place) => place + 1).filter(isFlag);
  // A sheet may end at its last period.
  return flags.length >= Math.max(2, periods.length - 1) ? flags : [];
}

/** A release renames such a column, from `Share 2021` to `Share 2022`. */
function latestColumns(headers: readonly string[], others: readonly number[], year: string): PeriodColumns['latest'] {
  const counts = tally(headers.map(withAnyYear));
  const latest: PeriodColumns['latest'] = new Map();
  for (const place of others) {
    const header = headers[place] ?? '';
    const from = withAnyYear(header);
    const years = from.split(ANY_YEAR).length - 1;
    if (counts.get(from) !== 1 || !(years > 1 || (years && header.includes(year)))) continue;
    const title = from.replaceAll(ANY_YEAR, '');
    latest.set(place, {
      from,
      name: nameOf(`${/\p{L}/u.test(title) ? title : 'other'} ${years > 1 ? 'span' : 'latest'}`),
    });
  }
  return latest;
}
