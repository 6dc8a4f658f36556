import { LIMITS } from '../../util/limits.ts';
import { blocksOf } from '../blocks.ts';
import { CONFLICT_MARKER } from '../conflicts.ts';
import { END_OF_FILE, END_OF_FILE_BYTES } from '../encoding.ts';
import type { Dialect } from './fields.ts';
import { emptyFile, type RegularFile } from './regular-file.ts';

const BLOCK_BYTES = LIMITS.fieldCharacters;
/** A longer string would get memory pages of its own, which makes counting its lines four times as slow. */
const PIECE_BYTES = 2 ** 16;
const [LINE_FEED, RETURN, QUOTE, HASH, LESS, GREATER] = [10, 13, 34, 35, 60, 62];

/** Pieces of regular expressions that describe a dialect's records. */
export function patternsOf({ delimiter }: Dialect): { delimiter: string; padding: string } {
  return {
    delimiter: `\\u${delimiter.charCodeAt(0).toString(16).padStart(4, '0')}`,
    padding: `[ ${delimiter === '\t' ? '' : '\\t'}]*`,
  };
}

/** A function that counts whole lines of UTF-8, or gives undefined unless each is a regular record with some content. */
export function regularLineCounter(dialect: Dialect, lineEnd: string): (bytes: Buffer) => number | undefined {
  const { delimiter, padding } = patternsOf(dialect);
  const empty = `${padding}(?:""${padding})?`;
  const noRow = new RegExp(`${empty}(?:${delimiter}${empty})*\\r?\\n|"?#[\\s#]|${CONFLICT_MARKER.source}`, 'y');
  const regularQuotes = new RegExp(
    `(?:[^"]+|(?<![^${delimiter}\\n])"[^"\\n]*(?:""[^"\\n]*)*"(?=[${delimiter}\\r\\n]))*`,
    'y',
  );
  const delimiterCode = dialect.delimiter.charCodeAt(0);
  const isCrlf = lineEnd === '\r\n';

  const countPiece = (bytes: Buffer): number | undefined => {
    // As Latin-1, each byte is one character. That keeps positions right, and costs no decoding.
    const text = bytes.toString('latin1');
    regularQuotes.lastIndex = 0;
    if (dialect.quoted && bytes.includes(QUOTE) && regularQuotes.test(text) && regularQuotes.lastIndex < text.length)
      return undefined;
    if (!isCrlf && bytes.includes(RETURN)) return undefined;
    let lines = 0;
    for (let at = 0; at < bytes.length; lines++) {
      const end = text.indexOf('\n', at);
      if (end - at > LIMITS.fieldCharacters || (isCrlf && text.indexOf('\r', at) !== end - 1)) return undefined;
      // The first character of most lines rules out a blank line, a comment and a conflict marker.
      const first = bytes[at] ?? 0;
      if (first <= HASH || first === delimiterCode || first === LESS || first === GREATER) {
        noRow.lastIndex = at;
        if (noRow.test(text)) return undefined;
      }
      at = end + 1;
    }
    return lines;
  };

  return (bytes) => {
    let total = 0;
    for (let start = 0, end = 0; start < bytes.length; start = end) {
      end = bytes.indexOf(LINE_FEED, start + PIECE_BYTES) + 1 || bytes.length;
      const lines = countPiece(bytes.subarray(start, end));
      if (lines === undefined) return undefined;
      total += lines;
    }
    return total;
  };
}

/** Indexes a UTF-8 file that is regular as it stands. Any other gives undefined, and has to be rewritten. */
export async function sniff(path: string, dialect: Dialect, signal?: AbortSignal): Promise<RegularFile | undefined> {
  const file = emptyFile(path, dialect);
  let count: ReturnType<typeof regularLineCounter> | undefined;
  let offset = 0;
  for await (const read of blocksOf(path, BLOCK_BYTES, (bytes) => bytes.lastIndexOf(LINE_FEED) + 1 || bytes.length)) {
    signal?.throwIfAborted();
    if (read.subarray(-END_OF_FILE_BYTES).includes(END_OF_FILE)) return undefined;
    const isFirst = !file.blocks.length;
    if (isFirst && read[read.indexOf(LINE_FEED) - 1] === RETURN) file.lineEnd = '\r\n';
    if (isFirst && read.toString('hex', 0, 3) === 'efbbbf') offset = 3;
    const block = isFirst ? read.subarray(offset) : read;
    count ??= regularLineCounter(dialect, file.lineEnd);
    file.unterminated = block.at(-1) !== LINE_FEED;
    // A block without a line end is the file's last line, or a line that is too long.
    if (file.unterminated && read.length === BLOCK_BYTES) return undefined;
    const lines = count(file.unterminated ? Buffer.concat([block, Buffer.from(file.lineEnd)]) : block);
    if (lines === undefined) return undefined;
    file.blocks.push({ record: file.records, line: file.records + 1, offset, bytes: block.length });
    file.records += lines;
    offset += block.length;
  }
  return file;
}
