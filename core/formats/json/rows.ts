import { plural } from '../../util/text.ts';
import { looksLikeNumber, looksLikeTime } from '../nested/tables.ts';
import { isPeriod, mapItems, sizeOf } from './records.ts';
import { ITEMS, type TableForm, type Visit } from './route.ts';
import {
  Container,
  isList,
  isObject,
  itemsOf,
  Malformed,
  toJson,
  toText,
  valueAt,
  whole,
  type Json,
} from './values.ts';

const NAMES_KEY = /col|field|head|name|variable|label|key|schema/i;
/** Where a column's description has its name, best first. */
const NAME_KEYS = ['fieldname', 'name', 'id', 'code', 'key', 'field', 'label', 'title', 'text'];
const SEARCH_DEPTH = 3;
/** Stands for the name of a column of Socrata's own bookkeeping, which changes with each upload. */
const HIDDEN = '\0';

/** Rows as lists, with their names elsewhere in the document, in the first row, or nowhere. */
export const listOfRows: TableForm = {
  kind: 'other',
  count: sizeOf,
  async *read(table, notes) {
    const rows = itemsOf(table.value).slice(0, 200).filter(isList);
    const [first] = rows;
    const given = first && ((await namesNear(table, first.size)) ?? (await namesNear(table, usualSize(rows))));
    const header = first && headerOf(first, rows.slice(1), given);
    if (header && !given) notes.add("the first row was taken for the columns' names");
    const names = given ?? header;
    const shown = names?.filter((name) => name !== HIDDEN);
    if (shown?.length !== names?.length) notes.add('the columns that the file marks as hidden were left out');
    // pandas writes the rows' labels beside them.
    const index = valueAt(table.parent?.value, 'index');
    const labels =
      given && isList(index) && index.size === sizeOf(table.value) ? itemsOf(await whole(index)) : undefined;

    let at = 0;
    const toRecord = (row: Json): Json => {
      const label = labels?.[at++];
      if (row instanceof Malformed) return row;
      if (!isList(row)) return new Malformed('expected a list', toJson(row), isObject(row) ? row.line : undefined);
      if (names && row.size !== names.length) {
        const problem = `has ${plural(row.size, 'value')} for ${plural(names.length, 'name')}`;
        return new Malformed(problem, toJson(row), row.line);
      }
      const keys = shown ?? row.items.map((_, place) => String(place));
      const items =
        names && shown?.length !== names.length ? row.items.filter((_, place) => names[place] !== HIDDEN) : row.items;
      const record =
        label === undefined ? new Container(items, keys) : new Container([label, ...items], ['index', ...keys]);
      record.line = row.line;
      return record;
    };
    let skip = header ? 1 : 0;
    for await (const records of mapItems(table, ITEMS, toRecord)) {
      yield records.slice(skip);
      if (records.length) skip = 0;
    }
  },
};

function usualSize(rows: readonly Container[]): number {
  return rows.map(({ size }) => size).sort((a, b) => a - b)[rows.length >> 1] ?? 0;
}

/** The first row as names, if it is a header. */
function headerOf(first: Container, rest: readonly Container[], given?: readonly string[]): string[] | undefined {
  const cells = first.items.map((cell) => cell ?? '');
  if (!cells.every((cell) => typeof cell === 'string')) return undefined;
  if (given) return given.every((name, place) => name === cells[place]) ? cells : undefined;
  const isValue = (cell: Json | undefined): boolean =>
    typeof cell === 'string' ? looksLikeNumber(cell) || looksLikeTime(cell) : cell != null;
  const below = (place: number): Json[] => rest.map(({ items }) => items[place] ?? null);
  // A year may head a column of numbers. Any other value in the first row shows that it is data.
  const isData = (cell: string, place: number): boolean =>
    isPeriod(cell)
      ? below(place).every((value) => typeof value === 'string' && isPeriod(value))
      : looksLikeNumber(cell);
  if (cells.some(isData)) return undefined;
  const headsValues = cells.some((cell, place) => {
    const values = below(place).filter((value) => value !== null && value !== '');
    if (!cell || !values.length) return false;
    return isValue(cell) ? values.every((value) => typeof value !== 'string') : values.every(isValue);
  });
  const isAllWords = cells.every((cell, place) => cell && !isValue(cell) && !below(place).includes(cell));
  return headsValues || isAllWords ? distinct(cells) : undefined;
}

/** The nearest list of as many column names as a row has values. */
async function namesNear(table: Visit, width: number): Promise<string[] | undefined> {
  for (let from = table; from.parent; from = from.parent) {
    const { value } = from.parent;
    if (typeof from.step === 'symbol' || !(value instanceof Container)) continue;
    // The members just before the rows come first, since a document with several tables gives each its names there.
    const [members, at] = [value.entries(), value.items.indexOf(from.value)];
    const beside = [...members.slice(0, at).reverse(), ...members.slice(at + 1)];
    const lists = [...listsIn(beside, 1)].filter(({ list }) => list.size === width);
    for (const { list } of lists.sort((a, b) => a.order - b.order)) {
      const names = itemsOf(await whole(list)).map(nameOf);
      if (names.every((name) => name !== undefined)) return distinct(names);
    }
  }
  return undefined;
}

function* listsIn(members: readonly [string, Json][], depth: number): Iterable<{ list: Container; order: number }> {
  for (const [key, value] of members) {
    if (isList(value) && NAMES_KEY.test(key) && !/type|unit|format|desc|color/i.test(key))
      yield { list: value, order: depth + (/col|field|head/i.test(key) ? 0 : SEARCH_DEPTH) };
    else if (isObject(value) && depth < SEARCH_DEPTH) yield* listsIn(value.entries(), depth + 1);
  }
}

function nameOf(column: Json): string | undefined {
  if (isList(column)) return undefined;
  if (!isObject(column)) return toText(column) ?? undefined;
  if (itemsOf(column.get('flags')).includes('hidden')) return HIDDEN;
  const members = new Map(column.entries().map(([key, value]) => [key.toLowerCase(), value]));
  return NAME_KEYS.map((key) => members.get(key)).find((name): name is string => typeof name === 'string' && !!name);
}

/** Names that tell the columns apart: a missing one is its position, and a repeated one is numbered. */
export function distinct(names: readonly string[]): string[] {
  const taken = new Set<string>();
  return names.map((given, place) => {
    const base = given || String(place);
    let name = base;
    for (let count = 2; taken.has(name) && base !== HIDDEN; count++) name = `${base} (${count})`;
    taken.add(name);
    return name;
  });
}
