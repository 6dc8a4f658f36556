import type { Hints } from '../../core/define/hints.ts';
import type { SourceColumn } from '../../core/define/source.ts';
import { dottedMonth, isRunOfDottedMonths, isTime, readNumber, readTime } from '../../core/detect/cell-kinds.ts';
import type { DateSystem } from '../../core/formats/serial-dates.ts';
import { holdsValue, valueParser, type ValueParser } from '../../core/schema/values/index.ts';
import type { Parsed } from '../../core/schema/values/parsed.ts';
import { areStray, examplesOf, withoutMissing, type Guess } from './column-types.ts';
import { ROLES } from './names.ts';
import { cellsIn, MAX_DISTINCT, type Pattern } from './profile.ts';
import { guessWeeks, WEEK_NAME } from './weeks.ts';

/** What the user says about values. */
export interface ValueChoices {
  timeZone?: string;
  hints: Hints;
}

export interface TimeGuess extends Guess {
  /** Set if the column has periods of several lengths, such as years and months: the text length of the shortest kind. */
  finestLength?: number;
  /** Set if some of its dates stand for more than a day. */
  isPeriod?: boolean;
}

/** From 1973 to 2096. Earlier times are too like other numbers. */
const EPOCHS = {
  seconds: /^[1-3]\d{8,9}(\.\d+)?$|^[4-9]\d{8}$/,
  milliseconds: /^[1-3]\d{11,12}$|^[4-9]\d{11}$/,
} as const;
/** 1 January 1990. Lower numbers may be recent days as R, SAS or Stata count them, from 1970 or 1960. */
const FIRST_LIKELY_SERIAL = 32_874;
const PERIODS: readonly Parsed['period'][] = [undefined, 'week', 'month', 'quarter', 'half', 'year'];

const IN_UTC = /(Z|UTC|GMT|[+-]00(:?00)?)$/i;

/** `distinct` gives the column's first distinct texts. `dateSystem` is the file's, if it is a workbook. */
export async function guessTime(
  name: string,
  patterns: readonly Pattern[],
  distinct: () => Promise<string[]>,
  { hints, timeZone }: ValueChoices,
  dateSystem: DateSystem | undefined,
): Promise<TimeGuess | undefined> {
  const { present, nulls } = withoutMissing(patterns);
  const examples = examplesOf(present);
  if (!examples.length) return undefined;
  const isCompact = (text: string): boolean =>
    /^(1[89]|20)\d\d[01]\d(\d\d){0,4}$/.test(text) && holdsValue(readTime(text));
  // 2015072913 could count seconds, but few such counts happen to spell a day and an hour.
  const isSpelled =
    examples.every(isCompact) && (await distinct()).every((text) => isCompact(text) || !/^\d/.test(text));
  for (const epoch of ['seconds', 'milliseconds'] as const) {
    if (ROLES.time.test(name) && !isSpelled && examples.every((text) => EPOCHS[epoch].test(text)))
      return {
        column: { type: 'timestamp', epoch, nulls },
        notes: [`${name} is read as ${epoch} since 1970; see its epoch`],
      };
  }
  if (
    /(^|_)(date|datetime|datum|fecha)$|^day$/.test(name) &&
    examples.every((text) => /^[2-5]\d{4}([.,]\d+)?$/.test(text))
  )
    return guessDayNumbers(name, examples, nulls, dateSystem);

  const numbered = await guessNumberedPeriods(name, examples, distinct);
  if (numbered) return { ...numbered, column: { ...numbered.column, nulls }, isPeriod: true };

  const times = present.filter(({ examples: both }) => both.some((text) => isTime(text) || isCompact(text)));
  const odd = cellsIn(present) - cellsIn(times);
  // A small table has room for one row of totals too.
  if (!times.length || !(areStray(odd, cellsIn(present)) || (odd === 1 && cellsIn(times) > 2))) return undefined;

  const texts = [...new Set([...(await distinct()), ...examplesOf(times)])];
  const readable = texts.filter((text) => holdsValue(readTime(text)));
  const unreadable = texts.filter((text) => /\d/.test(text) && !nulls.includes(text)).length - readable.length;
  if (unreadable > (readable.every((text) => holdsValue(readNumber(text))) ? 0 : Math.max(1, readable.length * 0.02)))
    return undefined;
  if (!isLikelyTime(name, readable)) return undefined;

  const column: SourceColumn = {
    type: 'date',
    nulls,
    twoDigitYearsFrom: Number(hints['two-digit-years-from']) || undefined,
  };
  const guess: TimeGuess = { column, ...dayOrder(name, readable, column, hints) };
  const parsed = readable.flatMap((text) => readTime(text).find(Boolean) ?? []);
  if (times.some(({ hasClock }) => hasClock) || readable.some((text) => /^\d{8}[T:_ ]?\d\d/.test(text))) {
    const { notes = [], ...typed } = dayOrInstant(name, readable, timeZone);
    Object.assign(column, typed);
    guess.notes = [...(guess.notes ?? []), ...notes];
  }
  const periods = new Set(parsed.map(({ period }) => period));
  guess.isPeriod = [...periods].some(Boolean);
  if (periods.size === 1 || periods.has(undefined)) return guess;
  const finest = PERIODS.find((period) => periods.has(period));
  return { ...guess, finestLength: readable[parsed.findIndex(({ period }) => period === finest)]?.length };
}

