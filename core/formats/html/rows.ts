import { range } from '../../util/lists.ts';
import { looksLikeTime } from '../nested/tables.ts';
import type { Cell, Layout, Slots } from './slots.ts';

// Turns a table's layout into the rows of a grid, by what its markup says of the header and of lines across the table.

/** The header of the column that holds the headings between a table's rows. */
export const SECTION = 'Section';

type Row = Slots[number];

export interface Grid {
  rows: string[][];
  /** The first row below the rows that are marked as headings, or 0 if none is. */
  bodyStart: number;
  /** The header's last row, if the markup leaves no doubt of it. */
  headerRow?: number;
  /** The lines across the table that were left out. */
  leftOut: string[];
  /** The first number that spans several columns, and so is given in each. */
  spreadNumber?: string;
}

export const isNumberLike = (text: string): boolean => /^[^\p{L}\d]{0,3}\d[^\p{L}]*$/u.test(text);

const filledIn = (row: Row): Cell[] => [...new Set(row)].filter((cell): cell is Cell => Boolean(cell?.text));

/** The text of a row that is one cell across the table, as a title, a heading or a note is. */
function bannerOf(row: Row, at: number): string | undefined {
  const [first] = row;
  return row.length > 1 && first?.row === at && row.every((cell) => cell === first) ? first.text : undefined;
}

export function gridOf({ slots, width }: Layout): Grid {
  const banners = slots.map(bannerOf);
  const isRow = slots.map((row, at) => banners[at] === undefined && row.some((cell) => cell?.text));
  const { top, bottom, bodyStart, isCertain } = findHeader(slots, isRow);
  const grid: Grid = { rows: [], bodyStart, headerRow: isCertain ? bottom : undefined, leftOut: [] };
  const lastRow = isRow.lastIndexOf(true);
  const repeats = repeatedHeaders(slots, top, bottom, lastRow);
  const firstBodyRow = isRow.indexOf(true, bodyStart);
  const hasSections = isCertain && firstBodyRow > 0 && banners.slice(bodyStart, firstBodyRow).some(Boolean);
  let section = '';

  for (const [at, row] of slots.entries()) {
    const banner = banners[at];
    let cells = textsOf(row);
    if (banner !== undefined) {
      const isInBody = at >= bodyStart && (isCertain || (at > lastRow && lastRow >= 0));
      cells = isInBody ? [] : [banner];
      if (isInBody && hasSections && at < lastRow) section = banner || section;
      else if (isInBody && banner) grid.leftOut.push(banner);
    } else if (at < bottom) cells = groupsOf(slots, at, bottom);
    else if (at === bottom) {
      cells = namesOf(slots, bottom);
      if (hasSections) cells.push(cells.includes(SECTION) ? `${SECTION} heading` : SECTION);
    } else {
      if (!isRow[at] || repeats.has(at)) cells = [];
      else if (hasSections && at >= bodyStart) cells[width] = section;
      grid.spreadNumber ??= row.find((cell, place) => cell && cell === row[place - 1] && isMeasure(cell))?.text;
    }
    grid.rows.push(cells);
  }
  return grid;
}

function textsOf(row: Row): string[] {
  return row.map((cell) => cell?.text ?? '');
}

const isMeasure = ({ text }: Cell): boolean => isNumberLike(text) && !looksLikeTime(text) && !/^[12]\d{3}$/.test(text);

/**
 * An upper row of the header, as a workbook has it: a group's name is in its first column only. A column that is in no
 * group has its own name there, so that it does not seem to belong to the group before it.
 */
function groupsOf(slots: Slots, at: number, bottom: number): string[] {
  const row = slots[at] ?? [];
  const [start, below] = [row.findIndex((cell) => cell?.text), slots.slice(at + 1, bottom + 1)];
  return row.map((cell, place) => {
    if (cell?.text) return cell === row[place - 1] ? '' : cell.text;
    return start >= 0 && place > start ? (below.find((each) => each[place]?.text)?.[place]?.text ?? '') : '';
  });
}

/** The header's last row. A name above a column of values and one of their flags is that of the values alone. */
function namesOf(slots: Slots, bottom: number): string[] {
  const row = slots[bottom] ?? [];
  const below = slots.slice(bottom + 1);
  const filled = row.map((_, place) => below.filter((each) => each[place]?.text).length);
  const most = new Map<Cell | undefined, number>();
  for (const [place, cell] of row.entries()) most.set(cell, Math.max(most.get(cell) ?? 0, filled[place] ?? 0));
  return row.map((cell, place) => (cell && 2 * (filled[place] ?? 0) >= (most.get(cell) ?? 0) ? cell.text : ''));
}

/** The rows in which a long table repeats its whole header, or at its foot the header's last row. */
function repeatedHeaders(slots: Slots, top: number, bottom: number, lastRow: number): Set<number> {
  const repeats = new Set<number>();
  if (bottom < 0) return repeats;
  const isAs = (at: number, header: number): boolean =>
    Boolean(slots[at]?.every((cell, place) => (cell?.text ?? '') === (slots[header]?.[place]?.text ?? '')));
  const depths = range(0, bottom - top + 1);
  for (let at = bottom + 1; at <= lastRow; at++) {
    if (depths.every((depth) => isAs(at + depth, top + depth))) for (const depth of depths) repeats.add(at + depth);
    else if (at === lastRow && isAs(at, bottom)) repeats.add(at);
  }
  return repeats;
}

/** The first and last row of the header, or -1 for both. */
function findHeader(
  slots: Slots,
  isRow: readonly boolean[],
): { top: number; bottom: number; bodyStart: number; isCertain: boolean } {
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
    return { top: 0, bottom: bottom > top ? bottom : -1, bodyStart: 0, isCertain: false };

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
  // Plain cells are headers only if the row above has no values, and leaves them just the columns of its groups.
  return !filledIn(upper).some(isMeasure) && isReachedInto && own.every(({ place }) => isGroup(place));
}
