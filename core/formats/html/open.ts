import { stat } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { InputError } from '../../util/errors.ts';
import { chunks } from '../../util/lists.ts';
import type { Note } from '../../util/notes.ts';
import { plural, shorten, someOf } from '../../util/text.ts';
import type { LocalFile } from '../archives/unpack.ts';
import { gridTable } from '../csv/grid.ts';
import { textOf } from '../encoding.ts';
import type { OpenOptions, RawTable } from '../format.ts';
import { isUnclosed, parseHtml } from './document.ts';
import { titleOf } from './error-page.ts';
import { HTML_LIMITS, pastLimit } from './limits.ts';
import { tablesOf, type HtmlTable } from './tables.ts';

const BATCH_ROWS = 2000;
const EXCEL_FRAMESET = /<meta\s+name="Excel Workbook Frameset"/i;

/** The table that `options.table` names, or else the page's main one, as a grid. Its caption is the first row. */
export async function openHtml(file: LocalFile, options: OpenOptions): Promise<RawTable> {
  if ((await stat(file.path)).size > HTML_LIMITS.bytes) throw pastLimit(file.name, 'bytes', HTML_LIMITS.bytes);
  let text = '';
  for await (const chunk of textOf(file.path, options.encoding)) text += chunk;
  if (EXCEL_FRAMESET.test(text))
    throw new InputError(
      file.name,
      undefined,
      'this is only the frame of a workbook that Excel saved as a web page. Its sheets are files of their own, such as sheet001.htm: read one of those',
    );
  const document = parseHtml(text, file.name);
  options.signal?.throwIfAborted();
  const { table, ...choice } = options.choosePageTable(file, {
    ...titleOf(document),
    tables: tablesOf(document, file.name),
  });

  const titles = table.caption ? [[table.caption]] : [];
  const rows = [...titles, ...table.rows];
  const placeOf = (line: number): string => `table "${shorten(choice.name, 40)}", row ${line}`;
  // Browsers forgive a missing `</table>`, and so does this, if the page itself has an end.
  if (isUnclosed(table.element) && !/<\/(body|html)\s*>/i.test(text.slice(text.search(/<table[\s>]/i))))
    throw new InputError(file.name, placeOf(rows.length), 'the file ends inside the table, so it was cut short', {
      code: 'cut-short',
    });
  return {
    ...(await gridTable(Readable.from(chunks(rows, BATCH_ROWS)), placeOf, options)),
    ...choice,
    headerRecord: table.headerRow === undefined ? undefined : titles.length + table.headerRow,
    digest: table.digest,
    notes: [...choice.notes, ...notesOn(file.name, table)],
  };
}

function notesOn(file: string, { marks, hiddenRows, dataRows, leftOut, spreadNumber }: HtmlTable): Note[] {
  const examples = (texts: readonly string[]): string => someOf([...new Set(texts)].map((text) => shorten(text, 40)));
  const notes: Note[] = [];
  const add = (message: string, more?: Partial<Note>): number =>
    notes.push({ code: 'format', message: `${file}: ${message}`, ...more });
  if (marks.length) add(`${plural(marks.length, 'footnote mark')} left out (${examples(marks)})`);
  if (leftOut.length) add(`${plural(leftOut.length, 'line')} across the table left out (${examples(leftOut)})`);
  if (spreadNumber) add(`a number that spans several columns, such as ${spreadNumber}, is given in each of them`);
  // A script may show the rest of a long table on request, and then the rows are only a part of it.
  if (hiddenRows)
    add(`${plural(hiddenRows, 'row')} that the page hides left out`, {
      subject: 'hidden rows',
      level: hiddenRows >= dataRows ? 'warning' : undefined,
    });
  return notes;
}
