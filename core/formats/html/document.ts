import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { defaultTreeAdapter, parse, type DefaultTreeAdapterTypes as Tree } from 'parse5';
import { InputError } from '../../util/errors.ts';
import { LEGACY, markedEncoding } from '../encoding.ts';
import { standardCharset, statedCharset } from './signature.ts';

// This file loads the parser. Reach it through `import()`, or take `looksLikeHtml` from `signature.ts`.

export { looksLikeHtml } from './signature.ts';

export type HtmlDocument = Tree.Document;
export type HtmlElement = Tree.Element;
export type HtmlNode = Tree.Node;

/** Browsers stop nesting at this depth too. The parser's time grows with the square of it. */
const MAX_DEPTH = 512;
const MAX_ELEMENTS = 3_000_000;
const CHARSET_BYTES = 64 * 1024;

/** A page's text, by its byte-order mark, the given charset, its `meta` tag, or else as UTF-8 or Windows-1252. */
export function decodeHtml(bytes: Uint8Array, charset?: string): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const named = [
    markedEncoding(buffer),
    charset && standardCharset(charset),
    statedCharset(buffer.subarray(0, CHARSET_BYTES)),
  ].find((name) => name && iconv.encodingExists(name));
  return iconv.decode(buffer, named ?? (isUtf8(buffer) ? 'utf-8' : LEGACY));
}

/** Parses a page or a fragment as a browser does. `name` is what the refusal of one past the limits calls it. */
export function parseHtml(text: string, name = 'The page'): HtmlDocument {
  let [depth, elements] = [0, 0];
  const refuse = (reason: string): InputError => new InputError(name, undefined, reason);
  const treeAdapter: typeof defaultTreeAdapter = {
    ...defaultTreeAdapter,
    createElement(...parts) {
      if (++elements > MAX_ELEMENTS) throw refuse(`has more than ${MAX_ELEMENTS.toLocaleString('en')} HTML elements`);
      return defaultTreeAdapter.createElement(...parts);
    },
    onItemPush() {
      if (++depth > MAX_DEPTH) throw refuse(`has HTML elements nested more than ${MAX_DEPTH} deep`);
    },
    onItemPop: () => void depth--,
  };
  return parse(text, { treeAdapter });
}

export function isElement(node: HtmlNode): node is HtmlElement {
  return 'tagName' in node;
}

export function childrenOf(node: HtmlNode): readonly HtmlNode[] {
  return 'childNodes' in node ? node.childNodes : [];
}

/** The elements inside a node, in the document's order. */
export function* elementsOf(node: HtmlNode): Generator<HtmlElement> {
  const waiting = childrenOf(node).toReversed();
  for (let next = waiting.pop(); next; next = waiting.pop()) {
    if (!isElement(next)) continue;
    yield next;
    for (const child of next.childNodes.toReversed()) waiting.push(child);
  }
}

/** `name` is in lower case. */
export function attributeOf(element: HtmlElement, name: string): string | undefined {
  return element.attrs.find((attribute) => attribute.name === name)?.value;
}

const UNSHOWN = new Set(['script', 'style', 'template', 'noscript', 'head', 'iframe', 'noframes', 'svg']);
/** The elements that part the text before them from the text after them. */
const BLOCKS = new Set(
  'br hr p div li ul ol dl dt dd h1 h2 h3 h4 h5 h6 table caption tr td th pre blockquote section option'.split(' '),
);

/** Whether the page itself says that an element is not shown. Style sheets are not read. */
export function isHidden(element: HtmlElement): boolean {
  return (
    UNSHOWN.has(element.tagName) ||
    attributeOf(element, 'hidden') !== undefined ||
    /(^|[;\s])(display\s*:\s*none|visibility\s*:\s*hidden)/i.test(attributeOf(element, 'style') ?? '')
  );
}

/** The text that a reader sees inside a node, with its white space collapsed. */
export function textOf(node: HtmlNode): string {
  let text = '';
  const waiting: (HtmlNode | ' ')[] = 'value' in node ? [node] : childrenOf(node).toReversed();
  for (let next = waiting.pop(); next; next = waiting.pop()) {
    if (next === ' ') text += next;
    else if ('value' in next) text += next.value;
    else if (isElement(next) && !isHidden(next)) {
      if (BLOCKS.has(next.tagName)) {
        text += ' ';
        waiting.push(' ');
      }
      for (const child of next.childNodes.toReversed()) waiting.push(child);
    }
  }
  return text.replace(/\s+/g, ' ').trim();
}
