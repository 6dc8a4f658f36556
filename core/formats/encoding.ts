import { isAscii } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { UsageError } from '../util/errors.ts';

export const LEGACY = 'windows-1252';
/** UTF-8 into which a few Windows-1252 bytes have strayed. */
export const MIXED = 'utf-8 with some windows-1252';
/** In bytes read as Latin-1: a whole UTF-8 character beyond ASCII, or else one byte beyond it. */
export const CHARACTER_OR_BYTE =
  /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

/** The Unicode encoding that a byte-order mark or the zero bytes of UTF-16 give away. */
export function markedEncoding(start: Buffer): string | undefined {
  const mark = start.toString('hex', 0, 4);
  if (mark === 'fffe0000') return 'utf-32le';
  if (mark === '0000feff') return 'utf-32be';
  if (mark.startsWith('efbbbf')) return 'utf-8';
  if (mark.startsWith('fffe') || /^(?!00)..00(?!00)..00$/.test(mark)) return 'utf-16le';
  if (mark.startsWith('feff') || /^00(?!00)..00(?!00)..$/.test(mark)) return 'utf-16be';
  return undefined;
}

/** Where the bytes' last character starts. It may go on in the next chunk, so it waits for that one. */
export function lastCharacterAt(bytes: Buffer): number {
  let at = Math.max(0, bytes.length - 1);
  while (at > 0 && at > bytes.length - 4 && (bytes.readUInt8(at) & 0xc0) === 0x80) at--;
  return at;
}

export function withLineFeeds(text: string): string {
  // What `replace` gives is held as one piece for each line, which is many times the size of a short line.
  return text.includes('\r') ? text.split(/\r\n?/).join('\n') : text;
}

/** DOS ends a text file with this character, and some publishers still do. */
export const END_OF_FILE = '\x1a';
/** How far from the end it may be, with line ends or more of itself after it. */
export const END_OF_FILE_BYTES = 128;

/** Where the end-of-file mark starts, if only line ends follow it. Otherwise the text's length. */
function endOfContent(text: string): number {
  const mark = text.indexOf(END_OF_FILE, text.length - END_OF_FILE_BYTES);
  return mark < 0 || text.slice(mark).replaceAll(END_OF_FILE, '').trim() ? text.length : mark;
}

/** The file's text without its byte-order mark or its end-of-file mark. No chunk ends inside a CRLF. */
export async function* exactTextOf(path: string, encoding: string): AsyncIterable<string> {
  const decoder = await decoderFor(encoding);
  let held = '';
  for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 17 })) {
    const text = held + decoder.write(chunk as Buffer);
    const end = endOfContent(text);
    const cut = text[end - 1] === '\r' ? end - 1 : end;
    held = text.slice(cut);
    yield text.slice(0, cut);
  }
  const rest = held + (decoder.end() ?? '');
  yield rest.slice(0, endOfContent(rest));
}

/** The same with every line end as `\n`. */
export async function* textOf(path: string, encoding: string): AsyncIterable<string> {
  for await (const chunk of exactTextOf(path, encoding)) yield withLineFeeds(chunk);
}

/** The first bytes of a file as text, in UTF-8 unless they are marked otherwise. */
export async function sampleText(start: Buffer): Promise<string> {
  return withLineFeeds((await decoderFor(markedEncoding(start) ?? 'utf-8')).write(start));
}

async function decoderFor(encoding: string): Promise<{ write(bytes: Buffer): string; end(): string | undefined }> {
  if (encoding === 'utf-8') {
    const decoder = new TextDecoder();
    return { write: (bytes) => decoder.decode(bytes, { stream: true }), end: () => decoder.decode() };
  }
  // Node's own decoder reads Windows-1252 as Latin-1 in some releases, and knows no UTF-32.
  const { default: iconv } = await import('iconv-lite');
  if (encoding === MIXED) {
    let rest: Buffer = Buffer.alloc(0);
    const decode = (bytes: Buffer): string =>
      bytes
        .toString('latin1')
        .replace(CHARACTER_OR_BYTE, (found) =>
          iconv.decode(Buffer.from(found, 'latin1'), found.length > 1 ? 'utf-8' : LEGACY),
        );
    const write = (chunk: Buffer): string => {
      const bytes = Buffer.concat([rest, chunk]);
      rest = bytes.subarray(lastCharacterAt(bytes));
      return decode(bytes.subarray(0, bytes.length - rest.length));
    };
    return { write, end: () => decode(rest) };
  }
  if (encoding === LEGACY)
    return {
      write: (bytes) => (isAscii(bytes) ? bytes.toString('latin1') : iconv.decode(bytes, LEGACY)),
      end: () => '',
    };
  if (!iconv.encodingExists(encoding))
    throw new UsageError(`Unknown encoding "${String(encoding)}". Try a name such as windows-1250.`);
  return iconv.getDecoder(encoding);
}

/**
 * The whole lines of each chunk, with the number of the first. A last line without a line end comes in a batch of its own.
 * `limit` gives what to hold of a line that goes on in the next chunk.
 */
export async function* lineBatches(
  chunks: AsyncIterable<string>,
  limit: (start: string, line: number) => string = (start) => start,
): AsyncIterable<{ lines: string[]; first: number; unterminated: boolean }> {
  let [rest, first] = ['', 1];
  for await (const chunk of chunks) {
    const lines = (rest + chunk).split('\n');
    rest = limit(lines.pop() ?? '', first + lines.length);
    yield { lines, first, unterminated: false };
    first += lines.length;
  }
  if (rest) yield { lines: [rest], first, unterminated: true };
}

export async function* linesOf(chunks: AsyncIterable<string>): AsyncIterable<string> {
  for await (const { lines } of lineBatches(chunks)) yield* lines;
}
