import { chunks } from '../../util/lists.ts';
import { isContainer, isList, isObject, Malformed, valueAt, type Container, type Json } from './values.ts';

/** Each item of a list. An object in a list's place is its only item, as in JSON that was made from XML. */
export const ITEMS: unique symbol = Symbol('items');
/** Each member of an object whose keys are data. */
export const MEMBERS: unique symbol = Symbol('members');

export type RouteStep = string | number | typeof ITEMS | typeof MEMBERS;

/** A value, with the way to it from the top of the document. */
export interface Visit {
  value: Json;
  parent?: Visit;
  step?: RouteStep;
  /** Its key, after a `MEMBERS` step. */
  key?: string;
}

const BATCH = 1000;

/** The dotted path. A list takes no segment unless it is the last step, and the top is `.`. */
export function nameOf(route: readonly RouteStep[]): string {
  const named = route.filter((step, at) => step !== ITEMS || at === route.length - 1);
  return named.map((step) => (typeof step === 'symbol' ? '*' : step)).join('.') || '.';
}

/** What one step leads to, among the items in memory or those of a batch. */
export function stepFrom(parent: Visit, step: RouteStep, value: Json = parent.value): Visit[] {
  if (value instanceof Malformed) return [{ value, parent, step }];
  if (!isContainer(value)) return [];
  if (step === MEMBERS) return value.entries().map(([key, item]) => ({ value: item, parent, step, key }));
  if (step === ITEMS) return (value.keys ? [value] : value.items).map((item) => ({ value: item, parent, step }));
  const item = valueAt(value, step);
  return item === undefined ? [] : [{ value: item, parent, step }];
}

/** All that one step leads to, some at a time. */
export async function* allFrom(parent: Visit, step: RouteStep): AsyncIterable<Visit[]> {
  const { value } = parent;
  if (step === MEMBERS ? isContainer(value) : step === ITEMS && isList(value)) {
    for await (const batch of (value as Container).batches()) yield* chunks(stepFrom(parent, step, batch), BATCH);
  } else yield stepFrom(parent, step);
}

export async function* walk(from: Visit, [step, ...rest]: readonly RouteStep[]): AsyncIterable<Visit> {
  if (step === undefined) return yield from;
  for await (const visits of allFrom(from, step)) for (const visit of visits) yield* walk(visit, rest);
}

/** The route that a dotted path means in this document, and what it leads to in memory. Keys may hold dots. */
export function resolve(visits: Visit[], path: string): { route: RouteStep[]; visits: Visit[] } | undefined {
  if (!path) return { route: [], visits };
  const follow = (step: RouteStep, rest: string): ReturnType<typeof resolve> => {
    const next = visits.flatMap((visit) => stepFrom(visit, step));
    const found = next.length ? resolve(next, rest) : undefined;
    return found && { route: [step, ...found.route], visits: found.visits };
  };
  const values = visits.map(({ value }) => value);
  const segments = path.split('.');
  const [first = '', afterFirst] = [segments[0], segments.slice(1).join('.')];

  if (values.some(isList)) {
    if (first === '*') return follow(ITEMS, afterFirst);
    return (/^\d+$/.test(first) ? follow(Number(first), afterFirst) : undefined) ?? follow(ITEMS, path);
  }
  if (!values.some(isObject)) return undefined;
  for (let count = 1; count <= segments.length; count++) {
    const key = segments.slice(0, count).join('.');
    const isThere = values.some((value) => valueAt(value, key) !== undefined);
    const found = isThere ? follow(key, segments.slice(count).join('.')) : undefined;
    if (found) return found;
  }
  return first === '*' ? follow(MEMBERS, afterFirst) : undefined;
}

/** One way in which JSON holds a table. */
export interface TableForm {
  kind: 'records' | 'keyed' | 'single' | 'other';
  /** About how many records this value holds. */
  count(table: Json): number;
  /** The records, each as an object or as `Malformed`. A guess adds a note. */
  read(table: Visit, notes: Set<string>): AsyncIterable<Visit[]>;
}

/** A document of a known kind that cannot be read as that kind. */
export class ShapeError extends Error {}
