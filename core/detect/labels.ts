import type { Cells } from '../formats/format.ts';
import { monthNumber } from '../schema/values/calendar.ts';
import { shorten } from '../util/text.ts';

// Titles, unit lines and the names of sheets often carry the date of their release. This file compares them without it.

const MAX_LINE_LENGTH = 200;
const DATE = '\0';
const PRICE_WORD = String.raw`(?:prices?|dollars?|euros?|pounds?|us\$|usd|ppp|preise\w*|prix|precios)`;
/** A year that is the base of an index or of constant prices is part of the unit. */
const BASE_YEAR = new RegExp(
  String.raw`(\d{4}(?:[-/]\d{2,4})?\s*(?:=\s*1|${PRICE_WORD})|(?:base|basis|constant|chained|${PRICE_WORD})(?: year| of| von| de)?\W{1,3}\d{4})`,
);
const NUMERIC_DATES = [
  /\d\d?:\d\d(:\d\d(\.\d+)?)?\s*([ap]\.?m\b\.?)?\s*(z\b|[+-]\d\d:?\d\d|utc|gmt|[a-z]{1,2}[sd]t\b|cet\b)?/g,
  /\d{1,4}([-/._])\d\d?\1\d{1,4}/g,
  /(?<!\d)(19|20)\d\d([-/._mqw]?\d\d?){0,6}(?!\d|[.,]\d{3})/g,
  /\b([qhtw]|kw|week|woche|semaine|quarter) ?\d\d?\b|\b([1-4](st|nd|rd|th|\.)|first|second|third|fourth) (quarter|quartal|half)\b/g,
  /\b((mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|(mon|diens|donners|frei|sams|sonn)tag|mittwoch|(lun|mar|mercre|jeu|vendre|same)di|dimanche)\b/g,
];
/** A day's number beside the rest of its date, and the signs between the parts of a date. */
const DAY_NUMBER = String.raw`(?<![\d,.=])\d\d?(?:st|nd|rd|th|er)?(?![\d=]|[,.]\d)`;
const WHOLE_DATE = new RegExp(
  String.raw`(?:${DAY_NUMBER}(?:\W|de)*)?${DATE}(?:(?:[^\p{L}\d]|de|t)*(?:${DATE}|${DAY_NUMBER}))*`,
  'gu',
);

/** A record's cells as one line of a plan. */
export function lineOf(cells: Cells = []): string {
  return shorten(cells.filter(Boolean).join(', ').replace(/\s+/g, ' '), MAX_LINE_LENGTH);
}

/** A text that is equal for labels which differ only in their dates, their letter case and their punctuation. */
export function withoutDates(label: string): string {
  const pieces = label.toLowerCase().split(BASE_YEAR);
  const masked = pieces.map((piece, at) => (at % 2 ? piece : maskDates(piece)));
  return masked
    .join('')
    .replace(/[\s,;:."'_–-]+/g, ' ')
    .trim();
}

function maskDates(text: string): string {
  return NUMERIC_DATES.reduce((rest, pattern) => rest.replace(pattern, DATE), text)
    .replace(/\p{L}{3,}/gu, (word) => (monthNumber(word) ? DATE : word))
    .replace(WHOLE_DATE, DATE);
}

export function isSameLabel(one: string | undefined, other: string | undefined): boolean {
  return one === other || (one !== undefined && other !== undefined && withoutDates(one) === withoutDates(other));
}

/** The name itself if it is among the names, or else the only one that differs from it just in its dates. */
export function findRenamed(name: string, names: readonly string[]): string | undefined {
  if (names.includes(name)) return name;
  const alike = names.filter((each) => isSameLabel(each, name));
  return alike.length === 1 ? alike[0] : undefined;
}

export function hasDate(label: string): boolean {
  return withoutDates(label).includes(DATE);
}

/** What a row of totals is called, in the languages in which open data is most often published. */
export const TOTAL_WORDS = 'totale?s?|all|sum|insgesamt|gesamt|ensemble|totaal|totalt|всего|合計|計';
const TOTAL_LABEL = new RegExp(`^(grand )?(${TOTAL_WORDS}):?$`, 'iu');

/** `Total` and `Grand total:` are such labels, but `All Saints` is not. */
export function isTotalLabel(text: string): boolean {
  return TOTAL_LABEL.test(text);
}
