import { fingerprint } from '../../util/hash.ts';
import { shareOf } from '../../util/lists.ts';
import type { PageTable } from '../format.ts';
import { CellReader } from './cell-text.ts';
import { attributeOf, elementsOf, isElement, isHidden, type HtmlDocument, type HtmlElement } from './document.ts';
import { titleOf } from './error-page.ts';
import { isNumberLike } from './header.ts';
import { gridOf, type Grid } from './rows.ts';
import { childrenNamed, layOut, type Layout, type PageContext } from './slots.ts';

// Finds a page's tables, and tells those that hold data from those that only arrange the page.

const SAMPLE_ROWS = 200;
/** Words count for less than numbers in a table's size. */
const LABEL_WEIGHT = 0.25;
/** A hidden table is mostly a tab that is not open, or a copy for small screens. */
const HIDDEN_WEIGHT = 0.1;
/** The parts of a page that are the same all over a site. */
const FURNITURE = /(^| )(nav|navigation|navbox|navbar|menu|sidebar|infobox|toc|footer|ad|ads|advert\w*)( |$)/i;

export interface HtmlTable extends PageTable, Grid, Pick<Layout, 'marks' | 'hiddenRows'> {
  element: HtmlElement;
  rows: string[][];
  width: number;
  /** Its rows of data, and how many of them have a link. */
  dataRows: number;
  linkedRows: number;
}

/** The page's tables, without those that are only a frame around another. `file` is what a refusal calls the page. */
export function tablesOf(document: HtmlDocument, file: string): HtmlTable[] {
  const page: PageContext = { file, reader: new CellReader(document), cells: 0, characters: 0 };
  const found = new Map<HtmlElement, { heading?: string; cells: number; largestInside: number }>();
  let heading: string | undefined;
  for (const element of elementsOf(document)) {
    if (/^h[1-6]$/.test(element.tagName)) heading = page.reader.read(element).replace(/ ?\[edit\]$/, '');
    if (element.tagName !== 'table') continue;
    const rows = childrenNamed(element, 'thead', 'tbody', 'tfoot').flatMap((group) => childrenNamed(group, 'tr'));
    const cells = rows.reduce((sum, row) => sum + childrenNamed(row, 'td', 'th').length, 0);
    found.set(element, { heading, cells, largestInside: 0 });
    for (const outer of ancestorsOf(element).flatMap((each) => found.get(each) ?? []))
      outer.largestInside = Math.max(outer.largestInside, cells);
  }
  return [...found].flatMap(([element, { heading, cells, largestInside }], at) =>
    largestInside >= cells ? [] : [{ ...describe(element, page), number: at + 1, heading }],
  );
}

/** The size of the page's largest table of data, unless it has none or is an error page. */
export function mainTableOf(
  document: HtmlDocument,
  tables: readonly HtmlTable[] = tablesOf(document, 'The page'),
): { rows: number; columns: number; linkedRows: number } | undefined {
  if (titleOf(document).isError) return undefined;
  const [main] = tables.filter(({ isData }) => isData).sort((a, b) => b.size - a.size);
  return main && { rows: main.dataRows, columns: main.width, linkedRows: main.linkedRows };
}

function ancestorsOf(element: HtmlElement): HtmlElement[] {
  const ancestors: HtmlElement[] = [];
  for (let node = element.parentNode; node && isElement(node); node = node.parentNode) ancestors.push(node);
  return ancestors;
}

function describe(element: HtmlElement, page: PageContext): Omit<HtmlTable, 'number'> {
  const { slots, width, marks, hiddenRows } = layOut(element, page);
  const grid = gridOf({ slots, width, marks, hiddenRows });
  const isFull = (cells: readonly string[]): boolean => cells.filter(Boolean).length >= Math.min(2, width);
  const body = grid.rows.flatMap((cells, at) => (at >= grid.bodyStart && isFull(cells) ? at : []));
  const sample = body.slice(0, SAMPLE_ROWS).map((at) => grid.rows[at] ?? []);
  const cells = body.slice(0, SAMPLE_ROWS).flatMap((at) => slots[at]?.filter((cell) => cell?.text) ?? []);
  const values = cells.filter((cell) => isNumberLike(cell?.text ?? '')).length;
  const isMenu = !grid.bodyStart && shareOf(cells, (cell) => Boolean(cell?.hasLink)) > 0.8;
  const isData = hasShapeOfData(sample, width, grid.bodyStart > 0) && !isMenu && !isFurniture(element);
  const shown = [element, ...ancestorsOf(element)].some(isHidden) ? HIDDEN_WEIGHT : 1;
  const [caption] = childrenNamed(element, 'caption');
  return {
    ...grid,
    element,
    marks,
    hiddenRows,
    width,
    caption: (caption && page.reader.read(caption)) || undefined,
    id: attributeOf(element, 'id') || undefined,
    header: grid.rows[grid.headerRow ?? grid.rows.findIndex(isFull)] ?? [],
    digest: fingerprint(grid.rows.filter((row) => row.length >= width)),
    isData,
    size: (shown * (values + (cells.length - values) * LABEL_WEIGHT) * body.length) / (sample.length || 1),
    dataRows: grid.bodyStart ? body.length : Math.max(0, body.length - 1),
    linkedRows: body.filter((at) => slots[at]?.some((cell) => cell?.hasLink)).length,
  };
}

/** A few lines such as `Request ID | 8f3a` are not data. The less the markup says, the more the cells must show. */
function hasShapeOfData(rows: readonly (readonly string[])[], width: number, hasHeader: boolean): boolean {
  const below = hasHeader ? rows : rows.slice(1);
  const [first = []] = below;
  const ofValues = first.filter((_, place) => shareOf(below, (cells) => isNumberLike(cells[place] ?? '')) > 0.6).length;
  if (hasHeader) return below.length > 1 || ofValues > 1;
  if (width < 2) return ofValues > 0 && below.length > 4;
  return below.length > (width > 2 ? 3 : 7) || (ofValues > 0 && below.length > 1) || ofValues > 1;
}

function isFurniture(table: HtmlElement): boolean {
  if (/presentation|none/.test(attributeOf(table, 'role') ?? '')) return true;
  const around = [table, ...ancestorsOf(table).filter(({ tagName }) => tagName === 'table')];
  if (around.some((each) => FURNITURE.test(attributeOf(each, 'class') ?? ''))) return true;
  if (ancestorsOf(table).some(({ tagName }) => /^(nav|footer|aside)$/.test(tagName))) return true;
  for (const each of elementsOf(table)) if (each.tagName === 'input' && isPassword(each)) return true;
  return false;
}

function isPassword(input: HtmlElement): boolean {
  return attributeOf(input, 'type')?.toLowerCase() === 'password';
}
