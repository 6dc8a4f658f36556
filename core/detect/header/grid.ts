import type { Cells } from '../../formats/format.ts';
import { range } from '../../util/lists.ts';
import { isTime, kindOf, type CellKind } from '../cell-kinds.ts';
import { composedNames } from './names.ts';
import { RUN, runStrength } from './runs.ts';
import { usualWidth } from './widths.ts';

// Finds a grid's header with no schema to go by: first the rows of data, and then the names above them.

interface Row {
  record: number;
  cells: Cells;
  kinds: readonly CellKind[];
  filled: number;
}

export interface GridHeader {
  /** The header's last row, or -1 if there is none. */
  record: number;
  /** A row beside it that could as well be the header. */
  rival?: number;
  width: number;
  /** The columns that seem to hold numbers or dates. */
  typed: ReadonlyMap<number, 'number' | 'date'>;
}

const BODY_ROWS = 100;
/** A block of metadata between the titles and the data is at most this long. */
const BLOCK_ROWS = 16;
const TIME_LABEL =
  /^#? ?(date|time|period|year|month|quarter|week|day|datum|zeit|jahr|fecha|data|time.?period|observation.date)s?$/i;
const UNIT =
  /^[([].*[)\]]$|[%‰°=\p{Sc}]|^[a-zµ]{1,4}([/\d]\w*)?$|^\d+[sdn]$|^#\w|^(number|index|per ?cent|thousands?|millions?|billions?)\b/u;
/** What starts a line of metadata. */
const FACT_LABEL = /:$|^(source|title|table|data ?set|publisher|(last )?updated|released?|units?|notes?|frequency)$/i;

/** Whether the text starts with a capital, a small letter, or neither. */
const caseOf = (text = ''): string => (/^\p{Lu}/u.test(text) ? 'upper' : /^\p{Ll}/u.test(text) ? 'lower' : 'none');
const isDistinct = (texts: Cells): boolean => new Set(texts).size === texts.length;

class Grid {
  readonly rows: Row[];
  readonly width: number;
  /** The columns that have anything in the rows of data, and those among them that have numbers or dates. */
  readonly used: number[];
  readonly typed = new Map<number, 'number' | 'date'>();
  private readonly usualFill: number;
  /** The last full rows, which are surely data. */
  private readonly body: Row[];

