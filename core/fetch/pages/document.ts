import { shorten } from '../../util/text.ts';
import { isObject, parseJson, valueAt } from './json.ts';
import { parseXml, rootOf } from './xml.ts';

/** A page is held in memory while its records are counted. */
export const PAGE_BYTES = 256 * 2 ** 20;

/** Parses an answer in JSON or XML. */
export function parseDocument(bytes: Buffer): object | undefined {
  return parseJson(bytes) ?? parseXml(bytes);
}

function isFilled(value: unknown): boolean {
  if (isObject(value)) return Object.values(value).some(isFilled);
  return Boolean(value) && !/^(0|ok|none|false|success)$/i.test(String(value));
}

/** The error that an answer holds, as JSON. ArcGIS and others send theirs with the status 200. */
export function errorIn(document: object | undefined): string | undefined {
  if (!document) return undefined;
  const isAllError = /error|exception|fault$/i.test(rootOf(document) ?? '') || valueAt(document, 'success') === false;
  const member = ['error', 'errors', 'odata.error'].map((key) => Reflect.get(document, key) as unknown).find(isFilled);
  const error = member ?? (isAllError ? document : undefined);
  return error === undefined ? undefined : shorten(JSON.stringify(error), 300);
}
