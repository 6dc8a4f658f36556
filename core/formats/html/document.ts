import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { defaultTreeAdapter, parse, type DefaultTreeAdapterTypes as Tree } from 'parse5';
import { LEGACY, markedEncoding } from '../encoding.ts';
import { HTML_LIMITS, pastLimit } from './limits.ts';
import { standardCharset, statedCharset } from './signature.ts';

// This file loads the parser. Reach it through `import()`, or take `looksLikeHtml` from `signature.ts`.

export { looksLikeHtml } from './signature.ts';

export type HtmlDocument = Tree.Document;
export type HtmlElement = Tree.Element;
export type HtmlNode = Tree.Node;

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

/** The elements that were still open where their document's text ended. */
const unclosed = new WeakSet<HtmlNode>();

/** Parses a page or a fragment as a browser does. `name` is what the refusal of one past the limits calls it. */
export function parseHtml(text: string, name = 'The page'): HtmlDocument {
  const open = new Set<HtmlNode>();
  let elements = 0;
  const treeAdapter: typeof defaultTreeAdapter = {
    ...defaultTreeAdapter,
    createElement(...parts) {
      if (++elements > HTML_LIMITS.elements) throw pastLimit(name, 'elements', HTML_LIMITS.elements);
      return defaultTreeAdapter.createElement(...parts);
    },
    onItemPush(element) {
      if (open.add(element).size > HTML_LIMITS.depth) throw pastLimit(name, 'levels of nesting', HTML_LIMITS.depth);
    },
    onItemPop: (element) => void open.delete(element),
  };
  const document = parse(XHTML.test(text.slice(0, 2048)) ? withoutXmlSyntax(text) : text, { treeAdapter });
  for (const element of open) unclosed.add(element);
  return document;
}

export function isUnclosed(element: HtmlElement): boolean {
  return unclosed.has(element);
}

const XHTML = /^\s*<\?xml\s|<html[^>]*\sxmlns\s*=\s*["']http:\/\/www\.w3\.org\/1999\/xhtml/;

/** To an HTML parser, `<script/>` swallows the rest of the page, and CDATA is a comment. */
function withoutXmlSyntax(text: string): string {
  return text
    .replace(/<(script|style|title|textarea|iframe|select|div|span|sup|a)(\s[^<>]*)?\/>/g, '<$1$2></$1>')
    .replace(/<!\[CDATA\[((?:(?!<!\[CDATA\[)[^])*?)\]\]>/g, (_, data: string) =>
      data.replaceAll('&', '&amp;').replaceAll('<', '&lt;'),
    );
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
export const BLOCKS = new Set(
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
