import { LIMITS } from '../../util/limits.ts';
import type { LocalFile } from '../archives/unpack.ts';
import { clockText } from '../serial-dates.ts';
import { noteError, noteNumber, noteText } from './findings.ts';
import { pastLimit, rowCounter } from './limits.ts';
import { mergeApplier } from './merges.ts';
import { joinRuns, type Run } from './rich-text.ts';
import { addressOf, refusal, setCell, type Sheet } from './workbook.ts';
import type { Attributes, XmlHandler } from './xml.ts';

export type RepeatedRow = [row: string[], times: number];

export interface OdsSheet extends Pick<Sheet, 'name' | 'hidden' | 'findings'> {
  /** Rows that were parsed, for the caller to take away. */
  pending: RepeatedRow[];
  /** Without the blank rows at the end, of which a sheet often has a million. */
  rowCount: number;
}

/** Comments, drawings and cached copies of other files, whose text belongs to no cell. */
const IGNORED = new Set([
  'annotation',
  'frame',
  'custom-shape',
  'g',
  'shapes',
  'dde-links',
  'tracked-changes',
  'ruby-text',
]);
const ERROR = /^(#[A-Z/0]+[!?]?|Err:\d+)$/;
const PADDED_CODE = /^0\d+(-\d+)*$/;
const DURATION = /^(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?$/;

/** Reads content.xml, and adds each sheet to `sheets` as it starts. */
export function contentReader(file: LocalFile, sheets: OdsSheet[]): XmlHandler {
  const [hiddenStyles, raisedStyles] = [new Set<string>(), new Set<string>()];
  let style = '';
  let sheet: XmlHandler | undefined;
  let ignoredDepth = 0;
  let inBody = false;
  return {
    open(name, attributes) {
      if (ignoredDepth || IGNORED.has(name) || (sheet && name === 'table')) ignoredDepth++;
      else if (sheet) sheet.open(name, attributes);
      else if (name === 'style') style = attributes['style:name'] ?? '';
      else if (attributes['table:display'] === 'false') hiddenStyles.add(style);
      else if (/^(super|[1-9])/.test(attributes['style:text-position'] ?? '')) raisedStyles.add(style);
      else if (name === 'body') inBody = true;
      else if (inBody && /^(text|presentation|drawing)$/.test(name))
        throw refusal(file, 'is an OpenDocument file, but not a spreadsheet');
      else if (name === 'table') {
        const hidden = hiddenStyles.has(attributes['table:style-name'] ?? '');
        const started = { name: attributes['table:name'] ?? '', hidden, findings: {}, pending: [], rowCount: 0 };
        sheets.push(started);
        sheet = sheetReader(file, started, raisedStyles);
      }
    },
    text(text) {
      if (!ignoredDepth) sheet?.text?.(text);
    },
    close(name) {
      if (ignoredDepth) ignoredDepth--;
      else if (name === 'table') sheet = undefined;
      else sheet?.close?.(name);
    },
  };
}

function sheetReader(file: LocalFile, sheet: OdsSheet, raisedStyles: ReadonlySet<string>): XmlHandler {
  const merges = mergeApplier();
  const count = rowCounter(file, sheet.name);
  let row: string[] = [];
  let [index, column, rowTimes] = [0, 0, 1];
  let cell: Attributes | undefined;
  const runs: Run[] = [];
  /** For each open paragraph or span, whether its text is raised. */
  const raised: boolean[] = [];
  let paragraphs = 0;
  const addText = (text: string): void => void runs.push({ text, superscript: raised.includes(true) });

  function endCell(attributes: Attributes): void {
    const times = countOf(attributes['table:number-columns-repeated']);
    const formula = attributes['table:formula'];
    let text = valueOf(attributes, joinRuns(runs.splice(0)));
    if (formula && !text && !paragraphs && !attributes['office:value-type']) {
      sheet.findings.uncalculated ??= addressOf(index, column);
      text = formula.replace(/^\w+:/, '');
    }
    if (text && column + times > LIMITS.columns) throw pastLimit(file, 'columns', LIMITS.columns);
    const isNumber = attributes['office:value'] && attributes['office:value-type'] !== 'string';
    for (let at = column; text && at < column + times; at++) {
      if (ERROR.test(text)) noteError(sheet.findings, index, at, text);
      else if (isNumber) noteNumber(sheet.findings, at, Number(attributes['office:value']));
      else noteText(sheet.findings, at, text);
      setCell(row, at, text);
    }
    const height = countOf(attributes['table:number-rows-spanned']);
    if (height > 1) merges.add({ top: index, left: column, bottom: index + height - 1, right: column });
    column += times;
  }

  function addRows(cells: string[], times: number): void {
    count(cells, times);
    if (times) sheet.pending.push([cells, times]);
  }

  function endRow(): void {
    merges.apply(row, index);
    if (row.length) {
      addRows([], index - sheet.rowCount);
      addRows(row, rowTimes);
      sheet.rowCount = index + rowTimes;
    }
    [row, column, index] = [[], 0, index + rowTimes];
  }

  return {
    open(name, attributes) {
      if (name === 'table-cell') [cell, paragraphs] = [attributes, 0];
      else if (name === 'covered-table-cell') column += countOf(attributes['table:number-columns-repeated']);
      else if (name === 'table-row') rowTimes = countOf(attributes['table:number-rows-repeated']);
      else if (!cell) return;
      else if (name === 'p' || name === 'h') {
        if (paragraphs++) addText('\n');
        raised.push(false);
      } else if (name === 'span') raised.push(raisedStyles.has(attributes['text:style-name'] ?? ''));
      else if (name === 's') addText(' '.repeat(Math.min(countOf(attributes['text:c']), 1000)));
      else if (name === 'tab') addText('\t');
      else if (name === 'line-break') addText('\n');
    },
    text(text) {
      if (raised.length) addText(text);
    },
    close(name) {
      if (name === 'table-row') endRow();
      else if (name === 'p' || name === 'h' || name === 'span') raised.pop();
      else if (name === 'table-cell' && cell) {
        endCell(cell);
        cell = undefined;
      }
    },
  };
}

function countOf(attribute = '1'): number {
  const count = Number(attribute);
  if (!Number.isInteger(count) || count < 0) throw new Error(`"${attribute}" is not a count`);
  return count;
}

/** A cell has both a stored value and the text that a spreadsheet program shows for it. */
function valueOf(cell: Attributes, shown: string): string {
  const type = cell['office:value-type'];
  if (ERROR.test(shown)) return shown;
  if (type === 'boolean') return cell['office:boolean-value'] ?? shown;
  if (type === 'date') {
    const stored = cell['office:date-value'] ?? shown;
    return shown.includes(':') ? stored : stored.replace(/T00:00:00(\.0+)?$/, '');
  }
  if (type === 'time') {
    const [matched, minus, ...parts] = DURATION.exec(cell['office:time-value'] ?? '') ?? [];
    const [days = 0, hours = 0, minutes = 0, seconds = 0] = parts.map((part = '0') => Number(part));
    const ms = Math.round((((days * 24 + hours) * 60 + minutes) * 60 + seconds) * 1000);
    if (!Number.isFinite(ms)) throw new Error(`"${matched}" is not a duration`);
    return matched ? minus + clockText(ms) : shown;
  }
  const stored = cell['office:value'];
  if (!stored || type === 'string') return shown || (cell['office:string-value'] ?? '');

  const number = Number(stored);
  if (!Number.isFinite(number)) return stored;

  return PADDED_CODE.test(shown) && Number(shown.replaceAll('-', '')) === number ? shown : String(number);
}
