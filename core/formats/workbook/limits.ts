import { stat } from 'node:fs/promises';
import { InputError } from '../../util/errors.ts';
import { LIMITS } from '../../util/limits.ts';
import { formatBytes, formatCount } from '../../util/text.ts';
import type { LocalFile } from '../archives/unpack.ts';
import type { Zip } from '../archives/zip.ts';
import { addressOf, refusal } from './workbook.ts';

const MiB = 2 ** 20;

export const WORKBOOK_LIMITS = {
  /** The XML in a workbook may always expand to this much, */
  expandedBytesAlways: 256 * MiB,
  /** and beyond it to this many times the file's size (an ods compresses far better than a CSV), */
  expansionRatio: 300,
  /** up to this. */
  expandedBytes: 4096 * MiB,
  /** An xlsx's shared strings are held in memory. */
  sharedStringBytes: 400 * MiB,
  /** Its styles, and each other part that is not a sheet. */
  partBytes: 64 * MiB,
  /** An xls is parsed in memory. */
  xlsBytes: 64 * MiB,
  rows: 2 ** 24,
  /** A sheet's rows times its widest row. */
  cells: 100_000_000,
  /** The text of a sheet's cells, which repeats and shared strings can make far larger than its XML. */
  characters: 2 ** 31,
  mergedRanges: 2_000_000,
  xmlDepth: 100,
} as const;

export function pastLimit(file: LocalFile, what: string, limit: number): InputError {
  return refusal(file, `the workbook has more ${what} than the limit of ${formatCount(limit)}`);
}

/** The declared sizes can be trusted, because reading a member fails as soon as it passes its own. */
export async function checkExpansion(file: LocalFile, zip: Zip): Promise<void> {
  const { expandedBytesAlways, expansionRatio, expandedBytes } = WORKBOOK_LIMITS;
  const { size } = await stat(file.path);
  const limit = Math.min(expandedBytes, Math.max(expandedBytesAlways, size * expansionRatio));
  if (zip.members.reduce((sum, member) => sum + member.size, 0) > limit)
    throw refusal(file, `expands past the limit of ${formatBytes(limit)} for a workbook of its size`);
}

/** The same for a limit that one cell passes. `row` and `column` are numbered from 0. */
function cellPastLimit(
  file: LocalFile,
  { sheet, row, column }: { sheet: string; row: number; column: number },
  what: string,
  limit: number,
  advice = '',
): InputError {
  const { reason } = pastLimit(file, what, limit);
  return new InputError(file.name, `sheet "${sheet}", cell ${addressOf(row, column)}`, reason + advice);
}

/** Counts a sheet's rows as they are read, and throws as soon as they pass a limit. */
export function rowCounter(file: LocalFile, sheet: string): (row: readonly string[], times?: number) => void {
  let [rows, characters] = [0, 0];
  let rightmost = { sheet, row: 0, column: -1 };
  return (row, times = 1) => {
    const index = rows;
    rows += times;
    if (row.length > rightmost.column + 1) rightmost = { sheet, row: index, column: row.length - 1 };
    for (let column = 0; column < row.length; column++) {
      const { length } = row[column]!;
      if (length > LIMITS.fieldCharacters)
        throw cellPastLimit(file, { sheet, row: index, column }, 'characters in a cell', LIMITS.fieldCharacters);
      characters += length * times;
    }
    if (rows > WORKBOOK_LIMITS.rows) throw pastLimit(file, 'rows', WORKBOOK_LIMITS.rows);
    if (rows * (rightmost.column + 1) > WORKBOOK_LIMITS.cells) {
      const advice = `, since this cell makes the sheet ${formatCount(rightmost.column + 1)} columns wide, and it has at least ${formatCount(rows)} rows. If the cell lies outside the table, delete it`;
      throw cellPastLimit(file, rightmost, 'cells', WORKBOOK_LIMITS.cells, advice);
    }
    if (characters > WORKBOOK_LIMITS.characters) throw pastLimit(file, 'characters', WORKBOOK_LIMITS.characters);
  };
}
