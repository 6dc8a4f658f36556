import { InputError } from '../../util/errors.ts';
import { LIMITS } from '../../util/limits.ts';
import { formatBytes, formatCount } from '../../util/text.ts';
import type { LocalFile } from '../archives/unpack.ts';
import { refuseConflictMarker } from '../conflicts.ts';
import { exactTextOf, withLineFeeds } from '../encoding.ts';
import type { OpenOptions } from '../format.ts';
import { splitRecord, type Dialect } from './fields.ts';
import { everyLine, linesIn, startOfLine } from './lines.ts';
import type { RegularFile } from './regular-file.ts';
import { patternsOf, regularLineCounter } from './sniff.ts';
import { RegularWriter } from './writer.ts';

/** Text is checked this much at a time, and only a run with something irregular is taken record by record. */
const RUN_CHARACTERS = 2 ** 16;
const LINES_AHEAD = 100;

/** Copies a file in any encoding, with any line ends and quoting, to a regular one. A bad record spoils only itself. */
export async function rewrite(
  file: LocalFile,
  encoding: string,
  dialect: Dialect,
  { scratch, signal }: OpenOptions,
): Promise<RegularFile> {
  const writer = new RegularWriter(scratch, dialect);
  const countLines = regularLineCounter(dialect, '\n');
  const countRegular = (text: string): number | undefined => countLines(Buffer.from(text));
  const nextRecord = recordFinder(dialect);
  const refuse = (reason: string): InputError => new InputError(file.name, writer.line, reason);
  const tooLong = `the line is longer than the limit of ${formatBytes(LIMITS.lineBytes)}`;
  // Records are found in text that has only line feeds. This is the same text with the file's own line ends.
  let exact = '';
  let copiedLines = 0;

  function dropCopiedLines(): void {
    exact = exact.slice(startOfLine(exact, copiedLines));
    copiedLines = 0;
  }

  /** A line break inside quotes is part of a value, and so stays as the file has it. */
  function asWritten(record: string): string {
    if (!record.includes('\n')) return record;
    dropCopiedLines();
    const lastLine = record.slice(record.lastIndexOf('\n') + 1);
    return exact.slice(0, startOfLine(exact, linesIn(record) - 1)) + lastLine;
  }

  function copyRecord(record: string): void {
    if (record.length > LIMITS.lineBytes) throw refuse(tooLong);
    refuseConflictMarker(file.name, writer.line, record);
    if (!record.includes('\n') && countRegular(`${record}\n`)) return writer.addRegular(`${record}\n`, 1);
    const written = asWritten(record);
    const cells = splitRecord(written, dialect);
    if (!cells) return writer.addMalformed(written, 'a quote that opens in this row is never closed');
    if (cells.some(({ length }) => length > LIMITS.fieldCharacters))
      throw refuse(`a field is longer than the limit of ${formatCount(LIMITS.fieldCharacters)} characters`);
    writer.addCells(cells, written);
  }

  /** Copies the records that start before `until`, and gives the rest of the text. */
  async function copy(text: string, until: number): Promise<string> {
    let at = 0;
    while (at < until) {
      const end = text.indexOf('\n', Math.min(at + RUN_CHARACTERS, until - 1)) + 1 || text.lastIndexOf('\n') + 1;
      if (end <= at) throw refuse(tooLong);
      const lines = countRegular(text.slice(at, end));
      if (lines) writer.addRegular(text.slice(at, (at = end)), lines);
      copiedLines += lines ?? 0;
      while (at < end) {
        const record = nextRecord(text, at);
        if (record === undefined)
          throw refuse(
            `the row is longer than the limit of ${formatBytes(LIMITS.lineBytes)}, or a quote that opens in it is never closed`,
          );
        copyRecord(record);
        copiedLines += linesIn(record);
        at += record.length + 1;
      }
    }
    await writer.flush();
    dropCopiedLines();
    return text.slice(at);
  }

  let text = '';
  for await (const chunk of exactTextOf(file.path, encoding)) {
    signal?.throwIfAborted();
    text += withLineFeeds(chunk);
    exact += chunk;
    // The longest record that is allowed stays in view, since a quoted field may go on for many lines.
    if (text.length > 3 * LIMITS.lineBytes) text = await copy(text, text.length - LIMITS.lineBytes);
  }
  writer.file.unterminated = text !== '' && !text.endsWith('\n');
  if (writer.file.unterminated) text += '\n';
  await copy(text, text.length);
  return writer.file;
}

/**
 * A function that gives the record at a position: one line, or several where a quoted field holds line breaks.
 * It gives undefined for a quote that stays open past the limit, over lines that are no rows.
 */
function recordFinder(dialect: Dialect): (text: string, at: number) => string | undefined {
  const { delimiter, padding } = patternsOf(dialect);
  const quoted = `${padding}"[^"]*(?:""[^"]*)*"${padding}`;
  const field = `(?:${quoted}|(?!${padding}")[^${delimiter}\\n]*)`;
  const wellFormed = new RegExp(`${field}(?:${delimiter}${field})*(?=\\n)`, 'y');
  const widthOf = (record: string): number | undefined => splitRecord(record, dialect)?.length;
  let previous = '';

  return (text, at) => {
    const end = text.indexOf('\n', at);
    const line = text.slice(at, end);
    if (!dialect.quoted || !line.includes('"')) return (previous = line);
    wellFormed.lastIndex = at;
    const record = wellFormed.exec(text)?.[0];
    if (record === undefined) {
      const ahead = text.slice(end + 1, end + LIMITS.lineBytes / 2);
      const isOpen = widthOf(line) === undefined && end + LIMITS.lineBytes / 2 < text.length && !ahead.includes('"');
      return isOpen && ahead.split('\n', LINES_AHEAD).every((each) => widthOf(each) === 1) && widthOf(previous) !== 1
        ? undefined
        : line;
    }
    // Two stray quotes look like one long field. They are given away by the whole rows between them.
    const between = record.slice(line.length + 1, record.lastIndexOf('\n') + 1);
    const width = between && widthOf(previous);
    if (width && width > 1 && everyLine(between, (each) => widthOf(each) === width) && widthOf(record) !== width)
      return line;
    return (previous = record);
  };
}
