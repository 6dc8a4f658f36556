import type { Row, Value } from '../table.ts';

/** Matches text that a spreadsheet would run as a formula. */
const FORMULA = /^[\s]*[=+\-@]|^[\t\r]/;

function field(value: Value | undefined, forSpreadsheet: boolean): string {
  if (typeof value !== 'string') return String(value ?? '');
  const text = forSpreadsheet && FORMULA.test(value) && !/^-[\d.]+$/.test(value) ? `'${value}` : value;
  // Some locales' spreadsheets split on semicolons or tabs, which would let a formula start in mid-field.
  return (forSpreadsheet ? /[",;\t\r\n]/ : /[",\r\n]/).test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/**
 * Formats rows as RFC 4180 CSV with a header. For a spreadsheet, it starts with a byte-order mark, and puts `'` before
 * text that looks like a formula.
 */
export async function* csvText(
  columns: readonly string[],
  batches: AsyncIterable<readonly Row[]>,
  forSpreadsheet = false,
): AsyncIterable<string> {
  // A lone empty field is quoted, or its row would read as a blank line.
  const line = (values: readonly (Value | undefined)[]): string =>
    `${values.map((value) => field(value, forSpreadsheet)).join(',') || '""'}\r\n`;
  // The header waits for the first rows, so that a request that fails prints nothing.
  let header = (forSpreadsheet ? '\uFEFF' : '') + line(columns);
  for await (const rows of batches) {
    yield header + rows.map((row) => line(columns.map((column) => row[column]))).join('');
    header = '';
  }
  yield header;
}
