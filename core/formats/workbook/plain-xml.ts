// Nearly all of a workbook's XML is plain tags and text, which this scanner reads several times as fast as a full parser.
// It refuses nothing. It stops before whatever is not plain or not well-formed, and `xml.ts` gives the rest to the parser.

export type Attributes = Partial<Record<string, string>>;

/** Elements are named without their namespace prefix, which differs between the programs that write workbooks. */
export interface XmlHandler {
  open(name: string, attributes: Attributes): void;
  text?(text: string): void;
  close?(name: string): void;
  /**
   * A shortcut for a very common element. If one starts at `at`, this may do all that its events would, and give the
   * position after it. Otherwise it gives `at`. It must take only well-formed ASCII, of at most `WHOLE_DEPTH` levels.
   */
  whole?(xml: string, at: number): number;
}

interface Name {
  bytes: Uint8Array;
  full: string;
  local: string;
}

/** What a method gives in place of the position after its token, if the token is cut off or not plain. */
const STOP = -1;
const WHOLE_DEPTH = 3;
const NAME_SLOTS = 4096;
const LONGEST_NAME = 256;

const [LESS, GREATER, SLASH, EQUALS, QUOTE, APOSTROPHE] = [0x3c, 0x3e, 0x2f, 0x3d, 0x22, 0x27];
const bytesLike = (pattern: RegExp): Uint8Array =>
  Uint8Array.from({ length: 256 }, (_, byte) => Number(pattern.test(String.fromCharCode(byte))));
