import { holdsValue, isMarker, valueParser, type ValueParser } from '../schema/values/index.ts';
import { halfWidth } from '../schema/values/parsed.ts';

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
  const text = halfWidth(cell);
  if (!text) return 'empty';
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
