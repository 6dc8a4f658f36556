import { UsageError } from './util/errors.ts';
import { notAPeriod, touches } from './util/periods.ts';

/** A date is `2020-02-24` and a timestamp `2020-02-24T18:00:00.000Z`, both as strings. An integer is a safe one. */
export type ColumnType = 'text' | 'integer' | 'number' | 'date' | 'timestamp';
export type Columns = Readonly<Record<string, ColumnType>>;
export type Value = string | number | null;
export type Row = Record<string, Value>;

/** The shape of a published result. */
export interface Table {
  /** The result's name, such as `rain-weekly`. */
  name: string;
  columns: Columns;
  /** The columns that tell rows apart and sort them. Never null, though text may be empty. */
  key: readonly string[];
  /** How many leading key columns a usual lookup gives (default 1, and 0 for a table that is read whole). */
  lookupColumns?: number;
  /** The key column that is a row's time: a date, a timestamp, or a period such as 2020 or `2020-03`. */
  time?: string;
  /** Set when it is published, for a store that describes its tables to their readers. */
  about?: About;
}

export interface About {
  title?: string;
  description?: string;
  sources: { name: string; credit?: string; url?: string; hash: string }[];
}

export interface Filter {
  /** Null matches a missing value. */
  equals?: Readonly<Row>;
  /**
   * Both ends are included. With `periods`, they are dates, and the column holds periods as text or numbers: one
   * matches if it has a day in the range. A store is never given such a range.
   */
  range?: { column: string; from?: string; to?: string; periods?: boolean };
}

export function isNumeric(type: string | undefined): boolean {
  return type === 'integer' || type === 'number';
}

/** What a table is called in SQL and in every store. */
export function tableName(name: string): string {
  return name.replaceAll('-', '_');
}

export function matches(row: Row, { equals = {}, range }: Filter): boolean {
  if (!Object.entries(equals).every(([column, value]) => row[column] === value)) return false;
  if (!range) return true;
  const value = row[range.column];
  if (value == null) return false;
  if (range.periods) {
    const isTouched = value !== '' && touches(String(value), range);
    if (isTouched === undefined) throw new UsageError(notAPeriod(range.column).join(String(value)));
    return isTouched;
  }
  return compareValues(value, range.from ?? value) >= 0 && compareValues(value, range.to ?? value) <= 0;
}

/** Missing values first, numbers by size, text by code point. */
export function compareValues(a: Value, b: Value): number {
  if (a === b) return 0;
  if (a === null || b === null) return a === null ? -1 : 1;
  if (typeof a === 'number' || typeof b === 'number') return Number(a) - Number(b);
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  // `<` compares UTF-16 units, which puts an emoji before U+FFFD.
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1);
}

export function byColumns(columns: readonly string[]): (a: Row, b: Row) => number {
  return (a, b) => {
    for (const column of columns) {
      const order = compareValues(a[column] ?? null, b[column] ?? null);
      if (order) return order;
    }
    return 0;
  };
}

export async function collect<T>(batches: AsyncIterable<readonly T[]>): Promise<T[]> {
  const all: T[] = [];
  for await (const batch of batches) for (const item of batch) all.push(item);
  return all;
}

export async function* oneBatch<T>(items: T[]): AsyncIterable<T[]> {
  yield items;
}
