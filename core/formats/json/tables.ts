import { InputError } from '../../util/errors.ts';
import { range } from '../../util/lists.ts';
import type { OpenOptions, Candidate } from '../format.ts';
import { lacksDate, noSuchTable, otherNames, traitsOf } from '../nested/tables.ts';
import { errorIn } from './error-document.ts';
import { Fields } from './fields.ts';
import { isJsonStat, isPxJson, jsonStat, pxJson } from './json-stat.ts';
import { parallelLists, parallelObjects } from './parallel.ts';
import { isKeyed, keyedObject, listOfObjects, listOfValues, singleObject, sizeOf } from './records.ts';
import { ITEMS, MEMBERS, nameOf, resolve, stepFrom, type TableForm, type RouteStep, type Visit } from './route.ts';
import { listOfRows } from './rows.ts';
import { isSdmx, sdmx } from './sdmx.ts';
import { isContainer, isList, isObject, itemsOf, Malformed, toText, type Container, type Json } from './values.ts';

/** Where a table is in a document, and how it is laid out. */
interface Table {
  name: string;
  route: RouteStep[];
  form: TableForm;
  /** The first values at the end of the route. */
  samples: Visit[];
}

export interface Found extends Table, Candidate {
  fields: Fields;
}

const SAMPLE = 200;
/** Paths that are looked at. Only a document whose keys are data in disguise has more. */
const MAX_PATHS = 2000;
const TUPLE_SIZE = 5;
/** GeoJSON's and Esri's. Their lists of points are never the table. */
const GEOMETRY_KEY = /^(coordinates|geometries|bbox|crs|rings|paths|spatialReference)$/;

/** The table that `table` names, or else the main one. */
export async function chooseTable(
  file: string,
  top: Container,
  { table, hasEnough, headers, rankTables }: OpenOptions,
): Promise<Found & { others: string[]; doubt?: string }> {
  const fits = hasEnough && ((found: Found) => hasEnough(found.fields.list(headers).map(({ name }) => name)));
  const { tables, doubt } = rankTables(await findTables(top), fits);
  const [main] = tables;
  const error = main && main.rows > 0 && fits?.(main) ? undefined : errorIn(top, tables);
  if (error) throw new InputError(file, undefined, `holds an error message, not data: ${error}`);

  const chosen =
    table === undefined ? main : (tables.find(({ name }) => name === table) ?? (await tableAt(top, table)));
  if (!chosen && table !== undefined) throw noSuchTable(file, table, tables);
  if (!chosen) throw new InputError(file, undefined, 'the JSON holds no records');
  return { ...chosen, others: otherNames(tables, chosen.name), doubt: table === undefined ? doubt : undefined };
}

async function tableAt(top: Container, name: string): Promise<Found | undefined> {
  // JSONPath's spelling is taken too.
  const path = name
    .replace(/\[\*?\]/g, '')
    .replace(/\[(\d+)\]/g, '.$1')
    .replace(/^\$?\.|^\$$/, '');
  const found = resolve([{ value: top }], path);
  if (!found) return undefined;
  const { route, visits } = found;
  if (!visits.some(({ value }) => value === null || isContainer(value))) return undefined;
  const samples = visits.slice(0, SAMPLE);
  return describe({ name, route, samples, form: formOf(samples.map(({ value }) => value)) ?? listOfObjects }, 1);
}

/** A short list that is no table but holds one, as in `[meta, rows]`. */
function isTuple({ size, items }: Container): boolean {
  const isRows = (item: Json): boolean => isList(item) && items.length > 1 && item.items.every(isContainer);
  if (size === 2 && isObject(items[0]) && items[1] === null) return true;
  return size <= TUPLE_SIZE && items.some(isRows) && !items.every((item) => isList(item) || item instanceof Malformed);
}

function firstItems(lists: readonly Container[]): Json[] {
  const each = Math.ceil(SAMPLE / lists.length);
  return lists
    .flatMap(({ items }) => items.slice(0, each))
    .filter((item) => item !== null && !(item instanceof Malformed));
}

