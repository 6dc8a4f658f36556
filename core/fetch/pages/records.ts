import { parse } from 'csv-parse/sync';
import { orUndefined } from '../../util/errors.ts';
import { isObject, parseJson, recordsPath, startsLikeJson, valueAt } from './json.ts';
import { elementsNamed, recordName, rootOf } from './xml.ts';

/**
 * Finds a page's records, which paging only counts and compares. Returns undefined if the page has no list of records.
 */
export type RecordFinder = (bytes: Buffer, document: object | undefined) => unknown[] | undefined;

function jsonRecords(path: string): RecordFinder {
  return (_, document) => {
    const records = valueAt(document, path);
    if (records === null) return [];
    return Array.isArray(records) ? records : undefined;
  };
}

const jsonLines: RecordFinder = (bytes) => bytes.toString().match(/^.*\S.*$/gm) ?? [];

function xmlRecords(root: string, name: string): RecordFinder {
  // OData gives each entry the time of the request.
  const withoutTime = (entry: unknown): unknown => (isObject(entry) ? { ...entry, updated: undefined } : entry);
  return (_, document) => {
    if (rootOf(document) !== root) return undefined;
    const records = elementsNamed(document, name);
    return root === 'feed' ? records.map(withoutTime) : records;
  };
}

/** Only a plain table with one header line can be counted for certain, so rows of different widths give undefined. */
function delimitedRecords(header: string): RecordFinder {
  const [delimiter = ','] = [',', ';', '\t', '|'].sort((a, b) => header.split(b).length - header.split(a).length);
  const options = { delimiter, bom: true, relax_quotes: true, skip_empty_lines: true };
  return (bytes, document) => {
    const rows = document ? undefined : orUndefined(() => parse(bytes, options));
    // One line with none of the header's names is a message, and not an empty table.
    const isMessage = rows?.length === 1 && !rows[0]?.some((name) => header.includes(name));
    return isMessage ? undefined : rows?.slice(1);
  };
}

function finderIn(document: object, table: string | undefined): RecordFinder | undefined {
  const root = rootOf(document);
  const place = root ? recordName(document, table) : recordsPath(document, table);
  if (place === undefined) return undefined;
  return root ? xmlRecords(root, place) : jsonRecords(place);
}

/** The records of a document in JSON or XML. Undefined if it is not clear where they are. */
export function recordsOf(document: object, table?: string): unknown[] | undefined {
  return finderIn(document, table)?.(Buffer.of(), document);
}

/** Chooses how to find the records of each page, from the format of the first page. */
export function recordFinderFor(bytes: Buffer, document: object | undefined, table?: string): RecordFinder | undefined {
  if (document) return finderIn(document, table);
  if (bytes.includes(0)) return undefined;
  const [firstLine = ''] = bytes
    .toString('utf8', 0, 2 ** 21)
    .trimStart()
    .split('\n', 1);
  if (startsLikeJson(bytes)) return parseJson(Buffer.from(firstLine)) && jsonLines;
  return firstLine.startsWith('<') ? undefined : delimitedRecords(firstLine);
}
