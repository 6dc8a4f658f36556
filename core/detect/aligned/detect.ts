import { batchesOf, type AlignedLayout } from '../../formats/aligned/rows.ts';
import { expandTabs, hasContent, isComment, tokensOf } from '../../formats/aligned/tokens.ts';
import type { LocalFile } from '../../formats/archives/unpack.ts';
import { shareOf } from '../../util/lists.ts';
import { findBody, layoutOf, findColumns } from './layout.ts';

const SAMPLE_LINES = 400;
/** The layout is found in this many lines. Later lines can only add sparse columns to it. */
const LAYOUT_LINES = 2000;
/** A number with thousands separators or a decimal comma, which stands between spaces. */
const NUMBER_WITH_COMMAS = /(?<=^|\s)[-+($]?(\d{1,3}(,\d{3})+(\.\d+)?|[\d.]+,\d+)[^\s\d,]?(?=\s|$)/g;
/** A comma in a name, before columns of numbers: `Korea, Rep.    12   13`. */
const COMMA_IN_NAME = /, (?=[^,]* {2}[-+]?[\d.]+(\s[^,]*)?$)/g;
/** One value that has a space in it: a date, a time or an amount with its unit. */
const ONE_VALUE =
  /^(\S+ \d\d?:\d\d\S*( [A-Z]{2,4})?|(\d\d? )?\p{L}{3,9}\.? (\d\d?,? )?\d{4}|\d{4} \p{L}\w{1,8}|[QH]\d \d{4}|\d{1,3}( \d{3})+)$/u;

/** Whether text is a table whose cells are separated by spaces, and not delimited text, a single column or prose. */
export function isAligned(text: string): boolean {
  // The last line of a sample may be cut.
  const all = text.split('\n').slice(0, -1);
  if (text.includes('\0') || isDelimited(all.filter(hasContent))) return false;

  const lines = all.slice(0, SAMPLE_LINES);
  const body = findBody(lines.map(expandTabs));
  const layout = layoutOf(body);
  if (!layout) return false;
  const below = body.lines.slice(layout.firstRow).filter(hasContent);
  const rows = below.map((line) => layout.split(tokensOf(line))).filter((cells) => cells !== undefined);
  const hasHeader = layout.header.size > 0;
  if (rows.length < (hasHeader ? 1 : 3) || rows.length < below.length * 0.4) return false;
  // In `Jan 2020,5` the comma could be a decimal one, but not if the header has one too.
  const labels = [...layout.header.values()].flat();
  if (labels.some((label) => /,\S/.test(label)) && below.every((line) => line.includes(','))) return false;
  if (layout.byPosition) return hasHeader || rows.length * 4 >= lines.filter(hasContent).length;

  // With single spaces, only the header and the values tell a table from one column of text.
  const isValue = (cell = ''): boolean => tokensOf(cell).every((token) => token.isValue) && cell !== '';
  const columns = Array.from({ length: layout.width }, (_, n) => rows.map((cells) => cells[n]));
  const numeric = columns.filter((cells) => shareOf(cells, isValue) > 0.9).length;
  if (shareOf(below, (line) => ONE_VALUE.test(line.trim())) > 0.9 && !/ {2}/.test(below.join('\n'))) return false;
  if (numeric === 1 && layout.width === 2 && rows.length > 1 && columns.some((cells) => new Set(cells).size === 1))
    return false;
  if (hasHeader) return numeric >= 1;
  const hasOneLabel =
    layout.firstRow === 1 && !isComment(lines[0] ?? '') && tokensOf(lines[0] ?? '').length < layout.width;
  return numeric >= 2 && numeric * 2 >= layout.width && !(hasOneLabel && layout.width < 5);
}

function isDelimited(lines: readonly string[]): boolean {
  // Titles and notes can outnumber the rows of a short file, so the later half counts for itself.
  const hasDelimiter = (line: string): boolean => {
    if (/[\t;|]/.test(line.trim())) return true;
    if (!line.includes(',')) return false;
    return !line.includes(' ') || line.replace(NUMBER_WITH_COMMAS, '0').replace(COMMA_IN_NAME, ' ').includes(',');
  };
  return [lines, lines.slice(lines.length >> 1)].some((part) => shareOf(part, hasDelimiter) > 0.6);
}

/** Where the columns of space-aligned text are. Undefined if its lines keep to none. */
export async function findAlignedLayout(file: LocalFile, encoding: string): Promise<AlignedLayout | undefined> {
  const head: string[] = [];
  let contentLines = 0;
  reading: for await (const { lines } of batchesOf(file, encoding))
    for (const line of lines) {
      head.push(line);
      if (hasContent(line) && ++contentLines === LAYOUT_LINES) break reading;
    }
  const body = findBody(head);
  const found = findColumns(body);
  if (found && contentLines === LAYOUT_LINES) {
    let index = 0;
    for await (const { lines } of batchesOf(file, encoding))
      for (const line of lines) {
        const tokens = index++ < head.length || isComment(line) ? [] : tokensOf(line);
        if (body.mayBeRow(tokens)) found.columns.learn(tokens);
      }
  }
  return layoutOf(body, found);
}
