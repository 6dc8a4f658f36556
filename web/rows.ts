import { shownNumber } from '../core/serve/shown-number.ts';
import { byColumns, type Row, type Value } from '../core/table.ts';

// The server and the client both sort and filter tables, and must do it alike.

/** Starts the name of a download from the sample, since the page's banner does not travel with the file. */
export const SAMPLE_PREFIX = 'made-up-sample-';

export function sortColumn(sort: string): string {
  return sort.replace(/^-/, '');
}

/** By a column, descending if `-` comes before it. Missing values go last either way. */
export function bySort(sort: string): (a: Row, b: Row) => number {
  const column = sortColumn(sort);
  const compare = byColumns([column]);
  const direction = column === sort ? 1 : -1;
  return (a, b) => Number(a[column] == null) - Number(b[column] == null) || direction * compare(a, b);
}

/** Whether a number, rounded as a table shows it, has this word. */
function inRoundedNumber(word: string): (value: Value | undefined) => boolean {
  const shown = shownNumber(word);
  if (!shown) return () => false;
  const places = { minimumFractionDigits: shown.decimals, maximumFractionDigits: shown.decimals };
  const rounded = new Intl.NumberFormat('en', { ...places, useGrouping: false });
  return (value) => typeof value === 'number' && rounded.format(value).includes(shown.digits);
}

/** Whether each word of the search is in one of these columns or in the row's `shownText`, in any letter case. */
export function matchesSearch<R extends Row>(
  search: string,
  columns: readonly string[],
  shownText?: (row: R) => string,
): (row: R) => boolean {
  const words = search
    .toLowerCase()
    .split(/\s+/)
    .map((word) => [word, inRoundedNumber(word)] as const);
  return (row) => {
    const values = columns.map((column) => row[column]);
    const text = [...values, shownText?.(row)].join(' ').toLowerCase();
    return words.every(([word, isIn]) => text.includes(word) || values.some(isIn));
  };
}