  constructor(head: readonly Cells[]) {
    this.rows = head.map((cells, record) => ({
      record,
      cells,
      kinds: cells.map(kindOf),
      filled: cells.filter(Boolean).length,
    }));
    const nonBlank = this.rows.filter(({ filled, cells }) => filled && !/^#\s/.test(cells[0] ?? ''));
    const several = nonBlank.filter(({ filled }) => filled > 1);
    const candidates = several.length > 1 && several.length >= nonBlank.length / 50 ? several : nonBlank;
    const withValues = candidates.filter(({ kinds }) => kinds.includes('value'));
    // In a table of a few lines, those with values break a tie with the header.
    const voters = withValues.length > 2 ? withValues : [...candidates, ...withValues];
    this.width = usualWidth(voters.map(({ cells }) => cells));
    const alike = candidates.filter(({ cells }) => cells.length === this.width);
    const fills = alike.map(({ filled }) => filled).sort((a, b) => a - b);
    this.usualFill = fills[fills.length >> 1] ?? 1;
    const full = alike.filter(({ filled }) => filled > this.usualFill / 2);
    const body = (this.body = full.slice(-Math.min(BODY_ROWS, Math.ceil(full.length / 2))));

    this.used = range(0, this.width).filter((place) => body.some(({ cells }) => cells[place]));
    for (const place of this.used) {
      const values = body.filter(({ kinds }) => kinds[place] === 'value');
      if (values.length <= body.filter(({ kinds }) => kinds[place] === 'word').length) continue;
      this.typed.set(place, values.every(({ cells }) => isTime(cells[place] ?? '')) ? 'date' : 'number');
    }
  }

  private typedCells(row: Row, kind: CellKind): string[] {
    return [...this.typed.keys()].flatMap((place) => (row.kinds[place] === kind ? [row.cells[place] ?? ''] : []));
  }

  private below({ record }: Row): Row | undefined {
    return this.rows.slice(record + 1).find(({ filled }) => filled > Math.min(1, this.usualFill - 1));
  }

  /** Whether the row has words where the data has numbers or dates. */
  private hasLabels(row: Row): boolean {
    const words = this.typedCells(row, 'word').length;
    return (
      4 * words > words + this.typedCells(row, 'value').length ||
      (this.startsWithDate && row.kinds[this.used[0] ?? 0] === 'word')
    );
  }

  get startsWithDate(): boolean {
    return this.typed.get(this.used[0] ?? 0) === 'date';
  }

  private runOf(row: Row | undefined): number {
    const values = row ? this.typedCells(row, 'value') : [];
    return values.length >= Math.max(2, this.typed.size / 4) ? runStrength(values) : RUN.none;
  }

  /** Years, days or ages as headers look like data, but run across the row, and more plainly than the next row's values. */
  isSeriesOfHeaders(row: Row): boolean {
    const run = this.runOf(row);
    if (!run || run <= this.runOf(this.below(row))) return false;
    const values = this.typedCells(row, 'value');
    const above = this.rows[row.record - 1];
    const isNamedAbove = above && this.typedCells(above, 'word').length >= values.length;
    if (isNamedAbove) return values.length > 3 && run > RUN.counts;
    // Small counts fall in line by chance, as amounts near 2000 do, in some row of a table that has its header already.
    const gap = this.rows.findLastIndex(({ record, filled }) => record < row.record && filled < 2);
    return run === RUN.periods || !this.rows.slice(gap + 1, row.record).some((each) => this.outranks(each, run));
  }

  /** Whether the row has a name of its own for most columns of values, and is a likelier header than a run this strong. */
  private outranks(row: Row, run: number): boolean {
    const areWords = new Set(this.typedCells(row, 'word')).size === this.typed.size;
    return areWords || (this.runOf(row) > run && new Set(this.typedCells(row, 'value')).size > this.typed.size / 2);
  }

  /** Whether the row is like `state,2022`: its only value is a period, above numbers of which none could be one. */
  namesOnePeriod(row: Row): boolean {
    const [place = 0, ...others] = this.typed.keys();
    const holdsTime = ({ cells }: Row): boolean => isTime(cells[place] ?? '');
    return !others.length && this.used.length > 1 && holdsTime(row) && !this.body.some(holdsTime);
  }

  private isData(row: Row): boolean {
    return (
      Math.abs(row.cells.length - this.width) <= 1 &&
      this.typedCells(row, 'value').length > 0 &&
      !this.hasLabels(row) &&
      !this.isSeriesOfHeaders(row)
    );
  }

  /** The last row above the data that has labels. Rows of data may be sparse at first, so the search goes up from a full one. */
  lastLabelRow(): Row | undefined {
    const solid =
      this.rows.find((row) => {
        const next = row.filled >= 0.6 * this.usualFill && this.isData(row) && this.below(row);
        return next && next.cells.length === row.cells.length && !this.hasLabels(next) && !this.isSeriesOfHeaders(next);
      }) ?? this.rows.find((row) => this.isData(row));
    const labelled = this.rows
      .slice(0, solid?.record)
      .filter((row) => this.hasLabels(row) || this.isSeriesOfHeaders(row));
    const plainHeader = labelled.find(
      (row) =>
        (this.typedCells(row, 'word').length === this.typed.size || this.runOf(row) === RUN.periods) &&
        isDistinct(this.namesIn(row)),
    );
    return labelled.findLast((row) => !(plainHeader && row !== plainHeader && this.isDataWithWords(row)));
  }

  /** Whether a row that has words for numbers, such as `pending`, is like the data in its other cells. */
  private isDataWithWords(row: Row): boolean {
    if (row.cells.length !== this.width || this.isSeriesOfHeaders(row)) return false;
    const hasDate = [...this.typed].some(([place, type]) => type === 'date' && isTime(row.cells[place] ?? ''));
    const values = this.typedCells(row, 'value');
    const hasNumbers = values.length >= this.typedCells(row, 'word').length && !values.some(isTime);
    const texts = this.used.filter((place) => !this.typed.has(place) && row.cells[place]);
    const recurs = (place: number): boolean =>
      this.body.some((other) => other.cells[place] === row.cells[place] && !this.hasLabels(other));
    // A header may share a word with its rows, such as the `eor` that ends each line of some weather files.
    const hasManyNames = new Set(this.typedCells(row, 'word')).size > 2;
    return hasDate || hasNumbers || (!hasManyNames && texts.length > 0 && texts.every(recurs));
  }

  /** Whether the row has a word of its own for each column. */
  isPlainHeader(row: Row): boolean {
    const isWorded = this.used.length > 1 && this.used.every((place) => row.kinds[place] === 'word');
    return isWorded && this.isFull(row) && isDistinct(this.namesIn(row));
  }

  /** Whether a row such as `France,pending` is data, though it could be a header just as the row above it could. */
  isDataUnder(row: Row, above: Row): boolean {
    const casesAbove = new Set(this.namesIn(above).map((name) => caseOf(name)));
    const isLikeBody = (place: number): boolean =>
      this.typed.has(place) || this.body.some(({ cells }) => caseOf(cells[place]) === caseOf(row.cells[place]));
    return this.typed.size === 1 && this.used.every(isLikeBody) && casesAbove.size === 1;
  }

  /** Whether the row names enough of the columns to be a header, and is not a title. */
  isFull({ cells }: Row): boolean {
    const named = this.used.filter((place) => cells[place]);
    const isTitle = named.length === 1 && named[0] === this.used[0] && this.used.length > 1;
    const isWideEnough = cells.length > (this.used.at(-1) ?? 0) - 1 && cells.length <= this.width + 1;
    return isWideEnough && !isTitle && named.length >= this.used.length * (this.typed.size ? 0.5 : 0.6);
  }

  /** Whether the row names the first columns of the data right below it, and stops short of the others. */
  isShortHeader(row: Row): boolean {
    const { cells, kinds, record } = row;
    const isName = (cell: string, at: number): boolean =>
      kinds[at] === 'word' && !cell.startsWith('#') && !cell.includes(':');
    const isLongEnough = cells.length > 1 && 2 * cells.length >= this.used.length;
    return (
      isLongEnough && cells.every(isName) && isDistinct(cells) && this.rows[record + 1]?.cells.length === this.width
    );
  }

  namesIn({ cells }: Row): string[] {
    return this.used.map((place) => cells[place] ?? '');
  }

  /** Whether a row says more of the columns that the one above it names, as a row of units does. */
  describes(row: Row, above: Row): boolean {
    const names = this.namesIn(row);
    const filled = names.filter(Boolean);
    const leavesGap = this.namesIn(above).some((name, at) => name && !names[at]);
    const hasValues = !this.isSeriesOfHeaders(row) && this.typedCells(row, 'value').length > filled.length / 2;
    const isAboveWhole = this.namesIn(above).every((name, at) => name || !names[at] || !at);
    return (
      hasValues ||
      (isAboveWhole &&
        (leavesGap || !isDistinct(filled) || 2 * filled.filter((name) => UNIT.test(name)).length > filled.length))
    );
  }

  /** Whether a row tells apart the columns that the one above it only groups. */
  refines(row: Row, above: Row): boolean {
    const upper = this.namesIn(above).slice(1);
    const composed = composedNames([above.cells, row.cells]);
    const isGrouping =
      !isDistinct(upper.filter(Boolean)) || upper.some((name, at) => !name && this.namesIn(row)[at + 1]);
    return (
      isGrouping &&
      (this.isSeriesOfHeaders(row) || !row.kinds.includes('value')) &&
      new Set(composed).size > new Set(above.cells).size
    );
  }
}

export function findGridHeader(head: readonly Cells[]): GridHeader {
  const grid = new Grid(head);
  const header = grid.typed.size
    ? headerAboveData(grid)
    : grid.rows.find((row) => grid.isFull(row) && !/^#\s/.test(row.cells[0] ?? ''));
  const [chosen, rival] = header ? withRival(grid, header) : [];
  return { record: chosen?.record ?? -1, rival: rival?.record, width: grid.width, typed: grid.typed };
}

/** Where a table starts with two rows that could each be its header, gives both: the likelier one first. */
function withRival(grid: Grid, header: Row): Row[] {
  const [above, higher] = [grid.rows[header.record - 1], grid.rows[header.record - 2]];
  if (!above || !grid.isPlainHeader(above) || !grid.isPlainHeader(header) || (higher && grid.isFull(higher)))
    return [header];
  if (FACT_LABEL.test(grid.namesIn(above)[0] ?? '')) return [header];
  return grid.isDataUnder(header, above) ? [above, header] : [header, above];
}

function headerAboveData(grid: Grid): Row | undefined {
  const last = grid.lastLabelRow();
  if (!last) return grid.rows.slice(0, 1).find((row) => grid.namesOnePeriod(row));
  const block = grid.rows
    .slice(Math.max(0, last.record + 1 - BLOCK_ROWS), last.record + 1)
    .filter((row) => grid.isFull(row));

  if (!block.length) return grid.isShortHeader(last) ? last : undefined;

  // Central banks put a line for each fact about a series above it, with the fact's name over the dates.
  if (grid.startsWithDate && block.length > 2) {
    const named = block.findLast((row) => TIME_LABEL.test(grid.namesIn(row)[0] ?? ''));
    if (named) return lowestHeaderRow(grid, named);
    if (block.filter((row) => grid.namesIn(row)[0]).length > 2) {
      const factsIn = (row: Row): string[] => grid.namesIn(row).slice(1);
      const worded = block.filter((row) => factsIn(row).every((name) => kindOf(name) === 'word'));
      const variety = (row: Row): number => new Set(factsIn(row)).size;
      return grid.used.length > 2 ? worded.sort((a, b) => variety(b) - variety(a))[0] : undefined;
    }
  }

  let header = block.pop();
  for (let above = block.pop(); header && above && grid.describes(header, above); above = block.pop()) {
    const hasValues = header.kinds.includes('value');
    if (above.record < header.record - 1 && !hasValues) break;
    header = above;
  }
  return header && lowestHeaderRow(grid, header);
}

function lowestHeaderRow(grid: Grid, header: Row): Row {
  const next = grid.rows[header.record + 1];
  return next && grid.refines(next, header) ? lowestHeaderRow(grid, next) : header;
}