/** How the values at one path hold a table. Undefined if they only hold values that do. */
function formOf(values: readonly Json[]): TableForm | undefined {
  const lists = values.filter(isList);
  if (lists.length) {
    if (lists.every(isTuple)) return undefined;
    const items = firstItems(lists);
    const [objects, rows] = [items.filter(isObject), items.filter(isList)];
    if (2 * objects.length >= items.length) return listOfObjects;
    if (2 * rows.length < items.length) return listOfValues;
    return rows.every((row) => row.items.every(isContainer)) ? undefined : listOfRows;
  }
  const objects = values.filter(isObject);
  const largest = objects.reduce<Container | undefined>((a, b) => (a && a.size >= b.size ? a : b), undefined);
  if (!largest) return undefined;
  if (isJsonStat(largest)) return jsonStat;
  if (isSdmx(largest)) return sdmx;
  if (isPxJson(largest)) return pxJson;
  return parallelObjects(largest) ?? (isKeyed(largest) ? keyedObject : (parallelLists(objects) ?? singleObject));
}

async function findTables(top: Container): Promise<Found[]> {
  const found: Found[] = [];
  // Level by level, so that the limit never costs a table near the top. `count` is how many values the samples stand for.
  const queue: { route: RouteStep[]; samples: Visit[]; count: number; parent?: Found }[] = [
    { route: [], samples: [{ value: top }], count: 1 },
  ];
  for (const { route, samples, count, parent } of queue) {
    const values = samples.map(({ value }) => value);
    if (route.length && values.some(isGeometry)) continue;
    const form = formOf(values);
    const scale = count / samples.length;
    // An object inside a record is part of that record. Outside, only the top one can stand for the file.
    const isTable = form && (form.kind !== 'single' || !route.length);
    const table = isTable ? await describe({ name: nameOf(route), route, form, samples }, scale, parent) : undefined;
    if (table) found.push(table);
    if (form === jsonStat || form === sdmx || form === pxJson || form === listOfRows) continue;

    for (const step of stepsInto(values, form)) {
      if (queue.length >= MAX_PATHS) break;
      const all = samples.flatMap((visit) => stepFrom(visit, step).slice(0, SAMPLE));
      const inner = all.filter(({ value }) => isContainer(value)).slice(0, SAMPLE);
      const total =
        typeof step === 'symbol' ? values.reduce<number>((sum, value) => sum + sizeOf(value), 0) : all.length;
      if (inner.length)
        queue.push({ route: [...route, step], samples: inner, count: total * scale, parent: table ?? parent });
    }
  }
  return found;
}

function isGeometry(value: Json): boolean {
  const lists = isObject(value) ? value.entries().filter(([, member]) => isContainer(member)) : [];
  return lists.length > 0 && lists.every(([key]) => GEOMETRY_KEY.test(key));
}

function stepsInto(values: readonly Json[], form: TableForm | undefined): RouteStep[] {
  const lists = values.filter(isList);
  if (lists.length) return lists.every(isTuple) ? range(0, TUPLE_SIZE) : [ITEMS];
  if (form?.kind === 'keyed') return [MEMBERS];
  const isColumn = (value: Json): boolean => form?.kind === 'other' && !itemsOf(value).some(isContainer);
  const members = values.filter(isObject).flatMap((object) => object.entries());
  return [...new Set(members.filter(([, value]) => isContainer(value) && !isColumn(value)).map(([key]) => key))];
}

async function describe(table: Table, scale: number, parent?: Found): Promise<Found> {
  const { form, samples } = table;
  const records: Visit[] = [];
  for (const sample of samples) {
    // A large document's top object is not read whole just to be measured.
    const batches = form.kind === 'single' ? [stepFrom(sample, ITEMS)] : form.read(sample, new Set());
    for await (const batch of batches) if (records.push(...batch.slice(0, SAMPLE)) >= SAMPLE) break;
    if (records.length >= SAMPLE) break;
  }
  const values = records.slice(0, 20).map(({ key, value }) => {
    const own = [...scalarsOf(value)];
    return key === undefined ? own : [...own, ['key id', key] as const];
  });
  const traits = traitsOf(values.flat());
  const fields = new Fields(lacksDate(traits));
  for (const record of records) fields.add(record);
  return {
    ...table,
    ...traits,
    rows: scale * samples.reduce((sum, { value }) => sum + form.count(value), 0),
    width: Math.max(0, ...values.map(({ length }) => length)),
    parent,
    fields,
  };
}

/** A record's single values by their keys, without those of the tables inside it. */
function* scalarsOf(record: Json): Iterable<readonly [string, string]> {
  for (const [key, value] of isObject(record) ? record.entries() : []) {
    if (!isContainer(value)) yield [key, toText(value) ?? ''];
    else if (isObject(value) && formOf([value])?.kind === 'single') yield* scalarsOf(value);
  }
}
