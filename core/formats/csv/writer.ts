import { appendFileSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { LIMITS } from '../../util/limits.ts';
import { scratchPath } from '../scratch.ts';
import { joinRecord, type Dialect } from './fields.ts';
import { linesIn } from './lines.ts';
import { BLANK, emptyFile, NO_ROW, type RegularFile } from './regular-file.ts';

/** Writes records to a new regular file. */
export class RegularWriter {
  readonly file: RegularFile;
  /** The line on which the next record starts. */
  line = 1;
  private pending = '';
  private block = { record: 0, line: 1, offset: 0 };

  constructor(scratch: string, dialect: Dialect) {
    this.file = emptyFile(scratchPath(scratch), dialect);
  }

  /** Adds text that is regular already, with its last line end. */
  addRegular(text: string, records: number, lines = records): void {
    this.pending += text;
    this.file.records += records;
    this.file.multiline ||= lines > records;
    this.line += lines;
  }

  /** `original` is the record's text in the file, which a reject shows. */
  addCells(cells: readonly string[], original?: string): void {
    const { dialect, originals, records } = this.file;
    const plain = plainRecord(cells, dialect);
    const text = plain ?? joinRecord(cells, dialect);
    const lines = plain === undefined ? linesIn(text) : 1;
    const onlyFirst = lines === 1 && !cells.some((cell, place) => place > 0 && cell.trim());
    if (onlyFirst && !cells[0]?.trim()) return this.addRegular(`${BLANK}\n`, 1);
    const isComment = onlyFirst && /^#([\s#]|$)/.test(cells[0] ?? '');
    if (isComment || (original && original !== text && originals.size < LIMITS.rejectedRows))
      originals.set(records, { text: original ?? text, cells: cells.map((cell) => cell.trim()) });
    this.addRegular(`${isComment ? NO_ROW : text}\n`, 1, lines);
  }

  addMalformed(text: string, problem: string): void {
    const { dialect, originals, records } = this.file;
    originals.set(records, { text, cells: text.split(dialect.delimiter).map((cell) => cell.trim()), problem });
    this.addRegular(`${NO_ROW}\n`, 1, linesIn(text));
  }

  async flush(): Promise<void> {
    const bytes = Buffer.from(this.pending);
    // A block is small, and is written sooner than another thread can be woken to open, write and close the file.
    appendFileSync(this.file.path, bytes);
    this.file.blocks.push({ ...this.block, bytes: bytes.length });
    this.block = { record: this.file.records, line: this.line, offset: this.block.offset + bytes.length };
    this.pending = '';
    // Heartbeats and cancellation get their turn, even if the records come from memory.
    await setImmediate();
  }
}

/** The record, if no cell needs quotes or has a line end. One look at the whole is far cheaper than one at each cell. */
function plainRecord(cells: readonly string[], { delimiter }: Dialect): string | undefined {
  const text = cells.join(delimiter);
  if (delimiter.length !== 1 || /["\n\r]/.test(text)) return undefined;
  const code = delimiter.charCodeAt(0);
  let fields = 1;
  for (let at = 0; at < text.length; at++) if (text.charCodeAt(at) === code) fields++;
  return fields === cells.length ? text : undefined;
}
