import { sizeOf } from './records.ts';
import { ShapeError, allFrom, ITEMS, MEMBERS, walk, type TableForm, type Visit } from './route.ts';
import {
  isContainer,
  isList,
  isObject,
  itemsOf,
  Malformed,
  objectOf,
  toJson,
  toText,
  valueAt,
  whole,
  type Container,
  type Json,
} from './values.ts';

type Entry = readonly [string, Json];

/** A dimension, an attribute or a measure. The data gives a place in its `values`, or else the value itself. */
interface Component {
  id: string;
  values?: Entry[][];
  fallback: Json;
}

class OutOfRange extends Error {}

export const isSdmx = (object: Container): boolean =>
  isList(object.get('dataSets')) &&
  !itemsOf(valueAt(object, 'dataSets')).some(isList) &&
  isContainer(object.get('structure') ?? object.get('structures'));

/** An SDMX-JSON data message, of version 1 or 2: a row for each observation. */
export const sdmx: TableForm = {
  kind: 'other',
  count(message) {
    const holders = itemsOf(valueAt(message, 'dataSets')).flatMap((set) => [set, ...itemsOf(valueAt(set, 'series'))]);
    return holders.reduce<number>((sum, holder) => sum + sizeOf(valueAt(holder, 'observations')), 0);
  },
  async *read(table, notes) {
    const structures = await whole(valueAt(table.value, 'structures') ?? valueAt(table.value, 'structure'));
    for await (const { value: set } of walk(table, ['dataSets', ITEMS])) {
      if (/^delete$/i.test(toText(valueAt(set, 'action')) ?? ''))
        throw new ShapeError('the SDMX-JSON is a list of changes with deletions. Ask the publisher for the whole data');
      if (sizeOf(valueAt(set, 'dimensionGroupAttributes')))
        notes.add("SDMX-JSON's attributes of dimension groups were left out");
      const structure = isList(structures) ? structures.items[Number(toText(valueAt(set, 'structure')))] : structures;
      if (!isObject(valueAt(structure, 'dimensions'))) throw new ShapeError('the SDMX-JSON describes no dimensions');
      for await (const records of recordsOf(set, structure ?? null))
        yield records.map((value): Visit => ({ value, parent: table, step: ITEMS }));
    }
  },
};

async function* recordsOf(set: Json, structure: Json): AsyncIterable<Json[]> {
  const [dimensions, attributes] = [levelsOf(structure, 'dimensions'), levelsOf(structure, 'attributes')];
  const measures = isObject(valueAt(structure, 'measures'))
    ? levelsOf(structure, 'measures').observation
    : [{ id: 'OBS_VALUE', fallback: null }];
  const observed = [...measures, ...attributes.observation];
  const attributesOf = (holder: Json, level: Component[]): Entry[] =>
    decode(level, itemsOf(valueAt(holder, 'attributes')));

  /** What the observations of a data set or a series have in common: the entries before their own, and those after. */
  function labelsOf(holder: Json, seriesKey?: string): [Entry[], Entry[]] {
    const before = decode(dimensions.dataSet, Array<Json>(dimensions.dataSet.length).fill('0'));
    if (seriesKey === undefined) return [before, attributesOf(set, attributes.dataSet)];
    return [
      [...before, ...decodeKey(dimensions.series, seriesKey)],
      [...attributesOf(holder, attributes.series), ...attributesOf(set, attributes.dataSet)],
    ];
  }

  async function* observationsOf(holder: Json, seriesKey?: string): AsyncIterable<Json[]> {
    let labels: [Entry[], Entry[]] | undefined;
    for await (const visits of allFrom({ value: valueAt(holder, 'observations') ?? null }, MEMBERS)) {
      yield visits.map(({ key = '', value }) => {
        try {
          const [before, after] = (labels ??= labelsOf(holder, seriesKey));
          const own = [...decodeKey(dimensions.observation, key), ...decode(observed, itemsOf(value))];
          return objectOf([...before, ...own, ...after]);
        } catch (error) {
          if (!(error instanceof OutOfRange)) throw error;
          return new Malformed(error.message, toJson(objectOf([[key, value]])));
        }
      });
    }
  }
  yield* observationsOf(set);
  for await (const { key, value } of walk({ value: set }, ['series', MEMBERS])) yield* observationsOf(value, key);
}

function levelsOf(structure: Json, kind: string): Record<'dataSet' | 'series' | 'observation', Component[]> {
  const at = (level: string): Component[] =>
    itemsOf(valueAt(structure, kind, level) ?? valueAt(structure, kind, level.toLowerCase())).map(componentOf);
  return { dataSet: at('dataSet'), series: at('series'), observation: at('observation') };
}

function componentOf(described: Json): Component {
  const id = toText(valueAt(described, 'id')) ?? '';
  const listed = valueAt(described, 'values');
  const fallback = valueAt(described, 'default') ?? null;
  if (!isList(listed)) return { id, fallback };
  const values = listed.items.map((item) => {
    const name = valueAt(item, 'name') ?? null;
    return { name, code: valueAt(item, 'id') ?? valueAt(item, 'value') ?? valueAt(item, 'values') ?? name };
  });
  const hasLabels = values.some(({ code, name }) => name !== null && name !== code) && !/^TIME_PERIOD$/i.test(id);
  const entriesOf = ({ code, name }: { code: Json; name: Json }): Entry[] => [
    [id, code],
    ...(hasLabels ? [[`${id}.label`, name] as const] : []),
  ];
  return { id, fallback, values: values.map(entriesOf) };
}

function decodeKey(dimensions: readonly Component[], key: string): Entry[] {
  const places = key ? key.split(':') : [];
  if (places.length !== dimensions.length) throw new OutOfRange(`the key ${key} does not match the dimensions`);
  return decode(dimensions, places);
}

function decode(components: readonly Component[], given: readonly Json[]): Entry[] {
  return components.flatMap(({ id, values, fallback }, at): Entry[] => {
    const value = given[at] ?? null;
    if (value === null) return values?.find((entries) => entries[0]?.[1] === fallback) ?? [[id, fallback]];
    if (!values?.length) return [[id, value]];
    const found = values[Number(toText(value) || NaN)];
    if (!found) throw new OutOfRange(`${id} has no value at position ${toText(value)}`);
    return found;
  });
}
