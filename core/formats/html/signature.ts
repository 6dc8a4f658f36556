// What the start of a file says about it as HTML. Every file passes here, so nothing here loads a library.

/** White space, an XML declaration and comments, which may come before the first tag. */
const PROLOG = /[\s\uFEFF]+|<\?[^>]*>|<!--[^]*?-->/y;
const FIRST_TAG =
  /^<(!doctype\s+html|html|head|body|title|meta|link|style|script|h[1-6]|p|br|hr|div|span|pre|center|font|form|section|main|article|figure|ul|a|b)(\s|\/?>)/i;
/** XML may have a root named `table` too, so this one must be followed by a part of an HTML table. */
const TABLE_TAG =
  /<table(\s[^<>]*)?>\s*(<!--[^>]*>\s*)*<(tr|td|th|thead|tbody|tfoot|caption|colgroup|col|style)[\s/>]/i;
/** An export may print a bare title before its first tag. A delimiter there would make it a record. */
const BARE_TITLE = /^[^<>,;|"{[\t\n]{1,200}\s*<(br|table|p|div|html)[\s/>]/i;
/** A header of delimited text, such as `<A>,<B>,<C>`. */
const BRACKETED_HEADER = /^<[^<>]*>[,;\t|] *<[^<>]*>[,;\t|\r\n]/;

/** Whether a text starts as a web page, or as a fragment of one. */
export function looksLikeHtml(start: string): boolean {
  let at = 0;
  for (PROLOG.lastIndex = 0; PROLOG.test(start);) at = PROLOG.lastIndex;
  const rest = start.slice(at);
  if (BRACKETED_HEADER.test(rest)) return false;
  return FIRST_TAG.test(rest) || rest.search(TABLE_TAG) === 0 || (BARE_TITLE.test(rest) && hasTableTags(rest));
}

export function hasTableTags(text: string): boolean {
  return TABLE_TAG.test(text);
}

const META_CHARSET = /<meta\s[^<>]*?charset\s*=\s*["']?\s*([\w.:-]+)/i;
const XML_ENCODING = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)/;

/** The charset that a page names in its XML declaration or in a `meta` tag. */
export function statedCharset(start: Buffer): string | undefined {
  const text = start.toString('latin1').replace(/<!--[^]*?(-->|$)/g, '');
  const label = (XML_ENCODING.exec(text) ?? META_CHARSET.exec(text))?.[1];
  const charset = label && standardCharset(label);
  // A tag that could be read here is not in UTF-16.
  return charset?.startsWith('utf-16') ? undefined : charset;
}

/** What browsers take a charset's label to mean: Latin-1 is Windows-1252, for instance. They ignore an unknown one. */
export function standardCharset(label: string): string | undefined {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}
