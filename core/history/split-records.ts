import { isUtf8 } from 'node:buffer';
import { hasNoteWording } from '../detect/non-rows.ts';

// Cuts the plainest kinds of file into records without reading their fields. Text is held as Latin-1, so that each
// character is a byte, and nothing is decoded.

export interface Split extends Framing {
  /** A text that is equal for files whose records can be joined into one file. */
  frame: string;
  records: string[];
}

export interface Framing {
  /** The file with other records in place of its own. */
  join(this: void, records: readonly string[]): string;
  /** The paths of a record's fields, if records differ in them. Undefined for one whose meaning may depend on its place. */
  fieldsOf(this: void, record: string): readonly string[] | undefined;
}

const [QUOTE, BACKSLASH, COMMA] = [34, 92, 44];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [91, 93, 123, 125];
const NO_FIELDS: readonly string[] = [];
const JSON_LINES: Framing = {
  join: (records) => `${records.join('\n')}\n`,
  fieldsOf: pathsOf,
};

/** Undefined unless the file is UTF-8, and is JSON with a list of objects at `table`, JSON Lines, or a header and lines. */
export function splitRecords(bytes: Buffer, table: string | undefined): Split | undefined {
  if (!isUtf8(bytes) || bytes.includes(0)) return undefined;
  const text = bytes.toString('latin1');
  const start = /^\s*(.)/.exec(text)?.[1];
  if (start === '[' || (start === '{' && table && table !== '.')) return splitList(text, table);
  const lines = text.split(/\r?\n/);
  while (lines.at(-1) === '') lines.pop();
  if (start !== '{') return table ? undefined : splitDelimited(lines);
  // One line could be a document of its own.
  if (lines.length < 2) return undefined;
  return { frame: 'lines', records: lines, ...JSON_LINES };
}

/** A slice keeps the whole text that it was cut from in memory, and a copy does not. */
export function copyOf(text: string): string {
  return Buffer.from(text, 'latin1').toString('latin1');
}

function splitDelimited(lines: string[]): Split | undefined {
  const header = copyOf(lines.shift() ?? '');
  if (!/[,;\t|]/.test(header) || /^\W*[#<]|\r/.test(header)) return undefined;
  return { frame: header, records: lines, ...delimitedFraming(header) };
}

/** These functions are made outside `splitDelimited`, so that they do not keep its lines in memory. */
function delimitedFraming(header: string): Framing {
  return {
    join: (records) => `${header}\n${records.join('\n')}\n`,
    fieldsOf(record) {
      // Blank lines and notes end a table, and an open quote takes in the next line.
      const start = Buffer.from(record.replace(/^[\s",;|]+/, '').slice(0, 80), 'latin1').toString();
      const isPlain = start && !hasNoteWording(start) && record.split('"').length % 2 && !record.includes('\r');
      return isPlain ? NO_FIELDS : undefined;
    },
  };
}

function splitList(text: string, table = '.'): Split | undefined {
  let at = skipSpace(text, 0);
  for (const key of table === '.' ? [] : table.split('.')) at = memberAt(text, at, key);
  if (text.charCodeAt(at) !== OPEN_LIST) return undefined;
  const before = copyOf(text.slice(0, at + 1));
  const records: string[] = [];
  do {
    const start = skipSpace(text, at + 1);
    if (text.charCodeAt(start) !== OPEN_OBJECT) return undefined;
    const end = endOfValue(text, start);
    records.push(text.slice(start, end));
    at = skipSpace(text, end);
  } while (text.charCodeAt(at) === COMMA);
  const after = copyOf(text.slice(at));
  const outside = pathsOf(`{"":${before}${after}}`);
  return outside && { frame: outside.join(), records, ...listFraming(before, after) };
}

function listFraming(before: string, after: string): Framing {
  return {
    join: (records) => before + records.join(',') + after,
    fieldsOf: pathsOf,
  };
}

/** The dotted path and the kind of each value in a JSON object. Undefined if the text is none. */
function pathsOf(json: string): string[] | undefined {
  const paths = (value: unknown, path: string): string[] =>
    value && typeof value === 'object'
      ? [`${path}:object`, ...Object.entries(value).flatMap(([key, item]) => paths(item, `${path}.${key}`))]
      : [`${path}:${value === null ? 'null' : typeof value}`];
  try {
    return json.startsWith('{') ? paths(JSON.parse(json), '') : undefined;
  } catch {
    return undefined;
  }
}

function skipSpace(text: string, start: number): number {
  let at = start;
  while (' \n\r\t'.includes(text[at] ?? '.')) at++;
  return at;
}

/** Where the value of this key starts, in the object at `start`. The text's length if there is none. */
function memberAt(text: string, start: number, key: string): number {
  if (text.charCodeAt(start) !== OPEN_OBJECT) return text.length;
  for (let at = skipSpace(text, start + 1); text.charCodeAt(at) === QUOTE;) {
    const keyEnd = endOfValue(text, at);
    const value = skipSpace(text, skipSpace(text, keyEnd) + 1);
    if (text.slice(at + 1, keyEnd - 1) === key) return value;
    at = skipSpace(text, skipSpace(text, endOfValue(text, value)) + 1);
  }
  return text.length;
}

/** Finds the end of a JSON value by its brackets and quotes alone. `JSON.parse` checks each piece later. */
function endOfValue(text: string, start: number): number {
  for (let [at, depth] = [start, 0]; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) {
      for (at++; at < text.length && text.charCodeAt(at) !== QUOTE; at++) if (text.charCodeAt(at) === BACKSLASH) at++;
      if (!depth) return at + 1;
    } else if (code === OPEN_OBJECT || code === OPEN_LIST) depth++;
    else if (code === CLOSE_OBJECT || code === CLOSE_LIST) {
      if (depth-- <= 1) return depth < 0 ? at : at + 1;
    } else if (code === COMMA && !depth) return at;
  }
  return text.length;
}
