import type { ValueOptions } from '../../define/source.ts';
import { isoDate, monthNumber } from './calendar.ts';
import { either, halfWidth, type Parsed, type Readings } from './parsed.ts';
import { parsePeriod } from './periods.ts';

const TWO_DIGIT_YEARS_FROM = 1940;
/** A two-digit year up to this one gets a note, since other programs put it in the 2000s. */
const LAST_DOUBTFUL_YEAR = 1969;

const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+/i;
/** A footnote's mark after a period or date, such as `2024 (p)`, `2024*` or `1960 [YR1960]`. */
const FOOTNOTE = /\s*(\[[^\]]{1,12}\]|\([a-z\d]{1,2}\)|[*†]+)$|(?<=\d{4}) [pre]$/i;
const NAME = String.raw`(?<name>\p{L}{3,})\.?`;
const YEAR = String.raw`(?<year>\d{4}|\d\d)`;
const SPELLINGS = [
  String.raw`(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)`,
  String.raw`(?<year>\d{4})(?<gap>[-/._])(?<month>\d\d?)\k<gap>(?<day>\d\d?)`,
  String.raw`(?<year>\d{4})[年M](?<month>\d\d?)[月D](?<day>\d\d?)日?`,
  String.raw`(?<first>\d\d?)(?<gap>[-/.]) ?(?<second>\d\d?)\k<gap> ?${YEAR}`,
  String.raw`(?<day>\d\d?)(?:st|nd|rd|th|\.)?(?: de |[- /])?${NAME},?(?: de |[- /])?${YEAR}`,
  String.raw`${NAME}[- ](?<day>\d\d?)(?:st|nd|rd|th)?,?[- ]${YEAR}`,
  String.raw`(?<year>\d{4})[- ]${NAME}[- ](?<day>\d\d?)`,
  // How a spreadsheet shows a month.
  String.raw`${NAME}-(?<year>\d\d)`,
].map((spelling) => new RegExp(`^${spelling}$`, 'iu'));

export function isIsoDate(text: string): boolean {
  return isoDate(Number(text.slice(0, 4)), Number(text.slice(5, 7)), Number(text.slice(8, 10))) === text;
}

/** Reads a day or a period, without a time. The readings are month first, then day first. */
export function parseDay(
  given: string,
  { twoDigitYearsFrom, weeks }: Pick<ValueOptions, 'twoDigitYearsFrom' | 'weeks'> = {},
): Readings {
  const text = halfWidth(given).replace(WEEKDAY, '').replace(FOOTNOTE, '');
  for (const spelling of SPELLINGS) {
    const found = spelling.exec(text)?.groups;
    if (!found?.year) continue;
    const { name, first, second, day } = found;
    const { year, isDoubtful } = fullYear(found.year, twoDigitYearsFrom);
    const parsed = (month: number, dayOfMonth: number): Parsed | undefined => {
      const value = isoDate(year, month, dayOfMonth);
      const isMonth = !day && !first;
      const remarks = { century: isDoubtful ? `"${given}" as ${year}` : undefined, month: isMonth ? given : undefined };
      return value ? { value, period: isMonth ? 'month' : undefined, remarks } : undefined;
    };
    if (first !== second && Number(first) !== Number(second))
      return [parsed(Number(first), Number(second)), parsed(Number(second), Number(first))];
    const date = parsed(name ? monthNumber(name) : Number(found.month ?? first), Number(day ?? first ?? 1));
    if (date) return either(date);
  }
  const period = parsePeriod(text, weeks);
  return period ? either(period) : [undefined, undefined];
}

function fullYear(digits: string, from: number | undefined): { year: number; isDoubtful: boolean } {
  if (digits.length > 2) return { year: Number(digits), isDoubtful: false };
  const start = from ?? TWO_DIGIT_YEARS_FROM;
  const year = start + ((Number(digits) - (start % 100) + 100) % 100);
  return {
    year,
    isDoubtful: from === undefined && (year <= LAST_DOUBTFUL_YEAR || year > new Date().getUTCFullYear() + 1),
  };
}
