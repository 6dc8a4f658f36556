import { InputError } from '../../util/errors.ts';
import type { LocalFile } from '../archives/unpack.ts';
import type { SheetSample } from '../format.ts';
import type { DateSystem } from '../serial-dates.ts';

export type WorkbookReader = (file: LocalFile, options: { scratch: string; signal?: AbortSignal }) => Promise<Workbook>;

export interface Workbook {
  sheets: Sheet[];
  dateSystem?: DateSystem;
  close?(): void;
}

export interface Sheet extends SheetSample {
  /** Every row from the first, in batches. A blank row is an empty array. */
  rows(): AsyncIterable<string[][]> | Iterable<string[][]>;
  /** Complete once `rows` has been read. */
  findings: Findings;
}

/** What a reader noticed in a sheet's cells, beyond their text. */
export interface Findings {
  /** The columns in which some number cell has a fraction. */
  fractions?: Set<number>;
  /** By column, the text cells that are spelled like such a number. */
  numberTexts?: Map<number, Set<string>>;
  /** The error cells, such as `#DIV/0!`: their spellings, their number, and the address of the first. */
  errors?: { values: Set<string>; count: number; first: string };
  /** The address of the first formula that has no stored value. */
  uncalculated?: string;
  /** Every formula stores 0 and the file asks to be recalculated, as when a program wrote it. */
  placeholders?: boolean;
}

/** A range of cells, numbered from 0, with both ends included. */
export interface Range {
  top: number;
  left: number;
  bottom: number;
  right: number;
}

export function refusal(file: LocalFile, reason: string): InputError {
  return new InputError(file.name, undefined, reason);
}

export function passwordProtected(file: LocalFile): InputError {
  return refusal(file, 'the workbook is password-protected; save a copy without the password');
}

/** Such as `AB`, for a column that is numbered from 0. */
export function columnLetters(column: number): string {
  let letters = '';
  for (let rest = column + 1; rest > 0; rest = Math.floor((rest - 1) / 26))
    letters = String.fromCharCode(65 + ((rest - 1) % 26)) + letters;
  return letters;
}

/** Such as `B7`, from a row and a column that are numbered from 0. */
export function addressOf(row: number, column: number): string {
  return `${columnLetters(column)}${row + 1}`;
}

/** Sets a cell, and fills any gap to its left. */
export function setCell(row: string[], column: number, text: string): void {
  while (row.length < column) row.push('');
  row[column] = text;
}
