import type { Cells } from '../../formats/format.ts';
import { tally } from '../../util/lists.ts';

/** A header may be spread over this many rows. */
export const MAX_HEADER_ROWS = 4;

const oneLine = (text: string): string => text.replace(/\s+/g, ' ').trim();

/** What a field with no header is called. */
export function positionalName(place: number): string {
  return `column ${place + 1}`;
}

/** The names that a header of several rows gives: each cell under the groups above it, such as `Men 2020`. */
export function composedNames(rows: readonly Cells[]): string[] {
  const width = Math.max(...rows.map(({ length }) => length));
  let previous: string[] = [];
  return Array.from({ length: width }, (_, place) => {
    const own = rows.map((row) => oneLine(row[place] ?? ''));
    // A merged cell has its text in its first column only. It reaches as far as the next cell in or above its row.
    const first = own.findIndex(Boolean);
    previous = own.map((cell, depth) => (depth < first ? (previous[depth] ?? '') : cell));
    return previous.filter((cell, depth) => cell && cell !== previous[depth - 1]).join(' ');
  });
}

/**
 * For a header that goes on above the rows that count: each cell under the words right above it. The cells that would
 * end a group are out of sight there, and such headers are often single names on several lines. Empty for any other.
 */
export function stackedNames(head: readonly Cells[], index: number): string[] {
  const rows = head.slice(Math.max(0, index - MAX_HEADER_ROWS), index + 1);
  if (rows.length <= MAX_HEADER_ROWS || rows.some((cells) => cells.filter(Boolean).length < 2)) return [];
  return (head[index] ?? []).map((_, place) =>
    oneLine(
      rows
        .slice(1)
        .map((cells) => cells[place] ?? '')
        .join(' '),
    ),
  );
}

/** A name of its own for each cell of a row: `column 3` for a blank one, and `Total (2)` for one that repeats. */
export function distinctNames(cells: Cells): string[] {
  const names = cells.map(oneLine);
  const counts = tally(names);
  const seen = new Map<string, number>();
  return names.map((name, place) => {
    if (!name) return positionalName(place);
    seen.set(name, (seen.get(name) ?? 0) + 1);
    return counts.get(name) === 1 ? name : `${name} (${seen.get(name)})`;
  });
}

/** For each field under a row of the head: its own header, and then the other names by which a schema may ask for it. */
export function aliasesAt(head: readonly Cells[], index: number, cells = head[index] ?? []): string[][] {
  const names = [cells.map(oneLine), distinctNames(cells)];
  for (let rows = 2; rows <= Math.min(MAX_HEADER_ROWS, index + 1); rows++)
    names.push(composedNames(head.slice(index + 1 - rows, index + 1)));
  const stacked = stackedNames(head, index);
  if (stacked.length) names.push(stacked);
  return cells.map((_, place) => [...new Set(names.map((each) => each[place] ?? ''))]);
}
