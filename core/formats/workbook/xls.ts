import { readFile, stat } from 'node:fs/promises';
import * as sheetjs from '@e965/xlsx';
import * as codePages from '@e965/xlsx/dist/cpexcel';
import { messageOf } from '../../util/errors.ts';
import { formatBytes } from '../../util/text.ts';
import type { LocalFile } from '../archives/unpack.ts';
import { noteError, noteNumber, noteText } from './findings.ts';
import { WORKBOOK_LIMITS } from './limits.ts';
import { mergeApplier } from './merges.ts';
import { numberWriter, type NumberWriter } from './numbers.ts';
import { joinRuns } from './rich-text.ts';
import {
  addressOf,
  passwordProtected,
  refusal,
  setCell,
  type Findings,
  type Sheet,
  type WorkbookReader,
} from './workbook.ts';
import { scanRecords, type RaisedCell } from './xls-records.ts';

sheetjs.set_cptable(codePages);

const ERRORS: Partial<Record<number, string>> = {
  0x00: '#NULL!',
  0x07: '#DIV/0!',
  0x0f: '#VALUE!',
  0x17: '#REF!',
  0x1d: '#NAME?',
  0x24: '#NUM!',
};

export const readXls: WorkbookReader = async (file) => {
  const { xlsBytes } = WORKBOOK_LIMITS;
  if ((await stat(file.path)).size > xlsBytes)
    throw refusal(file, `is larger than the limit of ${formatBytes(xlsBytes)} for xls; save it as xlsx`);
  const bytes = await readFile(file.path);
  const records = recordStream(file, bytes);
  // SheetJS would read the complete sheets of a cut XML file, and say nothing of the rest.
  const tail = bytes.subarray(-256).toString('latin1').replaceAll('\0', '');
  if (!records && !tail.includes('Workbook>')) throw new Error('its XML has no end');
  const raised = records ? scanRecords(file, records) : [];
  const book = parseBook(file, bytes, !records);

  const dateSystem = book.Workbook?.WBProps?.date1904 ? 'excel-1904' : 'excel-1900';
  const writers = new Map<string, NumberWriter>();
  const writerFor = (format: string): NumberWriter => {
    const writer = writers.get(format) ?? numberWriter(format, dateSystem);
    writers.set(format, writer);
    return writer;
  };
  const sheets = book.SheetNames.flatMap((name, index): Sheet[] => {
    const cells = book.Sheets[name];
    if (!cells) throw new Error(`sheet "${name}" is missing`);
    if (cells['!type'] && cells['!type'] !== 'sheet') return [];
    for (const cell of raised[index] ?? []) restoreSuperscripts(cells, cell);
    const findings: Findings = {};

    const hidden = Boolean(book.Workbook?.Sheets?.[index]?.Hidden);
    return [
      {
        name,
        hidden,
        findings,
        rows: () => [rowsOf(cells, writerFor, findings)],
        sample: async () => ({ rows: rowsOf(cells, writerFor, {}), share: 1 }),
      },
    ];
  });
  return { sheets, dateSystem };
};

/** The workbook's binary records. Undefined for Excel 2003's XML. */
function recordStream(file: LocalFile, bytes: Buffer): Buffer | undefined {
  if (bytes[0] === 0x09) return bytes;
  if (bytes[0] !== 0xd0) return undefined;
  const compound = sheetjs.CFB as {
    read(bytes: Buffer, options: { type: 'buffer' }): unknown;
    find(container: unknown, name: string): { content?: Uint8Array } | null;
  };
  const container = compound.read(bytes, { type: 'buffer' });
  // An xlsx with a password is stored in the same container as an xls.
  if (compound.find(container, 'EncryptedPackage')) throw passwordProtected(file);
  const stream = compound.find(container, '/Workbook') ?? compound.find(container, '/Book');
  if (!stream) throw refusal(file, 'is a Microsoft Office file that holds no workbook, or is damaged');
  return Buffer.from(stream.content ?? []);
}

function parseBook(file: LocalFile, bytes: Buffer, cellFormula: boolean): sheetjs.WorkBook {
  try {
    return sheetjs.read(bytes, { dense: true, cellNF: true, cellText: false, cellHTML: false, cellFormula });
  } catch (error) {
    throw /password|encrypt/i.test(messageOf(error)) ? passwordProtected(file) : error;
  }
}

function restoreSuperscripts(cells: sheetjs.WorkSheet, { row, column, runs }: RaisedCell): void {
  const cell = cells['!data']?.[row]?.[column];
  if (typeof cell?.v !== 'string') return;
  const text = cell.v;
  cell.v = joinRuns(
    runs.map(({ start, superscript }, n) => ({ text: text.slice(start, runs[n + 1]?.start), superscript })),
  );
}

function rowsOf(cells: sheetjs.WorkSheet, writerFor: (format: string) => NumberWriter, findings: Findings): string[][] {
  const merges = mergeApplier();
  for (const { s, e } of cells['!merges'] ?? []) merges.add({ top: s.r, left: s.c, bottom: e.r, right: e.c });

  function textOf(cell: sheetjs.CellObject, row: number, column: number): string {
    const { t: type, v: value, z: format, f: formula } = cell;
    if (value === undefined) {
      if (formula) findings.uncalculated ??= addressOf(row, column);
      return formula ? `=${formula}` : '';
    }
    if (type === 'e') return noteError(findings, row, column, ERRORS[Number(value)] ?? '#N/A');
    if (value instanceof Date) return value.toISOString().replace(/(T00:00:00)?(\.000)?Z$/, '');
    if (typeof value !== 'number') return noteText(findings, column, String(value));
    const write = writerFor(String(format ?? 'General'));
    if (write === String) noteNumber(findings, column, value);
    return write(value);
  }

  const rows = Array.from(cells['!data'] ?? [], (stored: (sheetjs.CellObject | undefined)[] = [], index) => {
    const row: string[] = [];
    for (const [column, cell] of stored.entries()) {
      const text = cell && textOf(cell, index, column);
      if (text) setCell(row, column, text);
    }
    return merges.apply(row, index);
  });
  return rows.slice(0, rows.findLastIndex(({ length }) => length > 0) + 1);
}