/** Weeks such as `2020-W53` or `202053`, and months such as `2024.09`, which take the whole column to be told. */
async function guessNumberedPeriods(
  name: string,
  examples: readonly string[],
  distinct: () => Promise<string[]>,
): Promise<Guess | undefined> {
  const allTexts = async (): Promise<string[]> => [
    ...new Set([...examples, ...(await distinct()).filter((text) => /^\d/.test(text))]),
  ];
  const week = WEEK_NAME.test(name) ? /^(19|20)\d\d([-/_ ]?W\d\d?|[-/_ ]\d\d?|\d\d)$/i : /^(19|20)\d\d[-/_ ]?W\d\d?$/i;
  if (examples.every((text) => week.test(text))) {
    const guess = guessWeeks(name, await allTexts());
    if (!guess) return undefined;
    // The W is ISO's own spelling, so that is no guess.
    const isStandard = guess.weeks === 'iso' && examples.every((text) => /W/i.test(text));
    return { column: { type: 'date', weeks: guess.weeks }, notes: isStandard ? [] : guess.notes };
  }

  if (!examples.every(dottedMonth) || /dec|frac/.test(name) || ROLES.id.test(name)) return undefined;
  const texts = await allTexts();
  const months = texts.map(dottedMonth);
  const years = new Set(months.map((month) => Math.floor(month / 12))).size;
  // Years that all end at .04 have quarters, and 2020.1 alone may be a first half or a tenth.
  const areOthers =
    (years > 1 && months.every((month) => month % 12 < 4)) || texts.every((text) => text.endsWith('.1'));
  const isNamed = ROLES.time.test(name) || ROLES.month.test(name);
  // An amount near 2000 seldom goes from .12 straight to the next .01.
  const isLikely = isNamed || (isRunOfDottedMonths(texts) && years > 1 && texts.length > 3);
  return months.every(Boolean) && isLikely && !areOthers ? { column: { type: 'date' } } : undefined;
}

/** A feed that stamps each day with its midnight, or with the hour of its report, is still a feed of days. */
function dayOrInstant(
  name: string,
  texts: readonly string[],
  givenZone: string | undefined,
): Pick<SourceColumn, 'type' | 'timeZone'> & Pick<Guess, 'notes'> {
  const valuesOf = (parse: ValueParser): string[] => texts.map((text) => String(parse(text).find(Boolean)?.value));
  const clocks = valuesOf(readTime).map((instant) => instant.slice(11));
  if (texts.length < 7 || texts.length >= MAX_DISTINCT || new Set(clocks).size > 3) return { type: 'timestamp' };
  // UTC is seldom the publisher's own zone: midnight in Rome is 23:00 on the day before.
  const inUtc = texts.find((text, at) => IN_UTC.test(text) && clocks[at] !== '00:00:00.000Z');
  const timeZone = inUtc && givenZone;
  if (new Set(valuesOf(valueParser({ type: 'date', timeZone }))).size < texts.length) return { type: 'timestamp' };
  const daily = `${name} has one time of day for each day`;
  if (inUtc && !timeZone) {
    const note = `${daily}, but the day of "${inUtc}" depends on the zone, so it stays a timestamp; --time-zone makes it a date`;
    return { type: 'timestamp', notes: [note] };
  }
  return { type: 'date', timeZone, notes: [`${daily}, so it is read as a date${timeZone ? ` in ${timeZone}` : ''}`] };
}

