import { SaxesParser } from 'saxes';
import { LIMITS } from '../../util/limits.ts';
import type { LocalFile } from '../archives/unpack.ts';
import { markedEncoding } from '../encoding.ts';
import { pastLimit, WORKBOOK_LIMITS } from './limits.ts';
import { localName, PlainScanner, type XmlHandler } from './plain-xml.ts';

export type { Attributes, XmlHandler } from './plain-xml.ts';

/** The parser holds a text or a tag in memory until it ends. Escapes make it longer than the cell that it fills. */
const LONGEST_TOKEN = 10 * LIMITS.fieldCharacters;
/** The scanner may only be waiting for the end of a token. With this many bytes before it, it has stopped for good. */
const LONGEST_WAIT = 2 ** 18;
/** A little XML can make very large rows, so the caller gets to check and take them this often. */
const STEP_BYTES = 2 ** 14;

/** Parses one part of a workbook, and yields the bytes parsed so far after each step. No entity is ever loaded. */
export async function* parseInSteps(
  file: LocalFile,
  chunks: AsyncIterable<Buffer>,
  handler: XmlHandler,
): AsyncIterable<number> {
  let parser: FullParser | undefined;
  let scanner: PlainScanner | undefined;
  let rest: Buffer = Buffer.alloc(0);
  let bytes = 0;
  const handOver = (): void => {
    parser?.resume(scanner?.openElements ?? [], rest);
    [scanner, rest] = [undefined, Buffer.alloc(0)];
  };

  // The parser reads up to the root's start tag, the scanner as much as it can from there, and the parser all the rest.
  for await (const chunk of inSteps(chunks)) {
    if (!parser) {
      parser = new FullParser(file, handler, markedEncoding(chunk));
      rest = parser.writeToRoot(chunk);
      if (parser.isPlainRoot) scanner = new PlainScanner(handler, WORKBOOK_LIMITS.xmlDepth - 1);
    } else rest = Buffer.concat([rest, chunk]);
    if (scanner) rest = scanner.scan(rest);
    if (!scanner || rest.length > LONGEST_WAIT) handOver();
    yield (bytes += chunk.length) - rest.length;
  }
  handOver();
  (parser ?? new FullParser(file, handler)).close();
  yield bytes;
}

export async function parse(
  file: LocalFile,
  chunks: AsyncIterable<Buffer>,
  handler: XmlHandler,
  signal?: AbortSignal,
): Promise<void> {
  for await (const _ of parseInSteps(file, chunks, handler)) signal?.throwIfAborted();
}

async function* inSteps(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  for await (const chunk of chunks)
    for (let at = 0; at < chunk.length; at += STEP_BYTES) yield chunk.subarray(at, at + STEP_BYTES);
}

/** Reads any XML, and refuses what is not well-formed or passes a limit. */
class FullParser {
  private readonly saxes = new SaxesParser({ position: false, xmlns: false });
  private readonly decoder: TextDecoder;
  private depth = 0;
  private sinceTag = 0;
  /** How many of the next start tags the handler has had already. */
  private repeatedTags = 0;

  constructor(
    private readonly file: LocalFile,
    handler: XmlHandler,
    encoding?: string,
  ) {
    this.decoder = new TextDecoder(encoding);
    this.saxes.on('opentag', ({ name, attributes }) => {
      if (++this.depth > WORKBOOK_LIMITS.xmlDepth) throw pastLimit(file, 'levels of XML', WORKBOOK_LIMITS.xmlDepth);
      this.sinceTag = 0;
      if (this.repeatedTags) this.repeatedTags--;
      else handler.open(localName(name), attributes);
    });
    this.saxes.on('closetag', ({ name }) => {
      this.depth--;
      handler.close?.(localName(name));
    });
    this.saxes.on('text', (text) => handler.text?.(text));
    this.saxes.on('cdata', (text) => handler.text?.(text));
  }

  /** Whether the root has started, in the encoding and the version of XML that the scanner reads. */
  get isPlainRoot(): boolean {
    return this.depth === 1 && this.decoder.encoding === 'utf-8' && (this.saxes.xmlDecl.version ?? '1.0') === '1.0';
  }

  /** Parses no further than the root's start tag, and gives the bytes after it. */
  writeToRoot(chunk: Buffer): Buffer {
    let at = 0;
    while (!this.depth && at < chunk.length) {
      const end = chunk.indexOf('>', at) + 1 || chunk.length;
      this.write(chunk.subarray(at, end));
      at = end;
    }
    return chunk.subarray(at);
  }

  /** Goes on with `bytes`, inside the elements that the scanner left open. */
  resume(openElements: readonly string[], bytes: Buffer): void {
    this.repeatedTags = openElements.length;
    for (const name of openElements) this.saxes.write(`<${name}>`);
    this.write(bytes);
  }

  close(): void {
    this.saxes.close();
  }

  private write(bytes: Buffer): void {
    if ((this.sinceTag += bytes.length) > LONGEST_TOKEN)
      throw pastLimit(this.file, 'characters in a cell', LIMITS.fieldCharacters);
    this.saxes.write(this.decoder.decode(bytes, { stream: true }));
  }
}