const IS_LETTER = bytesLike(/[a-z]/i);
const IS_IN_NAME = bytesLike(/[\w:.-]/);
const IS_SPACE = bytesLike(/[ \t\r\n]/);
/** Printable ASCII that has no meaning in XML, and so needs no decoding. */
const IS_LITERAL = bytesLike(/(?![<>&"'])[ -~]/);

const FORBIDDEN = /[^\t\n\r -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u;
const REFERENCE = /&(?:(amp|lt|gt|quot|apos);|#(\d{1,7});|#x([\dA-Fa-f]{1,6});)?/g;
const ENTITIES: Partial<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

export function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

/** Reads the content of a root element, in UTF-8 and XML 1.0, as far as it is plain. */
export class PlainScanner {
  private readonly open: Name[] = [];
  /** The names seen so far, by their hash, so that a name costs no new string. */
  private readonly names = Array.from<Name | undefined>({ length: NAME_SLOTS });
  private bytes: Buffer = Buffer.alloc(0);
  /** The same bytes with a character for each, since a slice of a string is much cheaper than a call to a decoder. */
  private latin1 = '';

  constructor(
    private readonly handler: XmlHandler,
    private readonly maxDepth: number,
  ) {}

  /** The full names of the open elements, from the outermost. */
  get openElements(): string[] {
    return this.open.map(({ full }) => full);
  }

  /** Reports tags and texts to the handler, and gives the bytes from the first one that it did not report. */
  scan(bytes: Buffer): Buffer {
    // Every loop ends at a `<`, so with one at the end, none of them needs to check the length.
    const last = bytes.lastIndexOf(LESS);
    this.bytes = bytes;
    this.latin1 = bytes.toString('latin1');
    let at = 0;
    while (at < last) {
      const next = bytes[at] !== LESS ? this.text(at) : bytes[at + 1] === SLASH ? this.endTag(at) : this.startTag(at);
      if (next === STOP) break;
      at = next;
    }
    return bytes.subarray(at);
  }

  private text(start: number): number {
    const { bytes } = this;
    let end = this.skip(IS_LITERAL, start);
    const isLiteral = bytes[end] === LESS;
    while (bytes[end] !== LESS) end++;
    const text = isLiteral ? this.latin1.slice(start, end) : decodeText(bytes.toString('utf8', start, end));
    if (text === undefined) return STOP;
    this.handler.text?.(text);
    return end;
  }

  private startTag(start: number): number {
    const { bytes, handler } = this;
    const afterWhole = this.open.length + WHOLE_DEPTH <= this.maxDepth ? handler.whole?.(this.latin1, start) : start;
    if (afterWhole && afterWhole > start) return afterWhole;

    const name = this.nameAt(start + 1);
    if (!name || this.open.length >= this.maxDepth) return STOP;
    const attributes: Attributes = {};
    let at = start + 1 + name.bytes.length;
    while (IS_SPACE[bytes[at]!]) {
      if (IS_LETTER[bytes[++at]!]) at = this.attribute(at, attributes);
      if (at === STOP) return STOP;
    }
    const isEmpty = bytes[at] === SLASH;
    if (isEmpty) at++;
    if (bytes[at] !== GREATER) return STOP;

    handler.open(name.local, attributes);
    if (isEmpty) handler.close?.(name.local);
    else this.open.push(name);
    return at + 1;
  }

  private attribute(start: number, attributes: Attributes): number {
    const { bytes } = this;
    const name = this.nameAt(start);
    if (!name || attributes[name.full] !== undefined) return STOP;
    const equals = start + name.bytes.length;
    if (bytes[equals] !== EQUALS) return STOP;
    const quote = bytes[equals + 1];
    if (quote !== QUOTE && quote !== APOSTROPHE) return STOP;

    const first = equals + 2;
    let end = this.skip(IS_LITERAL, first);
    const isLiteral = bytes[end] === quote;
    for (; bytes[end] !== quote; end++) if (bytes[end] === LESS) return STOP;
    const value = isLiteral ? this.latin1.slice(first, end) : decodeValue(bytes.toString('utf8', first, end));
    if (value === undefined) return STOP;
    attributes[name.full] = value;
    return end + 1;
  }

  private endTag(start: number): number {
    const { bytes, open } = this;
    if (!open.length) return STOP;
    const name = open[open.length - 1]!;
    const end = start + 2 + name.bytes.length;
    if (!this.isAt(name, start + 2) || bytes[end] !== GREATER) return STOP;
    open.pop();
    this.handler.close?.(name.local);
    return end + 1;
  }

  private nameAt(start: number): Name | undefined {
    const { bytes } = this;
    if (!IS_LETTER[bytes[start]!]) return undefined;
    let end = start;
    let slot = 0;
    while (IS_IN_NAME[bytes[end]!]) slot = (slot * 31 + bytes[end++]!) & (NAME_SLOTS - 1);
    const known = this.names[slot];
    if (known?.bytes.length === end - start && this.isAt(known, start)) return known;
    if (end - start > LONGEST_NAME) return undefined;
    return (this.names[slot] = nameOf(bytes.toString('latin1', start, end)));
  }

  private isAt({ bytes: name }: Name, start: number): boolean {
    const { bytes } = this;
    for (let at = 0; at < name.length; at++) if (bytes[start + at] !== name[at]) return false;
    return true;
  }

  private skip(kind: Uint8Array, start: number): number {
    const { bytes } = this;
    let end = start;
    while (kind[bytes[end]!]) end++;
    return end;
  }
}

function nameOf(full: string): Name {
  return { bytes: new TextEncoder().encode(full), full: interned(full), local: interned(localName(full)) };
}

/** V8 keeps one copy of each text that is a property's key, and compares such copies without reading them. */
function interned(text: string): string {
  return Object.keys({ [text]: true })[0] ?? text;
}

// These give undefined for what is not well-formed.

function decodeText(written: string): string | undefined {
  if (written.includes(']]>')) return undefined;
  return resolve(written.includes('\r') ? written.replace(/\r\n?/g, '\n') : written);
}

function decodeValue(written: string): string | undefined {
  return resolve(written.replace(/\r\n|[\t\r\n]/g, ' '));
}

function resolve(written: string): string | undefined {
  const text = written.includes('&') ? written.replace(REFERENCE, characterOf) : written;
  return FORBIDDEN.test(text) ? undefined : text;
}

/** A reference that names no character gives one that is forbidden. */
function characterOf(_: string, entity?: string, decimal?: string, hex?: string): string {
  const code = hex ? parseInt(hex, 16) : Number(decimal ?? 0);
  const isCharacter = code < 0xd800 || (code > 0xdfff && code <= 0x10ffff);
  return (entity && ENTITIES[entity]) ?? String.fromCodePoint(isCharacter ? code : 0);
}
