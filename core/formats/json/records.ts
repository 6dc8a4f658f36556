import { shareOf, tally } from '../../util/lists.ts';
import { looksLikeNumber, looksLikeTime } from '../nested/tables.ts';
import { allFrom, ITEMS, MEMBERS, type TableForm, type Visit } from './route.ts';
import {
  isContainer,
  isList,
  isObject,
  Malformed,
  Numeral,
  objectOf,
  toJson,
  whole,
  type Container,
  type Json,
} from './values.ts';

export const sizeOf = (value: Json | undefined): number => (isContainer(value) ? value.size : 0);

/** The value if it is an object, and otherwise why it is no record. */
export function asRecord(value: Json): Container | Malformed {
  if (isObject(value) || value instanceof Malformed) return value;
  if (isList(value)) return new Malformed('expected an object, but found a list', toJson(value), value.line);
  return new Malformed('expected an object, but found a single value', toJson(value));
}

/** Reads what each step leads to in full, and turns it into a record. */
export async function* mapItems(
  table: Visit,
  step: typeof ITEMS | typeof MEMBERS,
  toRecord: (value: Json) => Json,
): AsyncIterable<Visit[]> {
  const { value } = table;
  if (value !== null && value !== '' && !isContainer(value)) yield [{ value: asRecord(value), parent: table, step }];
  else {
    for await (const visits of allFrom(table, step)) {
      for (const visit of visits)
        visit.value = toRecord(isContainer(visit.value) && visit.value.reread ? await whole(visit.value) : visit.value);
      yield visits;
    }
  }
}

const named = (value: Json): Json => (isObject(value) ? value : objectOf([['value', value]]));

export const listOfObjects: TableForm = {
  kind: 'records',
  count: (table) => (isObject(table) ? 1 : sizeOf(table)),
  read: (table) => mapItems(table, ITEMS, asRecord),
};

export const listOfValues: TableForm = { kind: 'other', count: sizeOf, read: (table) => mapItems(table, ITEMS, named) };

export const singleObject: TableForm = { ...listOfObjects, kind: 'single' };

export const isPeriod = (key: string): boolean => looksLikeTime(key) || /^(1[6-9]|2[01])\d\d$/.test(key);

/** Whether an object's keys are dates or numbers. */
export function hasDataKeys({ keys = [] }: Container): boolean {
  return shareOf(keys.slice(0, 200), (key) => isPeriod(key) || looksLikeNumber(key)) >= 0.9;
}

/** Whether an object's keys are data, such as dates, codes or places, and not the names of fields. */
export function isKeyed(object: Container): boolean {
  if (hasDataKeys(object)) return true;
  const keys = object.keys?.slice(0, 200) ?? [];
  const items = object.items.slice(0, 200).filter((item) => item !== null);
  if (items.length >= 8 && items.every((item) => item instanceof Numeral))
    return shareOf(keys, (key) => /^([A-Z]{2,3}|[A-Z]{6})$/.test(key)) >= 0.9;

  const records = items.map((item) => (isList(item) ? item.items[0] : item)).filter(isObject);
  const areCodes = keys.every((key) => /^[^a-z]+$|\d{3}/.test(key));
  if (records.length < (areCodes ? 2 : 4) || !items.every(isContainer)) return false;
  if (!items.every(isList) && !items.every(isObject)) return false;
  const counts = tally(records.flatMap((record) => record.keys));
  const usual = Math.max(2, records.length / 2);
  const isAlike = (record: Container): boolean =>
    hasDataKeys(record) || shareOf(record.keys ?? [], (key) => (counts.get(key) ?? 0) >= usual) >= 0.6;
  return shareOf(records, isAlike) >= 0.8;
}

export const keyedObject: TableForm = {
  kind: 'keyed',
  count: sizeOf,
  read: (table) => mapItems(table, MEMBERS, named),
};
