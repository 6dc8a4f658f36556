import type { FormatId } from '../define/read-plan.ts';
import { openAligned } from '../formats/aligned/rows.ts';
import type { LocalFile } from '../formats/archives/unpack.ts';
import { splitRecord } from '../formats/csv/fields.ts';
import { openDelimited } from '../formats/csv/table.ts';
import { textOf } from '../formats/encoding.ts';
import type { Cells, OpenOptions, RawTable } from '../formats/format.ts';
import { InputError } from '../util/errors.ts';
import { LIMITS } from '../util/limits.ts';
import { shareOf, tally } from '../util/lists.ts';
import { findAlignedLayout, isAligned } from './aligned/detect.ts';
import { webPageRefusal } from './tables/page.ts';

// Text without a signature is delimited or space-aligned. This file decides which, and finds the delimiter.

/** On a tie the first wins: a comma is the likeliest of them to be inside a field. */
const DELIMITERS = ['\t', ';', '|', ','];
/** The head goes this far past a header that is known, which is enough for rows of units and metadata. */
const RECORDS_PAST_HEADER = 40;

/** What the source declares, or else what the previous version had. */
export interface ExpectedText {
  format?: FormatId;
  delimiter?: string;
  headerRow?: number;
  /** Whether a record holds every header that the schema needs. */
  isHeader?: (cells: Cells) => boolean;
}

/** Opens text as delimited or space-aligned. `sample` is its start. */
export async function openText(
  file: LocalFile,
  sample: string,
  expected: ExpectedText,
  options: OpenOptions,
): Promise<{ format: FormatId; delimiter?: string; table: RawTable }> {
  const lines = await firstLines(file, options.encoding);
  const header = headerAmong(lines, expected);
  const fitting = header?.delimiter ?? [expected.delimiter].find((each) => each && isUsual(each, lines));
  const isExpected = expected.format === 'csv' && fitting !== undefined;
  const looksAligned = !isExpected && isAligned(sample);
  if (looksAligned || (expected.format === 'aligned' && !header && !DELIMITERS.some((each) => isUsual(each, lines)))) {
    const layout = await findAlignedLayout(file, options.encoding);
    if (layout) return { format: 'aligned', table: await openAligned(file, layout, options) };
    if (looksAligned)
      throw new InputError(file.name, undefined, 'starts as space-aligned text, but its later rows have other columns');
  }
  const delimiter = fitting ?? mostRegularDelimiter(lines);
  const headRecords = header && Math.max(header.line, expected.headerRow ?? 0) + RECORDS_PAST_HEADER;
  return {
    format: 'csv',
    delimiter,
    table: await openDelimited(file, { delimiter, quoted: true }, options, headRecords),
  };
}

/** The first lines of the file. A web page, a PDF or a binary file is refused here.  */
export async function firstLines(file: LocalFile, encoding: string): Promise<string[]> {
  let text = '';
  for await (const chunk of textOf(file.path, encoding)) if ((text += chunk).length > LIMITS.lineBytes / 8) break;
  const refuse = (reason: string): InputError => new InputError(file.name, 1, reason);
  if (!text.trim()) throw refuse('the file is empty');
  if (/^\s*<(!doctype|html|head|body|\?xml|h1|title|!--|error)/i.test(text)) {
    const title = /<(?:title|h1|message)[^>]*>([^<]+)/i.exec(text)?.[1]?.trim();
    throw webPageRefusal(file.name, title);
  }
  if (text.startsWith('%PDF-')) throw refuse('this is a PDF document, not a table');
  if (isBinary(text.slice(0, 512))) throw refuse('this is a binary file, not a table');
  return text.split('\n', LIMITS.titleLines);
}

/** Exports from fixed-width records pad their text with NULs, but have none in the header, and no other control codes. */
function isBinary(start: string): boolean {
  const [firstLine = ''] = start.trimStart().split(/[\r\n]/, 1);
  return firstLine.includes('\0') || (start.includes('\0') && /[^\P{Cc}\0\t\r\n]/u.test(start));
}

/** The first line that is the wanted header under some delimiter. The expected delimiter is tried first. */
function headerAmong(
  lines: readonly string[],
  { isHeader, delimiter: expected }: ExpectedText,
): { delimiter: string; line: number } | undefined {
  for (const [line, text] of isHeader ? lines.entries() : []) {
    // A comment may describe the columns above the real header.
    if (text.startsWith('#')) continue;
    const present = DELIMITERS.filter((delimiter) => text.includes(delimiter));
    present.sort((a, b) => text.split(b).length - text.split(a).length);
    const delimiter = [...new Set([expected ?? [], present].flat())].find((each) =>
      isHeader?.(splitRecord(text, { delimiter: each, quoted: true }) ?? []),
    );
    if (delimiter) return { delimiter, line };
  }
  return undefined;
}

/** Whether most lines have the delimiter, and none that is less likely inside a field has taken its place. */
function isUsual(delimiter: string, lines: readonly string[]): boolean {
  const content = lines.filter((line) => line.trim() && !line.startsWith('#'));
  const isInMost = (each: string): boolean => shareOf(content, (line) => line.includes(each)) > 0.5;
  return isInMost(delimiter) && (delimiter !== ',' || mostRegularDelimiter(lines) === ',');
}

/** The delimiter that the most lines have equally often outside quotes. */
function mostRegularDelimiter(lines: readonly string[]): string {
  const bare = lines
    .filter((line) => line.trim() && !line.startsWith('# '))
    .map((line) => line.replace(/"[^"]*"/g, ''));
  let best = { delimiter: ',', lines: bare.length / 5 };
  for (const delimiter of DELIMITERS) {
    const widths = bare.map((line) => line.split(delimiter).length).filter((width) => width > 1);
    const most = Math.max(0, ...tally(widths).values());
    if (most > best.lines) best = { delimiter, lines: most };
  }
  return best.delimiter;
}
