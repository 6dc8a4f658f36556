import { resolveOptions, type OptionValues } from '../define/option.ts';
import type { Result } from '../define/result.ts';
import { isIsoDate } from '../schema/values/dates.ts';
import type { ColumnType, Filter, Table, Value } from '../table.ts';
import { unknownName, UsageError } from '../util/errors.ts';
import { firstInstantOf, instantOf } from '../versions/stored.ts';

/** A request for rows, as text from a command line or a URL. */
export interface RowRequest {
  /** The value that each column must have. Empty text matches a missing value. */
  where?: Readonly<Record<string, string>>;
  /** Bounds of the result's time column, both included. A period counts whole if they touch it. */
  since?: string;
  until?: string;
  /** The options of the result's lookup. */
  options?: OptionValues;
}

function valueOf(table: Table, column: string, text: string): Value {
  const type = Object.hasOwn(table.columns, column) ? table.columns[column] : undefined;
  if (!type) throw unknownName(`column of ${table.name},`, column, Object.keys(table.columns));
  if (text === '') return type === 'text' && table.key.includes(column) ? '' : null;
  const number = text.trim() ? Number(text) : NaN;
  const [value, expected] = {
    text: [text, 'text'],
    integer: [Number.isSafeInteger(number) ? number : undefined, 'a whole number'],
    number: [Number.isFinite(number) ? number : undefined, 'a number'],
    date: [isIsoDate(text) ? text : undefined, 'a date such as 2020-02-24'],
    timestamp: [isIsoDate(text) ? `${text}T00:00:00.000Z` : instantOf(text), 'a time such as 2020-02-24T18:00:00Z'],
  }[type];
  if (value === undefined) throw new UsageError(`The column "${column}" takes ${expected}, but got "${text}".`);
  return value;
}

/** The first day or instant of a year, month or day, or for `until` the last. A column of times also takes a time. */
function boundOf(name: 'since' | 'until', text: string | undefined, type: ColumnType | undefined): string | undefined {
  if (!text) return undefined;
  const ends = name === 'since' ? ['0000-01-01'] : [31, 30, 29, 28].map((last) => `0000-12-${last}`);
  const day = /^\d{4}(-\d\d){0,2}$/.test(text)
    ? ends.map((end) => text + end.slice(text.length)).find(isIsoDate)
    : undefined;
  const toInstant = name === 'since' ? firstInstantOf : instantOf;
  const bound = type === 'timestamp' ? toInstant(day ?? text) : day;
  if (bound) return bound;
  const time = type === 'timestamp' ? ', or a time such as 2020-02-24T18:00:00Z' : '';
  throw new UsageError(`"${name}" takes a date such as 2020-02-24, 2020-02 or 2020${time}, but got "${text}".`);
}

/** A source's `date` may be a number, such as a year, and is then not its `time`. */
export function filterOf(table: Table & { date?: string }, { where = {}, since, until }: RowRequest): Filter {
  const equals = Object.fromEntries(
    Object.entries(where).map(([column, text]) => [column, valueOf(table, column, text)]),
  );
  if (!since && !until) return { equals };
  const column = table.time ?? table.date;
  if (!column) throw new UsageError(`${table.name} has no dates, so it takes no "${since ? 'since' : 'until'}".`);
  const type = table.columns[column];
  const range = { column, from: boundOf('since', since, type), to: boundOf('until', until, type) };
  return { equals, range: type === 'date' || type === 'timestamp' ? range : { ...range, periods: true } };
}

export function lookupOptions(result: Result, given: OptionValues = {}): OptionValues {
  const declared = result.lookup?.options ?? {};
  const stray = Object.keys(given).find((name) => !Object.hasOwn(declared, name));
  if (stray) throw unknownName(`option for reading ${result.name},`, stray, Object.keys(declared));
  return resolveOptions(declared, given);
}
