import { fieldText, type Selection } from '../formats/format.ts';
import { GROUP_COLUMNS } from '../sql/column-groups.ts';
import { quoteText, textList } from '../sql/dialect.ts';
import type { BoundTable, Field, PeriodColumn } from './bound-table.ts';
import { isPresent, plainValue, prepared, storedValue } from './values/plain.ts';
import { PART_SEPARATOR } from './values/times.ts';

/** The SQL that leads from a field's text `c<n>` to its value `v<n>`, or else to a text that has yet to be read. */
interface FieldSql {
  source: string;
  ready: string;
  value: string;
  /** The condition under which there is an unread text, and that text. */
  isUnread: string;
  text: string;
  /** False if a packed field has the wrong number of parts. */
  fits: string;
}

function textAt({ table }: BoundTable, place: number): string {
  return fieldText(`f${place}`, table.types?.[place]);
}

function sqlOf(bound: BoundTable, field: Field, at: number): FieldSql {
  const { column } = field;
  const [cell, ready, value] = [`c${at}`, `r${at}`, `v${at}`];
  const places = field.isPeriodValue ? [] : bound.placesOf(field);
  const [place] = places;
  const isWhole = place !== undefined && !column.split && !column.parts;
  const stored = isWhole ? bound.table.types?.[place] : undefined;
  const direct = stored && storedValue(cell, stored, column);

  let source = places.map((each) => `coalesce(${textAt(bound, each)}, '')`).join(` || '${PART_SEPARATOR}' || `);
  let fits = 'true';
  if (field.isPeriodValue) source = 'unnest(_values)';
  else if (place === undefined) source = 'CAST(NULL AS STRING)';
  else if (isWhole) source = direct ? `f${place}` : textAt(bound, place);
  else if (column.split) {
    const pieces = `string_split(${textAt(bound, place)}, ${quoteText(column.split.separator)})`;
    source = `${pieces}[${column.split.index + 1}]`;
    fits = `coalesce(len(${pieces}) = ${column.split.count}, true)`;
  }

  const points = field.plainPoints === 'all' ? { except: field.numberTexts ?? [] } : field.plainPoints;
  const text = direct ? fieldText(cell, stored) : cell;
  // In a stored column, NaN is how pandas and others write a missing value.
  const nulls = [...(column.nulls ?? []), ...(stored === 'number' ? ['nan', '-nan'] : [])];
  return {
    source: `${source} AS ${cell}`,
    ready: `${direct ? 'NULL' : prepared(cell, column)} AS ${ready}`,
    value: `${direct || plainValue(cell, ready, column, points)} AS ${value}`,
    isUnread: `(${value} IS NULL AND ${column.required ? 'true' : column.type === 'text' ? 'false' : isPresent(text, nulls)})`,
    text: `coalesce(${text}, '')`,
    fits,
  };
}

/** The part of a table that one query reads. */
export interface CellsPart {
  /** The position of the first field of a group (default: 0). */
  firstField?: number;
  /** Some of the header's periods (default: all). */
  periods?: readonly PeriodColumn[];
  /** If set, `_row` numbers the records from here. */
  firstRow?: number;
  /** A SELECT of some records (default: all). */
  records?: string;
}

/** What a part asks the table for. Every part has the fields that are split, since they decide whether a record fits. */
export function selectionOf(bound: BoundTable, fields: readonly Field[], part: CellsPart): Selection {
  const { firstField = 0, periods = bound.header.periods } = part;
  const read = [
    ...fields.slice(firstField, firstField + GROUP_COLUMNS),
    ...fields.filter(({ column }) => column.split),
  ];
  return bound.selectionOf(
    read.flatMap((field) => (field.isPeriodValue ? periods.map(({ place }) => place) : bound.placesOf(field))),
  );
}

/** The SELECT of a table's cells in one group of its fields. Every group has the same `_fits`. */
export function cellsSql(bound: BoundTable, fields: readonly Field[], part: CellsPart = {}): string {
  const { firstField = 0, periods = bound.header.periods, firstRow } = part;
  const group = fields.slice(firstField, firstField + GROUP_COLUMNS);
  const records = part.records ?? bound.table.select(selectionOf(bound, fields, part));
  const numbered =
    firstRow === undefined ? records : `SELECT *, row_number() OVER () + ${firstRow - 1} AS _row FROM (${records})`;

  const all = group.map((field, at) => sqlOf(bound, field, firstField + at));
  const periodValue = periods.length && group.at(-1)?.isPeriodValue ? all.pop() : undefined;
  const hasAllParts =
    fields
      .filter(({ column }) => column.split)
      .map((field) => sqlOf(bound, field, 0).fits)
      .join(' AND ') || 'true';
  const list = (step: keyof FieldSql, separator = ', '): string => all.map((steps) => steps[step]).join(separator);
  const carried = [...(firstRow === undefined ? [] : ['_row, ']), ...(periodValue ? ['_values, '] : [])].join('');
  const values = `[${periods.map(({ place }) => textAt(bound, place)).join(', ')}] AS _values`;
  const fits = `CASE WHEN (${bound.repeatsHeaderSql}) OR (_fits AND NOT (${hasAllParts})) THEN false ELSE _fits END AS _fits`;
  const unread = all.map(({ isUnread, text }) => `CASE WHEN ${isUnread} THEN ${text} END`);
  // One list that is nearly always NULL costs far less to write than a column for each field.
  const texts = `CASE WHEN _fits AND (${list('isUnread', ' OR ') || 'false'}) THEN CAST([${unread.join(', ')}] AS STRING[]) END AS _texts`;
  // DuckDB allows a comma at the end of a select list, so a table that has only periods needs no case of its own.
  const cells = `SELECT ${carried}_fits, ${texts}, ${all.map((_, at) => `v${firstField + at}`).join(', ')} FROM (
    SELECT *, ${list('value')} FROM (SELECT *, ${list('ready')} FROM (
      SELECT ${carried.replace('_values', () => values)}${fits}, ${list('source')} FROM (${numbered}))))`;
  if (!periodValue) return cells;

  // The other fields are typed first, once for the record and not once for each period.
  const { source, ready, value, isUnread, text } = periodValue;
  const at = firstField + all.length;
  const withText = `list_append(list_resize(coalesce(_texts, []), ${all.length}), ${text})`;
  return `SELECT * EXCLUDE (c${at}, r${at}) REPLACE (CASE WHEN _fits AND ${isUnread} THEN ${withText} ELSE _texts END AS _texts) FROM (
    SELECT *, ${value} FROM (SELECT *, ${ready} FROM (
      SELECT * EXCLUDE (_values), ${source}, unnest(CAST(${textList(periods.map(({ date }) => date))} AS DATE[])) AS _date,
        unnest(${textList(periods.map((each) => each.header))}) AS _period FROM (${cells}))))`;
}
