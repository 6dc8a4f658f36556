import { parse } from 'csv-parse/sync';
import { InputError } from '../core/errors.ts';
import { readTimestamp, tryDate } from '../core/read/dates.ts';
import { guessEncoding, markedEncoding, textOf } from '../core/read/encoding.ts';
import { Form } from '../core/read/forms.ts';
import { CSV_OPTIONS, DELIMITERS, firstLines, splitLine } from '../core/read/header.ts';
import { readNumber } from '../core/read/numbers.ts';
import { readStart, type LocalFile } from '../core/read/unpack.ts';
import type { ColumnType } from '../core/table.ts';

export interface DraftColumn {
  name: string;
  header: string;
  type: ColumnType;
  nulls: string[];
  values: string[];
}

/** A guess at a feed's shape, for a person to correct. */
export interface Draft {
  columns: DraftColumn[];
  /** Set when the file has a column a day. */
  dated?: 'integer' | 'number';
  /** Empty if no few columns tell the rows apart. */
  key: string[];
  /** The header and the first rows, as plain CSV fields. */
  sample: string[][];
}

const SCANNED_CHARACTERS = 8 * 2 ** 20;
const SAMPLE_ROWS = 300;
const NULL_MARKERS = /^(na|n\/a|#n\/a|nan|null|none|-+|\.+)$/i;

function reads(read: () => unknown): boolean {
  try {
    return read() !== undefined;
  } catch {
    return false;
  }
}

const anyOrder = (): Form<'dmy' | 'mdy'> => new Form(undefined, 'mdy');
const isDate = (text: string): boolean => tryDate(text, anyOrder(), 0) !== undefined;

/** Whether so few rows are slips, or a row of totals or units, for the reader to set aside. */
function areStray(count: number, rows: number): boolean {
  return count <= (rows < 10 ? 0 : Math.max(1, rows * 0.02));
}

function typeOf(values: readonly string[], decimal: 'point' | 'comma'): ColumnType {
  const distinct = [...new Set(values)].slice(0, 5000);
  const judged = new Set(distinct);
  const rows = values.filter((text) => judged.has(text));
  const mostly = (holds: (text: string) => boolean): boolean => {
    const misfits = new Set(distinct.filter((text) => !holds(text)));
    return rows.length > 0 && areStray(rows.filter((text) => misfits.has(text)).length, rows.length);
  };
  if (mostly(isDate)) {
    // A feed that stamps each day with the hour of its report is still a feed of days.
    const instants = distinct
      .filter((text) => reads(() => readTimestamp(text, anyOrder(), 0)))
      .map((text) => readTimestamp(text, anyOrder(), 0));
    return new Set(instants.map((instant) => instant.slice(0, 10))).size < new Set(instants).size
      ? 'timestamp'
      : 'date';
  }
  // Leading zeros mean a code, such as a postcode, and so do more digits than a number holds.
  if (distinct.some((text) => /^0\d|^\d{16,}$/.test(text))) return 'text';
  if (!mostly((text) => reads(() => readNumber(text, false, new Form(undefined, decimal), 0)))) return 'text';
  return distinct.some((text) => text.includes(decimal === 'point' ? '.' : ',') || /\de/i.test(text))
    ? 'number'
    : 'integer';
}

function columnName(header: string, place: number, taken: Set<string>): string {
  const words = header
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .replace(/([a-z])([A-Z])/g, '$1_$2')
    .toLowerCase();
  const base = words.replace(/[^a-z\d]+/g, '_').replace(/^_|_$/g, '');
  let name = /^[a-z]/.test(base) ? base : `column_${base || place + 1}`;
  while (taken.has(name)) name += `_${place + 1}`;
  taken.add(name);
  return name;
}

/** A row of totals or units has no date, and must not decide the key. */
function withoutStrayRows(columns: DraftColumn[]): DraftColumn[] {
  const dates = columns.find(({ type }) => type === 'date' || type === 'timestamp')?.values ?? [];
  const readable = new Set([...new Set(dates)].filter(isDate));
  const undated = new Set(dates.flatMap((text, row) => (readable.has(text) ? [] : [row])));
  if (!areStray(undated.size, dates.length)) return columns;
  return columns.map((column) => ({ ...column, values: column.values.filter((_, row) => !undated.has(row)) }));
}

/** The date, with as few other columns as make the rows unique, or nearly so. */
function keyOf(columns: readonly DraftColumn[]): string[] {
  const rows = columns[0]?.values.length ?? 0;
  const distinct = (key: readonly DraftColumn[]): number =>
    new Set(Array.from({ length: rows }, (_, row) => key.map(({ values }) => values[row]).join('\0'))).size;
  const time = columns.find(({ type, values }) => (type === 'date' || type === 'timestamp') && values.every(Boolean));
  const candidates = columns.filter(
    ({ type, name }) => type === 'text' || (type === 'integer' && /(^|_)(id|code|year|month|week|day)$/.test(name)),
  );
  const key = time ? [time] : [];
  while (key.length < 4 && (!key.length || distinct(key) < rows)) {
    const gains = candidates
      .filter((each) => !key.includes(each))
      .map((each) => ({ each, count: distinct([...key, each]) }));
    const best = gains.reduce((a, b) => (b.count > a.count ? b : a), {
      each: undefined as DraftColumn | undefined,
      count: key.length ? distinct(key) : 0,
    });
    if (!best.each) break;
    key.push(best.each);
  }
  // A few repeats are a publisher's slips. More mean that these columns are no key.
  return key.length && distinct(key) >= rows * 0.99 ? key.map(({ name }) => name) : [];
}

/** Merged cells that group the columns leave gaps, and the names follow in a row without numbers. */
function groupsColumns([row = [], next = [], data = []]: readonly string[][]): boolean {
  const hasNumber = (fields: string[]): boolean => fields.some((field) => /^-?\d/.test(field));
  return row.filter(Boolean).length < next.filter(Boolean).length && !hasNumber(next) && hasNumber(data);
}

/** The first line that is as wide as the rows mostly are, by the delimiter that gives the widest. */
function headerIn(lines: readonly string[]): { delimiter: string; line: number } {
  const layouts = DELIMITERS.map((delimiter) => {
    const rows = lines.map((line) => splitLine(line, delimiter));
    const widths = rows
      .filter((row) => row.some(Boolean))
      .map((row) => row.length)
      .sort((a, b) => a - b);
    const width = widths[widths.length >> 1] ?? 1;
    const filled = (row: string[]): number => row.filter(Boolean).length;
    const line = rows.findIndex(
      (row) => Math.abs(row.length - width) <= 1 && filled(row) >= Math.min(width, Math.max(2, width / 2)),
    );
    // Decimal commas split a row too, but not its header.
    return {
      delimiter,
      line: line < 0 ? 0 : line + Number(groupsColumns(rows.slice(line))),
      score:
        line < 0 ? 0 : width - line / 2 - (rows[line]!.filter((field) => /\d[,;]|;/.test(field)).length ? width : 0),
    };
  });
  return layouts.reduce((a, b) => (b.score > a.score ? b : a));
}

export async function draftFrom(file: LocalFile): Promise<Draft> {
  const encoding = markedEncoding((await readStart(file.path, 4)).start) ?? (await guessEncoding(file.path));
  const { delimiter, line } = headerIn(await firstLines(file, encoding));
  let text = '';
  for await (const chunk of textOf(file.path, encoding)) if ((text += chunk).length > SCANNED_CHARACTERS) break;
  if (text.length > SCANNED_CHARACTERS) text = text.slice(0, text.lastIndexOf('\n'));
  const [header = [], ...records] = parse(text.split('\n').slice(line).join('\n'), {
    ...CSV_OPTIONS,
    delimiter,
    skip_records_with_error: true,
  });
  const rows = records.filter((row) => Math.abs(row.length - header.length) <= 1 && row.some(Boolean));
  if (!rows.length) throw new InputError(file.name, line + 1, 'there are no rows to draft columns from');

  const decimal =
    delimiter === ';' && rows.some((row) => row.some((field) => /^-?[\d.]+,\d+$/.test(field))) ? 'comma' : 'point';
  const days = new Set(header.filter(isDate));
  if (days.size < 2) days.clear();
  const taken = new Set(days.size ? ['date', 'value'] : []);
  const known = (values: string[]): string[] => values.filter((value) => value && !NULL_MARKERS.test(value));
  const typed = header.flatMap((name, place): DraftColumn[] => {
    if (!name || days.has(name) || header.indexOf(name) !== header.lastIndexOf(name)) return [];
    const values = rows.map((row) => row[place] ?? '');
    const type = typeOf(known(values), decimal);
    const nulls = type === 'text' ? [] : [...new Set(values.filter((value) => NULL_MARKERS.test(value)))];
    return [{ name: columnName(name, place, taken), header: name, type, nulls, values }];
  });
  const daily = rows.slice(0, SAMPLE_ROWS).flatMap((row) => row.filter((_, place) => days.has(header[place]!)));
  const dated = days.size ? (typeOf(known(daily), decimal) === 'integer' ? 'integer' : 'number') : undefined;
  const columns = withoutStrayRows(typed);
  const key = keyOf(columns);
  return {
    columns,
    dated,
    key: dated && key.length ? [...key, 'date'] : key,
    sample: [header, ...rows.slice(0, SAMPLE_ROWS).map((row) => header.map((_, place) => row[place] ?? ''))],
  };
}
