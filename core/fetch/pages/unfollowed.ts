import type { Pages } from '../../define/fetching.ts';
import { formatCount } from '../../util/text.ts';
import { asCount, outline } from './json.ts';
import { recordsOf } from './records.ts';

/** Signs that an answer is only one page of several. */
export interface Unfollowed {
  /** The sign that was found, such as `"links.next" holds the URL of a next page`. */
  evidence: string;
  /** A guess at how to get the other pages. */
  pages?: Pages;
  /** What the URL needs for that, such as `$order=:id`. */
  parameter?: string;
}

interface Field {
  path: string;
  key: string;
  /** The last two keys, in lower case and without punctuation, such as `links.next`. */
  name: string;
  value: unknown;
}

interface Total {
  path: string;
  count: number;
}

const NEXT_URL = /(\.|odata|iot)next(page)?(url|uri|link|href)?$|^next(page)?\.(url|uri|link|href)$/;
const CURSOR = /\.(next(page)?(cursor|token|cursormark)|endcursor|continuation(token)?)$|\.(next|cursor|after)$/;
const PAGE_COUNT = /\.(pages|totalpages|pagecount|lastpage|numpages|nbpages|numberofpages)$/;
const TOTAL =
  /\.(count|total(count|results|records|items|rows|elements|hits)?|numfound|numbermatched|nbhits|odatacount)$/;
const HAS_MORE = /\.(hasmore|hasnext(page)?|more|exceededtransferlimit)$/;

function fieldsOf(document: object): Field[] {
  return [...outline(document)].map(({ path, value }) => {
    const [parent = '', key = ''] = ['', '', ...path].slice(-2);
    const name = [parent, key].map((each) => each.toLowerCase().replace(/[^a-z]/g, '')).join('.');
    return { path: path.join('.'), key, name, value };
  });
}

/** `next_cursor` is usually sent back as `cursor`, and `nextPageToken` as `pageToken`. */
function parameterFor(key: string): string {
  return key.replace(/^(next|end)[_-]?(.?)/i, (_, __, letter: string) => letter.toLowerCase()) || 'cursor';
}

/** The number of records in all pages, if the answer seems to give it. */
export function apparentTotal(document: object): Total | undefined {
  return totalAmong(fieldsOf(document));
}

/** Whether the answer says that more records follow. Undefined if it says neither. */
export function saysMore(document: object): boolean | undefined {
  const flag = fieldsOf(document).find(({ name, value }) => HAS_MORE.test(name) && isFlag(value));
  return flag && String(flag.value) === 'true';
}

/** XML has its flags as text. */
function isFlag(value: unknown): boolean {
  return typeof value === 'boolean' || value === 'true' || value === 'false';
}

function totalAmong(fields: readonly Field[]): Total | undefined {
  const totals = fields.flatMap(({ path, name, value }) => {
    const count = TOTAL.test(name) ? asCount(value) : undefined;
    return count === undefined ? [] : { path, count };
  });
  return totals.sort((a, b) => b.count - a.count)[0];
}

/** Looks for the usual names of a next URL, a cursor, a page count or a total. */
export function unfollowedPages(document: object, table: string | undefined): Unfollowed | undefined {
  const fields = fieldsOf(document);
  const find = (names: RegExp, fits: (value: unknown) => boolean): Field | undefined =>
    fields.find(({ name, value }) => names.test(name) && fits(value));
  const isCount = (value: unknown): boolean => asCount(value) !== undefined;
  const held = recordsOf(document, table)?.length;
  const hasMore = saysMore(document);
  const total = totalAmong(fields);
  if (hasMore === false || (held === 0 && !hasMore)) return undefined;
  // A field called `count` may count only this page, so only a field with "total" in its path shows that the answer is
  // complete.
  if (total && total.count === held && /total/i.test(total.path) && !hasMore) return undefined;

  const next = find(NEXT_URL, (value) => typeof value === 'string' && /^(https?:|\/)|\?/i.test(value));
  if (next) return { evidence: `"${next.path}" holds the URL of a next page`, pages: { by: 'next', path: next.path } };

  const pageCount = find(PAGE_COUNT, (value) => (asCount(value) ?? 0) > 1);
  const page = find(/\.(page|currentpage|pagenumber)$/, isCount);
  const byNumber = { by: 'number', param: 'page', ...(asCount(page?.value) === 0 && { first: 0 }) } as const;
  if (pageCount)
    return {
      evidence: `"${pageCount.path}" is ${Number(pageCount.value)}`,
      pages: { ...byNumber, pageCount: pageCount.path },
    };

  const cursor = find(CURSOR, (value) => typeof value === 'string' && value !== '');
  if (cursor)
    return {
      evidence: `"${cursor.path}" holds a cursor`,
      pages: { by: 'cursor', path: cursor.path, param: parameterFor(cursor.key) },
    };

  if (total && held !== undefined && total.count > held) {
    const evidence = `"${total.path}" is ${formatCount(total.count)}, but it holds ${formatCount(held)}`;
    const offset = find(/\.(offset|skip|start)$/, isCount);
    if (offset) return { evidence, pages: { by: 'offset', param: offset.key, total: total.path } };
    return { evidence, pages: page && { ...byNumber, total: total.path } };
  }
  const more = find(HAS_MORE, isFlag) ?? find(/\.next(page|offset)$/, isCount);
  return more && { evidence: `"${more.path}" is ${JSON.stringify(more.value)}` };
}

export function unfollowedWarning(url: string, { evidence, pages, parameter }: Unfollowed): string {
  const setting = pages ? `pages: ${JSON.stringify(pages)}` : '`pages`';
  return `${url} seems to be only the first of several pages: ${evidence}. To load them all, give the source ${setting}${parameter ? ` and its URL ${parameter}` : ''}; to keep just this one, pages: false.`;
}
