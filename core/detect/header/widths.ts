import type { Cells } from '../../formats/format.ts';
import { commonest, range } from '../../util/lists.ts';

const SAMPLE_ROWS = 9;
/** Every head has this many records below its header, so a draft and a run see the same ones. */
const ROWS_IN_ANY_HEAD = 30;

const isFilled = (cells: Cells): boolean => cells.some(Boolean);

/** The number of fields that most records have. */
export function usualWidth(records: readonly Cells[]): number {
  return commonest(records.filter(isFilled).map(({ length }) => length)) ?? 1;
}

/** The first rows below a record. */
export function rowsBelow(head: readonly Cells[], record: number): Cells[] {
  return head.slice(record + 1, record + 1 + ROWS_IN_ANY_HEAD).filter(isFilled);
}

/** A header, with a blank name for each further field if its rows have the `width` that the source declares. */
export function paddedHeader(head: readonly Cells[], record: number, width: number | undefined): Cells {
  const names = head[record] ?? [];
  const isShort = width && names.length < width && usualWidth(rowsBelow(head, record)) === width;
  return isShort ? range(0, width).map((place) => names[place] ?? '') : names;
}

/** The numbers of fields that a row may have, the usual one first. A delimiter may end the header, the rows or both. */
export function rowWidths(names: Cells, below: readonly Cells[]): number[] {
  const named = Math.max(1, names.findLastIndex(Boolean) + 1);
  const rows = below.filter(isFilled).slice(0, SAMPLE_ROWS);
  const sample = rowsBelow(below, -1);
  const usual = usualWidth(rows);
  const isPadded = (cells: Cells): boolean =>
    cells.length === usual && usual >= named && !cells.slice(named).some(Boolean);
  const agree = 2 * rows.filter(isPadded).length > rows.length;
  const width = Math.max(1, names.length);

  // A delimiter inside a value also adds a field, and pushes the last one out. That leaves an empty field at the end
  // only in a table whose last column can be empty.
  const whole = sample.filter(({ length }) => length >= width);
  const mayEndInDelimiter = width > 1 && whole.length > 0 && whole.every((cells) => cells[width - 1]);
  // Some writers leave out a last field that is never filled. Many rows must do so, since a lone one may be cut off.
  const short = sample.filter(({ length }) => length === named - 1);
  const isLastUnused = named > 2 && whole.length > 0 && whole.every((cells) => !cells[named - 1]);
  const leavesOutLast = isLastUnused && short.length >= Math.max(2, sample.length / 4);
  return [
    ...new Set([
      agree ? usual : width,
      width,
      named,
      ...(mayEndInDelimiter ? [width + 1] : []),
      ...(leavesOutLast ? [named - 1] : []),
    ]),
  ];
}
