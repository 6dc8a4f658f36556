import { formatCount } from '../../util/text.ts';
import { categoriesAt, cellsIn, cubeFields, dimensionWith, type Dimension } from '../nested/cube.ts';
import { mapItems, sizeOf } from './records.ts';
import { ShapeError, allFrom, ITEMS, MEMBERS, type TableForm } from './route.ts';
import { distinct } from './rows.ts';
import {
  Container,
  isContainer,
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

export const isJsonStat = (object: Container): boolean =>
  isContainer(object.get('value')) &&
  isList(object.get('id') ?? valueAt(object, 'dimension', 'id')) &&
  isObject(object.get('dimension'));

/** A JSON-stat dataset, of version 1 or 2: a row for each cell of the cube. */
export const jsonStat: TableForm = {
  kind: 'other',
  count: (dataset) => sizeOf(valueAt(dataset, 'value')),
  async *read(table) {
    const described = await whole(valueAt(table.value, 'dimension'));
    const ids = itemsOf(valueAt(table.value, 'id') ?? valueAt(described, 'id')).map((id) => toText(id) ?? '');
    const dimensions = ids.map((id) => dimensionOf(id, valueAt(described, id, 'category')));
    const cells = cellsIn(dimensions);
    const values = valueAt(table.value, 'value') ?? null;
    if (isList(values) && values.size && values.size !== cells)
      throw new ShapeError(`the JSON-stat has ${formatCount(values.size)} values for ${formatCount(cells)} cells`);

    const status = await whole(valueAt(table.value, 'status'));
    const statuses = new Map(isObject(status) ? status.entries() : []);
    const statusAt = (cell: number): Json | undefined => {
      if (isList(status)) return status.items[status.size > 1 ? cell : 0];
      return isObject(status) ? statuses.get(String(cell)) : status;
    };
    const keys = distinct(cubeFields(dimensions));

    const recordOf = (cell: number, value: Json): Json => {
      if (!Number.isInteger(cell) || cell < 0 || cell >= cells)
        return new Malformed('its position is outside the JSON-stat cube', toJson(value));
      const items: Json[] = categoriesAt(dimensions, cell);
      items.push(value);
      // With no status in the file there is no such field.
      if (status !== null) items.push(statusAt(cell) ?? null);
      statuses.delete(String(cell));
      return new Container(items, keys.slice(0, items.length));
    };
    const visitOf = (cell: number, value: Json) =>
      ({ value: recordOf(cell, value), parent: table, step: ITEMS }) as const;
    let next = 0;
    for await (const visits of allFrom({ value: values }, isList(values) ? ITEMS : MEMBERS))
      yield visits.map(({ key, value }) => visitOf(key === undefined ? next++ : Number(key), value));
    // A sparse cube gives a confidential cell only its status.
    yield [...statuses.keys()].map((cell) => visitOf(Number(cell), null));
  },
};

function dimensionOf(id: string, category: Json | undefined): Dimension<Json> {
  const [index, label] = [valueAt(category, 'index'), valueAt(category, 'label')];
  const labelOf = new Map(isObject(label) ? label.entries() : []);
  const listed = isList(index) ? index.items.map((code) => toText(code) ?? '') : [...labelOf.keys()];
  const ordered = isObject(index)
    ? index.entries().map(([code, place]) => ({ code, place: Number(toText(place)) }))
    : listed.map((code, place) => ({ code, place }));
  ordered.sort((a, b) => a.place - b.place);
  if (!isContainer(index ?? label) || ordered.some(({ place }, at) => place !== at))
    throw new ShapeError(`the JSON-stat does not list the categories of its dimension "${id}" in order`);
  const codes = ordered.map(({ code }) => code);
  const labels = codes.map((code) => labelOf.get(code) ?? code);
  return dimensionWith(id, codes, labels);
}

export const isPxJson = (object: Container): boolean =>
  isObject(valueAt(object, 'columns', 0)) &&
  isList(valueAt(object, 'data', 0, 'key')) &&
  isList(valueAt(object, 'data', 0, 'values'));

/** PxWeb's own JSON. A row's `key` has the columns that are not of type `c`, and its `values` the others. */
export const pxJson: TableForm = {
  kind: 'other',
  count: (table) => sizeOf(valueAt(table, 'data')),
  async *read(table) {
    const columns = itemsOf(valueAt(table.value, 'columns'));
    const isMeasure = (column: Json): boolean => valueAt(column, 'type') === 'c';
    const nameOf = (column: Json, key: string): string => toText(valueAt(column, key) ?? valueAt(column, 'code')) ?? '';
    const dimensions = columns.filter((column) => !isMeasure(column)).map((column) => nameOf(column, 'code'));
    const keys = distinct([...dimensions, ...columns.filter(isMeasure).map((column) => nameOf(column, 'text'))]);
    yield* mapItems({ ...table, value: valueAt(table.value, 'data') ?? null }, ITEMS, (row) => {
      const [key, values] = [itemsOf(valueAt(row, 'key')), itemsOf(valueAt(row, 'values'))];
      if (key.length === dimensions.length && key.length + values.length === keys.length)
        return new Container([...key, ...values], keys);
      return new Malformed('its key and values do not match the columns', toJson(row));
    });
  },
};
