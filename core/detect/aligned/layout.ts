import type { AlignedLayout } from '../../formats/aligned/rows.ts';
import {
  hasContent,
  joinTokens,
  overlap,
  phrasesOf,
  splitAtMinus,
  tokensOf,
  type Token,
} from '../../formats/aligned/tokens.ts';
import { commonest, shareOf } from '../../util/lists.ts';
import { Columns, isTimestamp, readAsOne } from './columns.ts';
import { headerOf, linesAbove } from './header.ts';

/** The lines that look like rows, among the first lines of a file. */
export interface Body {
  lines: readonly string[];
  rows: { index: number; tokens: Token[] }[];
  /** Whether a line of this table could be a row, before its columns are looked at. */
  mayBeRow: (tokens: readonly Token[]) => boolean;
}

/** The share of the row-like lines that a layout must explain. The others are titles, notes and bad rows. */
const AGREEMENT = 0.7;

export function findBody(lines: readonly string[]): Body {
  const all = lines.flatMap((line, index) => (hasContent(line) ? [{ index, tokens: tokensOf(line) }] : []));
  const hasGap = (tokens: readonly Token[]): boolean => phrasesOf(tokens).length > 1;
  const isNumeric = (tokens: readonly Token[]): boolean => {
    const values = tokens.filter(({ isValue }) => isValue).length;
    return tokens.length > 1 && values > 0 && (values * 3 >= tokens.length || hasGap(tokens));
  };
  const count = (test: Body['mayBeRow']): number => all.filter(({ tokens }) => test(tokens)).length;
  const mayBeRow = count(isNumeric) * 2 >= count(hasGap) ? isNumeric : hasGap;
  return { lines, rows: all.filter(({ tokens }) => mayBeRow(tokens)), mayBeRow };
}

/** The columns' positions, if the rows keep to any. Rows from later in the file can then add sparse columns. */
export function findColumns({ rows }: Body): { columns: Columns; firstRow: number } | undefined {
  // Rows with single spaces only line up by chance, until a number gains a digit.
  if (shareOf(rows, ({ tokens }) => phrasesOf(tokens).length > 1 || tokens[0]?.start !== 0) < 0.1) return undefined;
  const columns = new Columns(rows.map(({ tokens }) => tokens));
  const fitting = rows.filter(({ tokens }) => columns.fits(tokens));
  if (fitting.length < rows.length * AGREEMENT) return undefined;

  const first = fitting.findIndex(({ tokens }) => columns.linesUp(tokens) && !tokens[0]?.text.endsWith(':'));
  const firstRow = fitting[first]?.index;
  if (firstRow === undefined) return undefined;
  for (const { tokens } of fitting.slice(first)) columns.learn(tokens);
  return { columns, firstRow };
}

export function layoutOf(body: Body, found = findColumns(body)): AlignedLayout | undefined {
  const separated = separatedLayout(body);
  if (!found) return separated;
  const aligned = alignedLayout(body, found.columns, found.firstRow);
  // Uneven rows can seem to leave columns empty. If each has a value for each label, nothing is missing.
  const isComplete = (layout: AlignedLayout): boolean =>
    layout.header.size > 0 &&
    body.rows.every(({ index, tokens }) => index < layout.firstRow || tokens.length === layout.width);
  return separated && separated.width < aligned.width && isComplete(separated) ? separated : aligned;
}

/** The texts of the first way to split a line that gives this many cells. */
function withWidth(width: number, splits: readonly (readonly Token[])[]): string[] | undefined {
  return splits.find(({ length }) => length === width)?.map(({ text }) => text);
}

function alignedLayout({ lines, rows, mayBeRow }: Body, columns: Columns, firstRow: number): AlignedLayout {
  const above = linesAbove(lines, firstRow);
  const body = rows
    .filter(({ index, tokens }) => index >= firstRow && columns.fits(tokens))
    .map(({ tokens }) => tokens);
  columns.joinAlternatives(body, () => [...headerOf(lines, above, columns).values()]);
  // A label over no values stands for an empty column.
  const labels = phrasesOf(above[0]?.tokens ?? []);
  if (labels.length > columns.spans.length)
    for (const label of labels) if (!columns.spans.some((span) => overlap(span, label) > 0)) columns.add(label);
  const header = headerOf(lines, above, columns);

  // A column with no label of its own may be the second word of the one before it.
  const placed = body.map((tokens) => columns.place(tokens) ?? []);
  const continues = columns.spans.map(
    (_, n) => n > 0 && header.size > 0 && [...header.values()].every((row) => !row[n]) && readAsOne(placed, n - 1),
  );
  function merge(cells: readonly string[]): string[] {
    const merged: string[] = [];
    for (const [n, cell] of cells.entries()) merged.push(continues[n] ? `${merged.pop()} ${cell}`.trim() : cell);
    return merged;
  }

  function split(tokens: readonly Token[]): string[] | undefined {
    const cells = columns.place(tokens) ?? columns.place(tokens.flatMap(splitAtMinus));
    if (cells && cells.filter(Boolean).length > 1) return merge(cells.map((cell) => cell?.text ?? ''));
    // A value that is too wide pushes the rest of its row to the right.
    const pushed = withWidth(columns.spans.length, [tokens, phrasesOf(tokens)]);
    return pushed && mayBeRow(tokens) ? merge(pushed) : undefined;
  }
  return {
    firstRow,
    header: new Map([...header].map(([index, cells]) => [index, merge(cells)])),
    width: continues.filter((joined) => !joined).length,
    byPosition: true,
    split,
  };
}

/** Rows whose cells are separated by spaces, without lining up. */
function separatedLayout({ lines, rows, mayBeRow }: Body): AlignedLayout | undefined {
  const withNames = (tokens: readonly Token[]): Token[] =>
    joinTokens(tokens, (left, right) => (!left.isValue && !right.isValue) || isTimestamp(left, right));
  const cellsOf = (tokens: readonly Token[], width: number): string[] | undefined =>
    withWidth(width, [tokens, phrasesOf(tokens), withNames(tokens), tokens.flatMap(splitAtMinus)]);

  const widths = [(tokens: Token[]): Token[] => tokens, withNames, phrasesOf].map(
    (split) => commonest(rows.map(({ tokens }) => split(tokens).length)) ?? 0,
  );
  const layouts = widths.flatMap((width): AlignedLayout[] => {
    const full = rows.filter(({ tokens }) => cellsOf(tokens, width));
    const firstRow = full[0]?.index;
    if (width < 2 || firstRow === undefined || full.length < rows.length * AGREEMENT) return [];
    const header = new Map<number, string[]>();
    for (const { index, tokens } of linesAbove(lines, firstRow).slice(0, 2)) {
      const labels = withWidth(width, [tokens, phrasesOf(tokens)]);
      if (!labels) break;
      header.set(index, labels);
    }
    const split = (tokens: readonly Token[]): string[] | undefined => {
      if (!mayBeRow(tokens))
        return tokens.length === width && tokens.some(({ isValue }) => isValue) ? cellsOf(tokens, width) : undefined;
      return cellsOf(tokens, width) ?? tokens.map(({ text }) => text);
    };
    return [{ firstRow, header, width, byPosition: false, split }];
  });
  return layouts.find(({ header }) => header.size > 0) ?? layouts[0];
}
