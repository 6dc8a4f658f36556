import {
  attributeOf,
  decodeHtml,
  elementsOf,
  looksLikeHtml,
  parseHtml,
  textOf,
  type HtmlDocument,
} from '../../formats/html/document.ts';
import { groupBy } from '../../util/lists.ts';
import { percentDecoded } from '../../util/network.ts';
import { isObject, parseJson } from '../pages/json.ts';
import { fileNameOf } from '../url.ts';
import { DATA_FILE, type Link } from './link.ts';

/** A link before its address is resolved. */
interface Found extends Pick<Link, 'href' | 'texts' | 'type' | 'isAside'> {
  name?: string;
}

type Parsed = { format: 'json'; document: object } | { format: 'html'; document: HtmlDocument };

export type Page = Parsed & { links: Link[] };

export const START_BYTES = 4096;
const ASIDES = ['head', 'nav', 'footer'];
const ADDRESS = /^(https?:\/\/|\.{0,2}\/[^/\s])\S*( \S+)*$/i;
const ADDRESS_KEY = /(ur[il]|href|link|file|path)$/i;
const LABEL_KEY = /^(\w+:)?(title|name|label|key|file_?name|text|date|period|published|issued)$/i;
const TYPE_KEY = /^(\w+:)?(format|encodingFormat|(mime|media|content)_?type)$/i;
const HAS_LINK = /<a\s[^<>]*href/i;
/** A listing nests a few levels. Anything far deeper would exhaust the stack. */
const MAX_DEPTH = 50;

/** The addresses in one entry of a listing. Of a file's several, such as its page's and its API's, the download counts. */
function addressesIn(entry: object): string[] {
  const texts = Object.entries(entry).filter((each): each is [string, string] => typeof each[1] === 'string');
  const kinds: ((key: string, text: string) => boolean)[] = [
    (key, text) => /download/i.test(key) && ADDRESS.test(text),
    (_, text) => ADDRESS.test(text),
    (key, text) => ADDRESS_KEY.test(key) && /^\S*[./?]\S+$/.test(text),
    (_, text) => DATA_FILE.test(text),
  ];
  const found = kinds.map((isKind) => texts.filter((each) => isKind(...each)).map(([, text]) => text));
  return found.find((each) => each.length) ?? [];
}

/** Each address in a JSON value, with what its entry says of it. */
function* inJson(value: unknown, depth = 0): Iterable<Found> {
  if (!isObject(value) || depth > MAX_DEPTH) return;
  const { links, _links, ...fields } = value;
  // An entry's `links` are its own, if they are only addresses.
  const own = [links, _links].find((each) => isObject(each) && !Object.values(each).some(isObject));
  const entry: Record<string, unknown> = own ? { ...own, ...fields } : value;
  const under = (keys: RegExp): string[] =>
    Object.entries(entry).flatMap(([key, text]) => (keys.test(key) && typeof text === 'string' ? text : []));
  for (const href of addressesIn(entry)) yield { href, texts: under(LABEL_KEY), type: under(TYPE_KEY)[0] };
  for (const child of Object.values(entry))
    yield* typeof child === 'string' && HAS_LINK.test(child)
      ? inHtml(parseHtml(child)).found
      : inJson(child, depth + 1);
}

function inHtml(document: HtmlDocument): { found: Found[]; base?: string } {
  const elements = [...elementsOf(document)];
  const asides = new Set<unknown>();
  const found: Found[] = [];
  for (const element of elements) {
    const { tagName, parentNode } = element;
    const attribute = (name: string): string | undefined => attributeOf(element, name)?.trim();
    if (ASIDES.includes(tagName) || asides.has(parentNode)) asides.add(element);
    if (tagName === 'script' && /json/i.test(attribute('type') ?? '')) {
      const json = element.childNodes.map((node) => ('value' in node ? node.value : '')).join('');
      for (const each of inJson(parseJson(Buffer.from(json))))
        if (each.type ?? DATA_FILE.test(fileNameOf(each.href))) found.push(each);
    }
    const isLink =
      ['a', 'area'].includes(tagName) || (tagName === 'link' && /alternate|enclosure/i.test(attribute('rel') ?? ''));
    const href = isLink ? attribute('href') : undefined;
    if (!href || href.startsWith('#')) continue;
    const images = [...elementsOf(element)].map((inner) => attributeOf(inner, 'alt'));
    const texts = [textOf(element), attribute('aria-label'), attribute('title'), ...images].flatMap(
      (each) => each || [],
    );
    found.push({ href, texts, name: attribute('download'), type: attribute('type'), isAside: asides.has(element) });
  }
  const base = elements.find((each) => each.tagName === 'base' && attributeOf(each, 'href'));
  return { found, base: base && attributeOf(base, 'href') };
}

/** The last of the names that a link gives which is a data file's, or else the end of its path. */
function nameOf(url: URL, given: readonly (string | undefined)[]): string {
  const own = fileNameOf(url.href);
  const inAddress = [...url.pathname.split('/'), ...url.searchParams.values()].map((each) =>
    fileNameOf(`file:///${each}`),
  );
  return [...given, ...inAddress, own].findLast((each) => each && DATA_FILE.test(each)) ?? own;
}

/** Whether the bytes start as markup or JSON does. A byte order mark is passed over, with the zeros of UTF-16. */
export function mayBePage(start: Uint8Array): boolean {
  const text = Buffer.from(start.subarray(0, START_BYTES)).toString('latin1');
  return !/^[^<{[]/.test(text.replace(/^[\s\0\xbb\xbf\xef\xfe\xff]+/, ''));
}

function parsePage(bytes: Buffer, charset?: string): Parsed | undefined {
  const document = parseJson(bytes);
  if (document) return { format: 'json', document };
  const text = decodeHtml(bytes, charset);
  const isHtml = looksLikeHtml(text) || HAS_LINK.test(/^\s*<(?!\?xml)[^]{0,65536}/.exec(text)?.[0] ?? '');
  return isHtml ? { format: 'html', document: parseHtml(text) } : undefined;
}

/**
 * The links of an HTML or JSON page, each once. Undefined if the bytes are neither. `resolve` gives the URL of an
 * address, or nothing if the page may not lead there.
 */
export function pageIn(
  bytes: Buffer,
  url: URL,
  resolve: (href: string, base: URL) => URL | undefined,
  charset?: string,
): Page | undefined {
  const parsed = parsePage(bytes, charset);
  if (!parsed) return undefined;
  const { found, base } =
    parsed.format === 'json' ? { found: [...inJson(parsed.document)], base: undefined } : inHtml(parsed.document);
  const start = (base && resolve(base, url)) || url;
  const resolved = found.flatMap((each) => {
    const target = resolve(each.href, start);
    return target ? { ...each, url: Object.assign(target, { hash: '' }) } : [];
  });
  const links = [...groupBy(resolved, (each) => percentDecoded(each.url.href)).values()].flatMap(
    ([first, ...others]): Link | [] => {
      if (!first) return [];
      const all = [first, ...others];
      const texts = [...new Set(all.flatMap((each) => each.texts))];
      const given = all.flatMap((each) => each.name ?? (parsed.format === 'json' ? each.texts : []));
      const type = all.find((each) => each.type)?.type;
      return {
        url: first.url,
        href: first.href,
        name: nameOf(first.url, given),
        texts,
        type,
        isAside: all.every((each) => each.isAside),
      };
    },
  );
  return { ...parsed, links };
}
