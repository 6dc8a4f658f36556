import { chunks } from '../../util/lists.ts';
import { formatCount, someOf } from '../../util/text.ts';
import { hasDataKeys, sizeOf } from './records.ts';
import { MEMBERS, type TableForm, type Visit } from './route.ts';
import { distinct } from './rows.ts';
import {
  Container,
  isContainer,
  isList,
  isObject,
  itemsOf,
  Malformed,
  objectOf,
  toJson,
  whole,
  type Json,
} from './values.ts';

interface Column {
  name: string;
  list: Container;
}

/** With more series than this, their keys are taken for data, such as countries, and not for columns. */
const KEYED_COLUMNS = 40;
const BATCH = 1000;

const holdsValues = (value: Json | undefined): value is Container =>
  isContainer(value) && !value.items.slice(0, 50).some(isContainer);

/** The lists of values in an object, and in the objects and named series within it. */
function listsIn(object: Container, prefix = '', depth = 0): Column[] {
  return object.entries().flatMap(([key, value]): Column[] => {
    const name = prefix + key;
    if (key === 'bbox') return [];
    if (isList(value) && holdsValues(value)) return [{ name, list: value }];
    if (!isContainer(value) || depth > 2 || value.size > KEYED_COLUMNS) return [];
    if (value.keys) return listsIn(value, `${name}.`, depth + 1);
    return value.items.filter(isObject).flatMap((series, at) => {
      const label = series.get('name') ?? series.get('label');
      const step = typeof label === 'string' ? `${label}.` : value.size > 1 ? `${at}.` : '';
      return listsIn(series, `${name}.${step}`, depth + 1);
    });
  });
}

/** The lists that make up the object's table: those as long as its own longest one. */
function columnsOf(object: Json): { columns: Column[]; lists: Column[] } {
  if (!isObject(object)) return { columns: [], lists: [] };
  const own: Json[] = object.items.filter((item) => isList(item) && holdsValues(item));
  const longest = own.reduce<number>((most, list) => Math.max(most, sizeOf(list)), 0);
  const lists = longest ? listsIn(object) : [];
  const equal = lists.filter(({ list }) => list.size === longest);
  // A longest list with no equal, beside one that is nearly as long, is a table with a fault.
  const near = lists.filter(({ list }) => own.includes(list) && list.size > longest / 2);
  return { columns: equal.length > 1 ? equal : near, lists };
}

/** An object with a list for each column. `samples` are the first such objects of the document. */
export function parallelLists(samples: readonly Container[]): TableForm | undefined {
  const found = samples.slice(0, 20).map((sample) => columnsOf(sample).columns);
  if (!found.some((columns) => columns.length > 1)) return undefined;
  const known = new Set(found.flat().map(({ name }) => name));
  return {
    kind: 'other',
    count: (table) => columnsOf(table).columns[0]?.list.size ?? 0,
    async *read(table, notes) {
      if (table.value instanceof Malformed) return yield [{ value: table.value, parent: table, step: '' }];
      const { columns: own, lists } = columnsOf(table.value);
      const columns = lists.filter((list) => own.includes(list) || (known.has(list.name) && list.list.size));
      const leftOut = lists.filter((list) => !columns.includes(list) && list.list.size).map(({ name }) => name);
      if (leftOut.length) notes.add(`lists of another length were left out: ${someOf(leftOut)}`);

      const [first] = columns;
      const odd = columns.find(({ list }) => list.size !== first?.list.size);
      const sized = ({ name, list }: Column): string => `${name} has ${formatCount(list.size)}`;
      const problem = first && odd && `its lists differ in length: ${sized(first)}, and ${sized(odd)}`;
      const keys = distinct(columns.map(({ name }) => name));
      const beside = isObject(table.value) ? table.value.entries().filter(([, value]) => !isContainer(value)) : [];
      const parent: Visit = { ...table, value: objectOf(beside) };
      for await (const rows of zip(columns.map(({ list }) => list))) {
        const records = rows.map((row) => new Container(row, keys));
        yield records.map((record) => ({
          value: problem ? new Malformed(problem, toJson(record)) : record,
          parent,
          step: '',
        }));
      }
    },
  };
}

/** The lists side by side, as far as the longest one goes. */
async function* zip(lists: readonly Container[]): AsyncIterable<Json[][]> {
  const cursors = lists.map((list) => ({ source: list.batches()[Symbol.asyncIterator](), items: [] as Json[], at: 0 }));
  for (let left = Math.max(0, ...lists.map(({ size }) => size)); left > 0; left -= BATCH) {
    const rows = Array.from({ length: Math.min(left, BATCH) }, (): Json[] => []);
    for (const cursor of cursors) {
      for (const row of rows) {
        while (cursor.at === cursor.items.length) {
          const next = await cursor.source.next();
          [cursor.items, cursor.at] = [next.done ? [null] : next.value.items, 0];
        }
        const item = cursor.items[cursor.at++] ?? null;
        row.push(isContainer(item) ? await whole(item) : item);
      }
    }
    yield rows;
  }
}

/** An object with an object for each column, all keyed by the same dates or row numbers. */
export function parallelObjects(first: Container): TableForm | undefined {
  const isColumn = (item: Json): boolean => isObject(item) && holdsValues(item) && hasDataKeys(item);
  if (first.size < 2 || first.size > KEYED_COLUMNS || hasDataKeys(first) || !first.items.every(isColumn))
    return undefined;
  return {
    kind: 'other',
    count: (table) => Math.max(0, ...itemsOf(table).map(sizeOf)),
    async *read(table) {
      if (table.value instanceof Malformed) return yield [{ value: table.value, parent: table, step: MEMBERS }];
      const object = await whole(table.value);
      if (!isObject(object)) return;
      const rows = new Map<string, Json[]>();
      object.items.forEach((column, place) => {
        for (const [key, value] of isContainer(column) ? column.entries() : []) {
          const row = rows.get(key) ?? object.items.map(() => null);
          row[place] = value;
          rows.set(key, row);
        }
      });
      for (const batch of chunks([...rows], BATCH))
        yield batch.map(([key, row]) => ({
          value: new Container(row, object.keys),
          parent: table,
          step: MEMBERS,
          key,
        }));
    },
  };
}
