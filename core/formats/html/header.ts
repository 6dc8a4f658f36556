import { range } from '../../util/lists.ts';
import { looksLikeTime } from '../nested/tables.ts';
import type { Cell, Row, Slots } from './slots.ts';

// What a table's markup shows of its header: by `th` and `thead`, and by the cells that span others.

export interface Header {
  /** Its first and last row. The last is -1 if the markup shows no header. */
  top: number;
  bottom: number;
  /** The first row below the rows that are marked as headings, or 0 if none is. */
  bodyStart: number;
  isCertain: boolean;
}

export const isNumberLike = (text: string): boolean => /^[^\p{L}\d]{0,3}\d[^\p{L}]*$/u.test(text);

const filledIn = (row: Row): Cell[] => [...new Set(row)].filter((cell): cell is Cell => Boolean(cell?.text));

export const isMeasure = ({ text }: Cell): boolean =>
  isNumberLike(text) && !looksLikeTime(text) && !/^[12]\d{3}$/.test(text);

/** `isRow` says of each row that it is neither blank nor one cell across the table. */
export function findHeader(slots: Slots, isRow: readonly boolean[]): Header {
  const top = isRow.indexOf(true);
  const isMarked = (row: Row = []): boolean => {
    // The cell in the corner is often a plain one, and a row with a heading and no values is not a header.
    const cells = filledIn(row.length > 2 ? row.slice(1) : row);
    return cells.length > 0 && cells.every(({ isHeading }) => isHeading);
  };
  let bottom = top;
  while (isRow[bottom + 1] && isRefinedBy(slots[bottom] ?? [], slots[bottom + 1] ?? [])) bottom++;
  const hasPlainRows = slots.some((row, at) => at > bottom && isRow[at] && !isMarked(row));
  if (!isMarked(slots[top]) || (!hasPlainRows && isRow.includes(true, bottom + 1)))
    return { top, bottom: bottom > top ? bottom : -1, bodyStart: 0, isCertain: false };

  // Further rows of headings may be units, totals or the header itself. Their words tell, and the markup does not.
  let end = bottom + 1;
  while (isMarked(slots[end]) && isRow[end]) end++;
  const areTotals = slots.slice(bottom + 1, end).every((row) => filledIn(row).some(isMeasure));
  return { top, bottom, bodyStart: areTotals ? bottom + 1 : end, isCertain: areTotals };
}

/** Whether a row divides the groups of the header row above it, and is not the first row of data. */
function isRefinedBy(upper: Row, lower: Row): boolean {
  const isGroup = (place: number): boolean =>
    Boolean(upper[place]?.text) && (upper[place] === upper[place - 1] || upper[place] === upper[place + 1]);
  const own = lower.flatMap((cell, place) => (cell?.text && cell !== upper[place] ? [{ cell, place }] : []));
  if (!own.some(({ place }) => isGroup(place))) return false;
  const isReachedInto = lower.some((cell, place) => cell && cell === upper[place]);
  if (own.every(({ cell }) => cell.isHeading))
    return isReachedInto || !own.some(({ cell, place }) => !isGroup(place) && isMeasure(cell));
  // Plain cells are headers only if the row above has no values and reaches down among them, and they have none outside its groups.
  return (
    !filledIn(upper).some(isMeasure) &&
    isReachedInto &&
    own.every(({ cell, place }) => isGroup(place) || !isNumberLike(cell.text))
  );
}

/**
 * The rows in which a table repeats its header, each with the first cell of that copy. Where only the first column differs, as
 * `Gas` from `Oil`, the rows below are another part of the table.
 */
export function repeatsOf(slots: Slots, { top, bottom }: Header, lastRow: number): Map<number, string | undefined> {
  const repeats = new Map<number, string | undefined>();
  if (bottom < 0) return repeats;
  const corner = slots[top]?.[0];
  const depths = range(0, bottom - top + 1);
  const firstColumn = new Set(depths.map((depth) => slots[top + depth]?.[0]));
  const isAs = (at: number, header: number, isAlike: (cell?: Cell, own?: Cell) => boolean): boolean =>
    Boolean(slots[at]?.every((cell, place) => isAlike(cell, slots[header]?.[place])));
  const hasText = (cell?: Cell, own?: Cell): boolean => (cell?.text ?? '') === (own?.text ?? '');
  const startsPart = (cell?: Cell, own?: Cell): boolean =>
    cell?.isHeading === own?.isHeading && (firstColumn.has(own) || hasText(cell, own));

  for (let at = bottom + 1; at <= lastRow; at++) {
    const isWhole = (isAlike: typeof hasText): boolean =>
      depths.every((depth) => isAs(at + depth, top + depth, isAlike));
    const hasRowsBelow = at + depths.length <= lastRow;
    if (isWhole(hasText)) for (const depth of depths) repeats.set(at + depth, corner?.text);
    else if (hasRowsBelow && filledIn(slots[bottom] ?? []).length > 1 && isWhole(startsPart))
      for (const depth of depths) repeats.set(at + depth, slots[at]?.[0]?.text);
    // A foot may repeat only the last row.
    else if (at === lastRow && isAs(at, bottom, hasText)) repeats.set(at, undefined);
  }
  return repeats;
}
