import { LIMITS } from '../../util/limits.ts';
import type { LocalFile } from '../archives/unpack.ts';
import { noteError, noteNumber, noteText } from './findings.ts';
import { pastLimit, WORKBOOK_LIMITS } from './limits.ts';
import { mergeApplier } from './merges.ts';
import type { NumberWriter } from './numbers.ts';
import { joinRuns, type Run } from './rich-text.ts';
import { addressOf, setCell, type Findings, type Range, type Sheet } from './workbook.ts';
import { parseInSteps, type Attributes, type XmlHandler } from './xml.ts';

export interface Part {
  size: number;
  read(): AsyncIterable<Buffer>;
}

/** What all sheets of a workbook refer to. */
export interface SharedParts {
  strings: readonly string[];
  writers: readonly NumberWriter[];
  /** Whether the file asks to be recalculated when it is opened. */
  recalculates: boolean;
}

const SAMPLE_BYTES = 2 ** 18;
/** A cell with no formula and nothing to decode, as the usual programs write it. */
const PLAIN_CELL = new RegExp(
  String.raw`<c r="([A-Z]+)\d+"(?: s="(\d+)")?(?: t="(\w+)")?` +
    String.raw`(?: ?/>|><v>([-+.\dEe]+)</v></c>|><is><t(?: xml:space="preserve")?>([ -%'-;=?-~]+)</t></is></c>)`,
  'y',
);
const MERGED_RANGE = /<(?:\w+:)?mergeCell\s[^<>]*?ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)["']/g;

export function xlsxSheet(file: LocalFile, part: Part, shared: SharedParts): Omit<Sheet, 'name' | 'hidden'> {
  const findings: Findings = {};
  return {
    findings,
    async sample() {
      const rows: string[][] = [];
      const handler = cellReader(file, shared, {}, (row) => rows.push(row));
      for await (const bytes of parseInSteps(file, part.read(), handler))
        if (bytes > SAMPLE_BYTES) return { rows, share: bytes / part.size };
      return { rows, share: 1 };
    },
    async *rows() {
      const merges = mergeApplier();
      for (const range of await mergedRanges(file, part)) merges.add(range);
      const batch: string[][] = [];
      let next = 0;
      const handler = cellReader(file, shared, findings, (row, index) => {
        if (index < next) throw new Error(`row ${index + 1} is out of order`);
        if (index >= WORKBOOK_LIMITS.rows) throw pastLimit(file, 'rows', WORKBOOK_LIMITS.rows);
        while (next < index) batch.push(merges.apply([], next++));
        batch.push(merges.apply(row, next++));
      });
      for await (const _ of parseInSteps(file, part.read(), handler)) yield batch.splice(0);
    },
  };
}

/** Merged ranges are listed after the cells. A search for them costs far less than a second parse. */
async function mergedRanges(file: LocalFile, part: Part): Promise<Range[]> {
  const ranges: Range[] = [];
  let tail = '';
  for await (const chunk of part.read()) {
    const text = tail + chunk.toString('latin1');
    // The last tag may continue in the next chunk.
    const end = Math.max(text.lastIndexOf('<'), text.length - 1024, 0);
    tail = text.slice(end);
    if (!text.includes('mergeCell')) continue;
    for (const [, left = '', top, right = '', bottom] of text.slice(0, end).matchAll(MERGED_RANGE))
      ranges.push({ top: Number(top) - 1, left: columnOf(left), bottom: Number(bottom) - 1, right: columnOf(right) });
    if (ranges.length > WORKBOOK_LIMITS.mergedRanges)
      throw pastLimit(file, 'merged ranges', WORKBOOK_LIMITS.mergedRanges);
  }
  return ranges;
}

/** The column of an address such as `AB12`, from 0. */
function columnOf(address: string): number {
  let column = 0;
  for (let at = 0; at < address.length && address.charCodeAt(at) >= 65; at++)
    column = column * 26 + (address.charCodeAt(at) & 31);
  return column - 1;
}

/** Whether the text is a whole number as `String` would write it. Most cells are, and need no conversion. */
function isPlainInteger(text: string): boolean {
  const first = text.charCodeAt(0) === 45 ? 1 : 0;
  for (let at = first; at < text.length; at++) {
    const digit = text.charCodeAt(at) - 48;
    if (digit < 0 || digit > 9 || (digit === 0 && at === first && text.length > 1)) return false;
  }
  return text.length > first;
}

/** Calls `onRow` for each row that has a value. */
function cellReader(
  file: LocalFile,
  { strings, writers, recalculates }: SharedParts,
  findings: Findings,
  onRow: (row: string[], index: number) => void,
): XmlHandler {
  const inline = stringCollector();
  let row: string[] = [];
  let [index, column] = [-1, -1];
  let cell: Attributes | undefined;
  let value: string | undefined;
  let formula: string | undefined;
  let inside: 'v' | 'f' | 'is' | undefined;

  function textOf(type: string, style: string | undefined): string {
    if (formula !== undefined) {
      // Only a formula that gives text can store an empty value.
      if (value === undefined || (value === '' && type !== 'str')) {
        findings.uncalculated ??= addressOf(index, column);
        return `=${formula}`;
      }
      findings.placeholders = (findings.placeholders ?? recalculates) && value === '0';
    }
    if (!value) return '';
    if (type === 's')
      return noteText(findings, column, strings[Number(value)] ?? damaged('refers to a missing string'));
    if (type === 'e') return noteError(findings, index, column, value);
    if (type === 'b') return String(value === '1' || value === 'true');
    if (type === 'd') return value.replace(/T00:00:00(\.0+)?Z?$/, '');
    if (type !== 'n') return noteText(findings, column, value);

    const write = writers[style === undefined ? 0 : Number(style)] ?? String;
    if (write === String && isPlainInteger(value)) return value;
    const number = Number(value);
    // Some programs write text without marking it, or more digits than a double holds.
    if (!value.trim() || !Number.isFinite(number) || (value.length > 15 && /^-?\d+$/.test(value))) return value;
    if (write === String) noteNumber(findings, column, number);
    return write(number);
  }

  function endCell(type = 'n', style?: string): void {
    const text = textOf(type, style);
    cell = undefined;
    if (!text) return;
    if (column >= LIMITS.columns) throw pastLimit(file, 'columns', LIMITS.columns);
    if (column < 0 || !Number.isInteger(index)) damaged('has no valid address');
    setCell(row, column, text);
  }

  function damaged(problem: string): never {
    throw new Error(`cell ${addressOf(index, column)} ${problem}`);
  }

  return {
    whole(xml, at) {
      PLAIN_CELL.lastIndex = at;
      const match = !inside && PLAIN_CELL.exec(xml);
      if (!match) return at;
      column = columnOf(match[1]!);
      value = match[5] === undefined ? match[4] : unescape(match[5]);
      formula = undefined;
      endCell(match[3], match[2]);
      return PLAIN_CELL.lastIndex;
    },
    open(name, attributes) {
      if (inside === 'is') inline.open(name, attributes);
      else if (name === 'c') {
        cell = attributes;
        column = attributes.r ? columnOf(attributes.r) : column + 1;
        value = formula = undefined;
      } else if (name === 'row') {
        index = attributes.r ? Number(attributes.r) - 1 : index + 1;
        column = -1;
      } else if (cell && (name === 'v' || name === 'f' || name === 'is')) {
        inside = name;
        if (name === 'f') formula = '';
        else value = '';
      }
    },
    text(text) {
      if (inside === 'v') value += text;
      else if (inside === 'f') formula += text;
      else if (inside === 'is') inline.text(text);
    },
    close(name) {
      if (name === inside) {
        if (name === 'is') value = inline.take();
        else if (name === 'v' && value && cell?.t === 'str') value = unescape(value);
        inside = undefined;
      } else if (inside === 'is') inline.close(name);
      else if (name === 'c' && cell) endCell(cell.t, cell.s);
      else if (name === 'row' && row.length) {
        onRow(row, index);
        row = [];
      }
    },
  };
}

/** Collects the runs of a shared or inline string, which `take` then returns. */
interface StringCollector extends Required<Omit<XmlHandler, 'whole'>> {
  take(): string;
}

export function stringCollector(): StringCollector {
  const runs: Run[] = [];
  let [inText, inPhonetic, superscript] = [false, false, false];
  return {
    open(name, { val }) {
      if (name === 't') inText = !inPhonetic;
      else if (name === 'rPh') inPhonetic = true;
      else if (name === 'vertAlign') superscript = val === 'superscript';
    },
    text(text) {
      if (inText) runs.push({ text: unescape(text), superscript });
    },
    close(name) {
      if (name === 't') inText = false;
      else if (name === 'rPh') inPhonetic = false;
      else if (name === 'r') superscript = false;
    },
    take() {
      // Whatever a string held, it has no effect on the next.
      inText = inPhonetic = superscript = false;
      return joinRuns(runs.splice(0));
    },
  };
}

/** Excel writes control characters as `_x000D_`. */
function unescape(text: string): string {
  if (!text.includes('_x')) return text;
  return text.replace(/_x([\dA-F]{4})_/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
}
