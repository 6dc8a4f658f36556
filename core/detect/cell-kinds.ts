import { holdsValue, isMarker, valueParser, type ValueParser } from '../schema/values/index.ts';
import { halfWidth } from '../schema/values/parsed.ts';
import { shareOf } from '../util/lists.ts';

export const readNumber: ValueParser = valueParser({ type: 'number' });
export const readTime: ValueParser = valueParser({ type: 'timestamp' });

/** Words for a missing value. Unlike markers, they count only in columns that list them in `nulls`. */
const NULL_WORD =
  /^(na|n\/a|n\.?a\.?|n\.?d\.?|#n\/a|#div\/0!|#value!|#ref!|#num!|nan|null|nil|none|missing|unknown|suppressed|withheld|no data|not (available|applicable|reported)|\(na\)|\\n|\?|x)$/i;

/** Words that stand where a number would, and never name a column. */
const NO_NUMBER = /^([-+]?inf|[-+]?Infinity|tb[acd]|TB[ACD]|[Pp]ending)$/;

export function isNullWord(text: string): boolean {
  return NULL_WORD.test(text);
}

/** `value` is a number or a date, and `missing` a marker or word for no value. */
export type CellKind = 'empty' | 'missing' | 'value' | 'word';

export function kindOf(cell: string): CellKind {
  if (!cell) return 'empty';
  const text = halfWidth(cell);
  if (/^-?\d+(\.\d+)?$/.test(text)) return 'value';
  if (isMarker(text) || isNullWord(text) || NO_NUMBER.test(text)) return 'missing';
  const mayBeValue = /\d/.test(text) && text.length < 50;
  return mayBeValue && (holdsValue(readNumber(text)) || holdsValue(readTime(text))) ? 'value' : 'word';
}

/** Whether the text is a date or a period. A bare number counts only if it is a likely year, month or day. */
export function isTime(text: string): boolean {
  const isNumber = /^\d/.test(text) && holdsValue(readNumber(text.replace(/\D+$/, '')));
  if (isNumber && !/^(1[5-9]|2[01])\d\d(\d\d){0,2}(?![.,]?\d)/.test(text)) return false;
  return /\d/.test(text) && holdsValue(readTime(text));
}

/** The months since the year 0, for a month such as `2024.09`, or `1871.1` for October. NaN for any other text. */
export function dottedMonth(text: string): number {
  const [, year, month = ''] = /^((?:1[5-9]|2[01])\d\d)\.(0[1-9]|1[0-2]?)$/.exec(text) ?? [];
  return Number(year) * 12 + Number(month.padEnd(2, '0')) - 1;
}

/** Whether the texts are such months, and mostly follow one another by a month, a quarter or a half, as amounts do not. */
export function isRunOfDottedMonths(texts: readonly string[]): boolean {
  const months = [...new Set(texts.map(dottedMonth))].sort((a, b) => a - b);
  if (months.length < 2 || months.some(Number.isNaN)) return false;
  const steps = months.slice(1).map((month, at) => month - (months[at] ?? 0));
  return [1, 3, 6].some((usual) => shareOf(steps, (step) => step === usual) > 0.7);
}

/** `isTime` for the cells of one row, among which months such as `2024.09` count if they are a run. */
export function timeTestFor(cells: readonly string[]): (text: string) => boolean {
  const dotted = cells.filter((text) => /^\d{4}\.\d+$/.test(text));
  const months = new Set(isRunOfDottedMonths(dotted) ? dotted : []);
  return (text) => months.has(text) || isTime(text);
}