/** A date column that holds numbers such as 45292, as a spreadsheet's does when it loses its format. */
function guessDayNumbers(name: string, texts: readonly string[], nulls: string[], dateSystem?: DateSystem): Guess {
  const hasTimes = texts.some((text) => /[.,]0*[1-9]/.test(text));
  if (!dateSystem && texts.every((text) => Number.parseInt(text) < FIRST_LIKELY_SERIAL))
    return {
      column: { type: hasTimes ? 'number' : 'integer', nulls },
      notes: [
        `${name} looks like day numbers, but the file does not say from when they count, so it stays a number. If they are a spreadsheet's, make it a date with epoch: 'excel-1900'`,
      ],
    };
  const column: SourceColumn = { type: hasTimes ? 'timestamp' : 'date', epoch: dateSystem ?? 'excel-1900', nulls };
  const [example = ''] = texts;
  const value = valueParser(column)(example).find(Boolean)?.value;
  return {
    column,
    notes: [`${name} is read as a spreadsheet's day numbers, so ${example} is ${value}; see its epoch`],
  };
}

/** Bare numbers and short codes can happen to read as dates. Years are left to be numbers, with a date beside them. */
function isLikelyTime(name: string, texts: readonly string[]): boolean {
  if (texts.every((text) => /^\D?\d{4}\D*$/.test(text) && !readTime(text).some((parsed) => parsed?.period !== 'year')))
    return ROLES.time.test(name) && texts.some((text) => !holdsValue(readNumber(text)));
  const isSeason = (text: string): boolean =>
    /^\d{4}[-/]\d\d$/.test(text) && (Number(text.slice(0, 4)) + 1) % 100 === Number(text.slice(5));
  if (texts.every(isSeason)) return false;
  if (texts.every((text) => /^\d+$/.test(text)))
    return (
      !ROLES.id.test(name) &&
      (ROLES.time.test(name) ||
        /^y+m+d+h/.test(name.replaceAll('_', '')) ||
        texts.length >= 12 ||
        texts[0]?.length === 8)
    );
  return !ROLES.id.test(name) || texts.every((text) => /\d{4}/.test(text));
}

/** Sets the column's order of day and month, if its dates need one. */
function dayOrder(name: string, texts: readonly string[], column: SourceColumn, hints: Hints): Omit<Guess, 'column'> {
  const readings = texts.map((text) => readTime(text));
  const shown = new Set(
    readings.flatMap(([mdy, dmy]) => (mdy && dmy ? [] : [mdy ? ('mdy' as const) : ('dmy' as const)])),
  );
  const ambiguous = texts.find(
    (_, at) => readings[at]?.every(Boolean) && readings[at][0]?.value !== readings[at][1]?.value,
  );
  const given = hints['date-order'] as SourceColumn['dateOrder'];
  if (!ambiguous && !shown.size) return {};
  column.dateOrder = given ?? (shown.size === 1 ? [...shown][0] : undefined);
  if (column.dateOrder || !ambiguous) return {};

  const parts = texts.map((text) => text.split(/\D+/).map(Number));
  const isAlwaysFirst = (at: number): boolean => parts.every((each) => each[at] === 1);
  const isMonthly =
    new Set(parts.map(([, , year]) => year)).size > 1 && texts.length > 3 && isAlwaysFirst(0) !== isAlwaysFirst(1);
  if (shown.size || !(isMonthly || /^\d+\.\s?\d+\./.test(ambiguous)))
    return { doubt: { flag: 'date-order', message: `"${ambiguous}" in ${name} can be read in two ways` } };
  column.dateOrder = isMonthly && isAlwaysFirst(1) ? 'mdy' : 'dmy';
  const first = column.dateOrder === 'dmy' ? 'day' : 'month';
  const why = isMonthly ? 'which makes each date the first of a month' : 'as dates with dots are';
  return { notes: [`${name} is read with the ${first} first, ${why}; --date-order changes that`] };
}
