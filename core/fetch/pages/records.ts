import { parse } from 'csv-parse/sync';
import { orUndefined } from '../../util/errors.ts';
import { parseJson, recordsPath, startsLikeJson, valueAt } from './json.ts';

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

function xmlRecords(table: string): RecordFinder {
  const name = table.replace(/^.*[.:]/, '').replace(/\W/g, '\\$&');
  const start = new RegExp(`<(?:[\\w.-]+:)?${name}(?=[\\s/>])`);
  return (bytes) => bytes.toString().split(start).slice(1);
}

/** Only a plain table with one header line can be counted for certain, so rows of different widths give undefined. */
function delimitedRecords(header: string): RecordFinder {
  const [delimiter] = [',', ';', '\t', '|'].sort((a, b) => header.split(b).length - header.split(a).length);
  return (bytes) =>
    orUndefined(() => parse(bytes, { delimiter, bom: true, relax_quotes: true, skip_empty_lines: true }).slice(1));
}

/** Chooses how to find the records of each page, from the format of the first page. */
export function recordFinderFor(bytes: Buffer, document: object | undefined, table?: string): RecordFinder | undefined {
  if (document) {
    const path = recordsPath(document, table);
    return path === undefined ? undefined : jsonRecords(path);
  }
  if (bytes.includes(0)) return undefined;
  const [firstLine = ''] = bytes
    .toString('utf8', 0, 2 ** 21)
    .trimStart()
    .split('\n', 1);
  if (startsLikeJson(bytes)) return parseJson(Buffer.from(firstLine)) && jsonLines;
  if (firstLine.startsWith('<')) return table ? xmlRecords(table) : undefined;
  return delimitedRecords(firstLine);
}
