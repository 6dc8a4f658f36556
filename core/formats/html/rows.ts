import { findHeader, isMeasure, repeatsOf } from './header.ts';
import type { Cell, Layout, Row, Slots } from './slots.ts';

// Turns a table's layout into the rows of a grid, by what its markup says of the header and of lines across the table.

/** The header of the column that holds the headings between a table's rows. */
const SECTION = 'Section';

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

/** The text of a row that is one cell across the table, as a title, a heading or a note is. */
function bannerOf(row: Row, at: number): string | undefined {
  const [first] = row;
  return row.length > 1 && first?.row === at && row.every((cell) => cell === first) ? first.text : undefined;
}

export function gridOf({ slots, width }: Layout): Grid {
  const banners = slots.map(bannerOf);
  const isRow = slots.map((row, at) => banners[at] === undefined && row.some((cell) => cell?.text));
  const header = findHeader(slots, isRow);
  const { top, bottom, bodyStart, isCertain } = header;
  const grid: Grid = { rows: [], bodyStart, headerRow: isCertain ? bottom : undefined, leftOut: [] };
  const lastRow = isRow.lastIndexOf(true);
  const repeats = repeatsOf(slots, header, lastRow);
  const firstBodyRow = isRow.indexOf(true, bodyStart);
  const hasHeadings = isCertain && firstBodyRow > 0 && banners.slice(bodyStart, firstBodyRow).some(Boolean);
  const first = slots[top]?.[0]?.text ?? '';
  const hasParts = [...repeats.values()].some((text) => text && text !== first);
  const hasSections = hasHeadings || hasParts;
  const sectionName = textsOf(slots[bottom] ?? []).includes(SECTION) ? `${SECTION} heading` : SECTION;
  let [part, heading] = [hasParts ? first : '', ''];

  for (const [at, row] of slots.entries()) {
    const banner = banners[at];
    let cells = textsOf(row);
    if (banner !== undefined) {
      const isInBody = at >= bodyStart && (isCertain || (hasParts && at > bottom) || (at > lastRow && lastRow >= 0));
      cells = isInBody ? [] : [banner];
      if (isInBody && hasHeadings && at < lastRow) heading = banner || heading;
      else if (isInBody && banner && !(hasParts && repeats.get(at + 1) === '')) grid.leftOut.push(banner);
    } else if (at <= bottom) {
      cells = at < bottom ? groupsOf(slots, at, bottom) : namesOf(slots, bottom);
      if (hasSections && at >= top) cells.push(sectionName);
    } else {
      // A copy of the header with a blank first cell is named by the line above it.
      if (hasParts && repeats.has(at) && !repeats.has(at - 1) && at < lastRow)
        part = repeats.get(at) || (banners[at - 1] ?? '');
      if (!isRow[at] || repeats.has(at)) cells = [];
      else if (hasSections && at >= bodyStart) cells[width] = [part, heading].filter(Boolean).join(': ');
      grid.spreadNumber ??= row.find((cell, place) => cell && cell === row[place - 1] && isMeasure(cell))?.text;
    }
    grid.rows.push(cells);
  }
  return grid;
}

function textsOf(row: Row): string[] {
  return row.map((cell) => cell?.text ?? '');
}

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
