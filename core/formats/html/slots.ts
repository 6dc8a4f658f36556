import { LIMITS } from '../../util/limits.ts';
import type { CellReader } from './cell-text.ts';
import { attributeOf, childrenOf, elementsOf, isElement, isHidden, textOf, type HtmlElement } from './document.ts';
import { HTML_LIMITS, pastLimit } from './limits.ts';

// Lays a table's cells out in rows and columns, as a browser does.

/** As in browsers, a larger `colspan` counts as this. */
const MAX_COLSPAN = 1000;

export interface Cell {
  text: string;
  /** The row in which it starts, from 0. */
  row: number;
  /** Whether it is a `th`, or in the `thead`. */
  isHeading: boolean;
  hasLink: boolean;
}

/** The cell in each column. One that spans several columns or rows is in all of them. */
export type Row = (Cell | undefined)[];
export type Slots = Row[];

export interface Layout {
  slots: Slots;
  width: number;
  /** The footnote marks that were left out of the cells' text. */
  marks: string[];
  /** How many rows the page hides. They are left out. */
  hiddenRows: number;
}

/** What the tables of one page share. Its counts go towards the limits. */
export interface PageContext {
  file: string;
  reader: CellReader;
  cells: number;
  characters: number;
}

export function childrenNamed(parent: HtmlElement, ...names: string[]): HtmlElement[] {
  return childrenOf(parent).filter((node): node is HtmlElement => isElement(node) && names.includes(node.tagName));
}

export function layOut(table: HtmlElement, page: PageContext): Layout {
  const slots: Slots = [];
  const marks: string[] = [];
  /** A column in which no cell starts has no width on the page. */
  const starts = new Set<number>();
  let hiddenRows = 0;

  // The foot is shown last, wherever it is written.
  for (const group of ['thead', 'tbody', 'tfoot'].flatMap((name) => childrenNamed(table, name))) {
    const rows: HtmlElement[] = [];
    for (const row of childrenNamed(group, 'tr')) {
      if (!isHidden(group) && !isHidden(row)) rows.push(row);
      else if (childrenNamed(row, 'td').filter((cell) => page.reader.read(cell)).length > 1) hiddenRows++;
    }
    const first = slots.length;
    for (const _ of rows) slots.push([]);
    for (const [at, element] of rows.entries()) {
      const row = first + at;
      let column = 0;
      for (const each of childrenNamed(element, 'td', 'th')) {
        if (isHidden(each)) continue;
        while (slots[row]?.[column]) column++;
        const cell = {
          text: page.reader.read(each, marks),
          row,
          isHeading: each.tagName === 'th' || group.tagName === 'thead',
          hasLink: hasLink(each),
        };
        const across = Math.min(spanOf(each, 'colspan') || 1, MAX_COLSPAN);
        // A span ends with its group of rows, and 0 means all that are left.
        const down = Math.min(spanOf(each, 'rowspan') || Infinity, rows.length - at);
        count(page, cell.text, across * down, column + across);
        for (const covered of slots.slice(row, row + down))
          for (let place = column; place < column + across; place++) covered[place] ??= cell;
        // A picture beside several rows, such as a chart of them, makes no column either.
        if (down === 1 || !cell.text || textOf(each)) starts.add(column);
        column += across;
      }
    }
  }
  if (slots.length * starts.size > HTML_LIMITS.cells) throw pastLimit(page.file, 'cells', HTML_LIMITS.cells);
  const columns = [...starts].sort((a, b) => a - b);
  return { slots: slots.map((row) => columns.map((column) => row[column])), width: columns.length, marks, hiddenRows };
}

function spanOf(cell: HtmlElement, name: string): number {
  const span = Number.parseInt(attributeOf(cell, name) ?? '', 10);
  return span >= 0 ? span : 1;
}

function hasLink(cell: HtmlElement): boolean {
  if (!cell.childNodes.some(isElement)) return false;
  for (const element of elementsOf(cell)) if (/^[^#]/.test(attributeOf(element, 'href') ?? '')) return true;
  return false;
}

function count(page: PageContext, { length }: string, slots: number, width: number): void {
  const { file } = page;
  if (width > LIMITS.columns) throw pastLimit(file, 'columns', LIMITS.columns);
  if (length > LIMITS.fieldCharacters) throw pastLimit(file, 'characters in a cell', LIMITS.fieldCharacters);
  if ((page.cells += slots) > HTML_LIMITS.cells) throw pastLimit(file, 'cells, with their spans,', HTML_LIMITS.cells);
  if ((page.characters += slots * length) > HTML_LIMITS.characters)
    throw pastLimit(file, 'characters, with their spans,', HTML_LIMITS.characters);
}
