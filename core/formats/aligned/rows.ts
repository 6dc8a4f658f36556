import { InputError } from '../../util/errors.ts';
import { LIMITS } from '../../util/limits.ts';
import type { Note } from '../../util/notes.ts';
import { formatBytes, plural } from '../../util/text.ts';
import type { LocalFile } from '../archives/unpack.ts';
import { refuseConflictMarker } from '../conflicts.ts';
import { gridTable } from '../csv/grid.ts';
import { lineBatches, textOf } from '../encoding.ts';
import type { OpenOptions, RawTable } from '../format.ts';
import { expandTabs, isBlank, isComment, overlap, tokensOf, unquote, type Token } from './tokens.ts';

const RECENT_ROWS = 20;

/** How the lines of a file split into cells. */
export interface AlignedLayout {
  /** The index of the first row's line. */
  firstRow: number;
  /** The cells of the header's lines, by index. */
  header: Map<number, string[]>;
  /** How many cells a full row has. */
  width: number;
  /** False if cells are known only by their order, so that a short row is taken to lack its last cells. */
  byPosition: boolean;
  /** The cells of a line from `firstRow` on, or undefined if it is not a row. */
  split(tokens: readonly Token[]): string[] | undefined;
}

/** Opens text whose columns are lined up, or just separated, with spaces. */
export async function openAligned(file: LocalFile, layout: AlignedLayout, options: OpenOptions): Promise<RawTable> {
  const notes: Note[] = [];
  const grid = await gridTable(alignedRows(file, options.encoding, layout, notes), (line) => `line ${line}`, options);
  return { ...grid, others: [], notes };
}

/** A row of cells for each line. Prose is a single cell. `notes` gets what was guessed, once all rows are read. */
export async function* alignedRows(
  file: LocalFile,
  encoding: string,
  layout: AlignedLayout,
  notes: Note[],
): AsyncIterable<string[][]> {
  const headerLines = new Set<string>();
  const shortRows = { count: 0, first: 0 };
  let index = -1;
  const recentRows: string[] = [];

  function cellsOf(line: string, isLast: boolean): string[] {
    const labels = layout.header.get(++index);
    refuseConflictMarker(file.name, index + 1, line);
    if (labels) {
      headerLines.add(line);
      return labels;
    }
    // Printed tables repeat their header on each page.
    if (isBlank(line) || headerLines.has(line)) return [];
    const cells = index < layout.firstRow || isComment(line) ? undefined : layout.split(tokensOf(line));
    if (!cells) return [line.trim()];

    const isShort = cells.length < layout.width;
    if (isLast && (layout.byPosition ? endsInsideValue(line, recentRows) : isShort))
      throw new InputError(file.name, index + 1, 'the file ends in the middle of a row, so none of it was loaded');
    if (isShort && !shortRows.count++) shortRows.first = index + 1;
    if (recentRows.push(line) > RECENT_ROWS) recentRows.shift();
    return cells;
  }

  for await (const { lines, unterminated } of batchesOf(file, encoding))
    yield lines.map((line) => cellsOf(line, unterminated).map(unquote));
  if (shortRows.count)
    notes.push({
      code: 'format',
      place: `line ${shortRows.first}`,
      message:
        `${file.name} has ${plural(shortRows.count, 'short row')}, first on line ${shortRows.first}. ` +
        'Its columns do not line up, so the values were taken to be missing at the end',
    });
}

/** Whether a line stops inside a number, because the numbers above it all end at one later position. */
function endsInsideValue(line: string, above: readonly string[]): boolean {
  if (!/[\d.-]$/.test(line)) return false;
  const start = line.lastIndexOf(' ') + 1;
  const numbers = above.flatMap((row) =>
    tokensOf(row).filter(
      (token) => /\d$/.test(token.text) && token.isValue && overlap(token, { start, end: line.length }) > 0,
    ),
  );
  const ends = new Set(numbers.map(({ end }) => end));
  const isLeftAligned = numbers.every((token) => token.start === start && /^-?\d+$/.test(token.text));
  return numbers.length > 1 && ends.size === 1 && !isLeftAligned && numbers.every(({ end }) => end > line.length);
}

/** The file's lines, with spaces in place of tabs. */
export async function* batchesOf(file: LocalFile, encoding: string): ReturnType<typeof lineBatches> {
  const limit = (start: string, line: number): string => {
    if (start.length <= LIMITS.lineBytes) return start;
    throw new InputError(file.name, line, `is longer than the limit of ${formatBytes(LIMITS.lineBytes)}`);
  };
  for await (const batch of lineBatches(textOf(file.path, encoding), limit))
    yield { ...batch, lines: batch.lines.map(expandTabs) };
}
