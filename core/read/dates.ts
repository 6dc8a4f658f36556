import { BadValue, halfWidth, type Form } from './forms.ts';

export type DateOrder = 'dmy' | 'mdy';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const CLOCK =
  /(?:T|,?\s+)(\d{1,2})[:.](\d{2})(?:[:.](\d{2})(?:[.,](\d+))?)?\s*([ap]\.?m\.?)?\s*(?:Z|UTC|GMT)?(?:([+-]\d{2}):?(\d{2})?)?$/i;
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+/i;
const DAY_MS = 86_400_000;

/** The ISO date, or undefined if the calendar has no such day. */
function isoDate(year: string, month: number, day: number): string | undefined {
  const fullYear = year.length === 2 ? Number(year) + (Number(year) < 69 ? 2000 : 1900) : Number(year);
  const date = new Date(Date.UTC(fullYear, month - 1, day));
  const exists = date.getUTCFullYear() === fullYear && date.getUTCMonth() === month - 1 && date.getUTCDate() === day;
  return exists ? date.toISOString().slice(0, 10) : undefined;
}

export function isIsoDate(text: string): boolean {
  return (
    /^\d{4}-\d{2}-\d{2}$/.test(text) &&
    isoDate(text.slice(0, 4), Number(text.slice(5, 7)), Number(text.slice(8))) === text
  );
}

function monthNumber(name: string): number {
  return MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1;
}

function parseDay(text: string, form: Form<DateOrder>, line: number): string | undefined {
  let match = /^(\d{4})([-/.]?)(\d{2})\2(\d{2})$/.exec(text) ?? /^(\d{4})([-/.])(\d{1,2})\2(\d{1,2})$/.exec(text);
  if (match) return isoDate(match[1]!, Number(match[3]), Number(match[4]));

  if ((match = /^(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d{2})$/.exec(text))) {
    const [first, second, year] = [Number(match[1]), Number(match[3]), match[4]!];
    const readings = { dmy: isoDate(year, second, first), mdy: isoDate(year, first, second) };
    if (readings.dmy === readings.mdy) return readings.dmy;
    if (readings.dmy && readings.mdy) return readings[form.choose(text, line, 'mdy')];
    const order = readings.dmy ? 'dmy' : 'mdy';
    return form.notice(order) ? readings[order] : undefined;
  }

  const named = text.replace(WEEKDAY, '').replace(/(?<=\d)(st|nd|rd|th)\b/, '');
  if ((match = /^(\d{1,2})\.?[- /]?([a-z]{3,})\.?,?[- /]?(\d{4}|\d{2})$/i.exec(named))) {
    return isoDate(match[3]!, monthNumber(match[2]!), Number(match[1]));
  }
  match = /^([a-z]{3,})\.?[- ](\d{1,2}),?[- ](\d{4}|\d{2})$/i.exec(named);
  return match ? isoDate(match[3]!, monthNumber(match[1]!), Number(match[2])) : undefined;
}

/** The day as it is written, whatever time or zone follows it; undefined if the text is no date. */
export function tryDate(text: string, form: Form<DateOrder>, line: number): string | undefined {
  return parseDay(text, form, line) ?? parseDay(halfWidth(text).replace(CLOCK, ''), form, line);
}

export function readDate(text: string, form: Form<DateOrder>, line: number): string {
  const date = tryDate(text, form, line);
  if (date) return date;
  // Spreadsheets count days from 1899-12-30 or from 1904, and the file does not say which.
  const serial = /^\d{5}([.,]\d+)?$/.test(text);
  throw new BadValue(
    text,
    serial ? "a date; if it is a spreadsheet's day number, format the column as dates" : 'a date',
  );
}

/** In UTC. A time without a zone is taken to be in UTC already. */
export function readTimestamp(text: string, form: Form<DateOrder>, line: number): string {
  const midnight = Date.parse(readDate(text, form, line));
  const [, hour = '0', minute = '0', second = '0', fraction = '0', half, zoneHours = '+0', zoneMinutes = '0'] =
    CLOCK.exec(text) ?? [];
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  const sinceMidnight =
    ((hours * 60 + Number(minute)) * 60 + Number(second)) * 1000 + Number(fraction.padEnd(3, '0').slice(0, 3));
  if (Number(minute) > 59 || Number(second) > 60 || sinceMidnight > DAY_MS) throw new BadValue(text, 'a time');
  const zone =
    (Math.abs(Number(zoneHours)) * 60 + Number(zoneMinutes)) * (zoneHours.startsWith('-') ? -60_000 : 60_000);
  return new Date(midnight + sinceMidnight - zone).toISOString();
}
