import { orUndefined } from '../../util/errors.ts';

// What paging needs to know about a JSON answer. Reading its records is the format's job.

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

export function startsLikeJson(bytes: Uint8Array): boolean {
  return /^\s*[{[]/.test(new TextDecoder().decode(bytes.subarray(0, 256)));
}

/** Parses the bytes. Returns undefined if they are not one JSON object or array. */
export function parseJson(bytes: Uint8Array): object | undefined {
  return startsLikeJson(bytes) ? orUndefined(() => JSON.parse(new TextDecoder().decode(bytes)) as object) : undefined;
}

function childOf(parent: Record<string, unknown>, key: string): unknown {
  if (!Array.isArray(parent)) return Object.hasOwn(parent, key) ? parent[key] : undefined;
  return /^-?\d+$/.test(key) ? parent.at(Number(key)) : parent.find((item) => isObject(item) && item.rel === key);
}

/** The value at a dotted path. In a list, a step is an index (-1 is the last) or a link's `rel`. A key may hold dots. */
export function valueAt(value: unknown, path: string): unknown {
  if (!path || value === null) return value;
  if (!isObject(value)) return undefined;
  const steps = path.split('.');
  for (let taken = 1; taken <= steps.length; taken++) {
    const child = childOf(value, steps.slice(0, taken).join('.'));
    if (child !== undefined) return valueAt(child, steps.slice(taken).join('.'));
  }
  return undefined;
}

/** Reads a count from a number or from text, since some APIs write their counts as text. */
export function asCount(value: unknown): number | undefined {
  return (typeof value === 'number' || typeof value === 'string') && /^\d+$/.test(`${value}`)
    ? Number(value)
    : undefined;
}

const MAX_DEPTH = 6;

/** Whether the value is `[metadata, records]`, and not itself a list of records. */
function isEnvelope(list: unknown[]): boolean {
  return list.length === 2 && !Array.isArray(list[0]) && Array.isArray(list[1]);
}

function isLinkList(list: unknown[]): boolean {
  return list.length > 0 && list.every((item) => isObject(item) && typeof item.rel === 'string' && 'href' in item);
}

/** Every value of a document with its path, except for what is inside lists of records. */
export function* outline(value: unknown, path: string[] = []): Iterable<{ path: string[]; value: unknown }> {
  if (Array.isArray(value) && isLinkList(value)) {
    for (const link of value as { rel: string }[]) yield* outline(link, [...path, link.rel]);
  } else if (isObject(value) && path.length < MAX_DEPTH && (!Array.isArray(value) || isEnvelope(value))) {
    for (const [key, child] of Object.entries(value)) yield* outline(child, [...path, key]);
  } else {
    yield { path, value };
  }
}

/** The document's lists of objects. */
export function listsIn(document: object): { path: string; length: number }[] {
  return [...outline(document)].flatMap(({ path, value }) =>
    Array.isArray(value) && value.every(isObject) ? { path: path.join('.'), length: value.length } : [],
  );
}

/** Where CKAN and ArcGIS have their records, beside a list of fields. */
const USUAL_PATHS = ['result.records', 'features'];

/** The path of the records: `table`, or else the document's only list of records. Undefined if there is no such list. */
export function recordsPath(document: object, table: string | undefined): string | undefined {
  if (table !== undefined) {
    const path = table === '.' ? '' : table;
    const records = valueAt(document, path);
    return records === null || Array.isArray(records) ? path : undefined;
  }
  const all = listsIn(document);
  const isPortal = all.some(({ path }) => USUAL_PATHS.includes(path));
  const lists = all.filter(({ path }) => !isPortal || !/(^|\.)fields$/.test(path));
  const filled = lists.filter(({ length }) => length);
  const [only, other] = filled.length ? filled : lists;
  return other ? undefined : only?.path;
}
