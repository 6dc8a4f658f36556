import type { Page } from '../../core/fetch/links/found.ts';
import { withStars } from '../../core/fetch/links/latest.ts';
import type { Link } from '../../core/fetch/links/link.ts';
import { isObject, outline, valueAt } from '../../core/fetch/pages/json.ts';
import type { HtmlDocument } from '../../core/formats/html/document.ts';
import { mainTableOf, tablesOf } from '../../core/formats/html/tables.ts';

/** Whether a page that links to data is also a table itself. */
export interface OwnTable {
  /** What `--table` takes for the page's own rows, if it has any. */
  name?: string;
  /** The links that a person would take rather than those rows. */
  better: readonly Link[];
}

/** The numbers that a listing gives of its files. */
const FILE_FACT = /size|bytes|length|count|pages|position|order|version|id$|^(num_|downloads|views)/i;
const SAMPLE_RECORDS = 200;
/** A list of texts this long is a register, and not a dataset's tags or authors. */
const REGISTER_RECORDS = 30;

function leavesOf(value: unknown, key = '', depth = 0): [string, unknown][] {
  if (!isObject(value)) return [[key, value]];
  if (depth > 3) return [];
  return Object.entries(value).flatMap(([name, child]) =>
    leavesOf(child, Array.isArray(value) ? key : name, depth + 1),
  );
}

function inJson(document: object, data: readonly Link[], asked?: string): OwnTable {
  if (asked !== undefined && (asked === '.' || valueAt(document, asked))) return { better: [] };
  const lists = [...outline(document)]
    .flatMap(({ path, value }) =>
      Array.isArray(value) ? { name: path.join('.') || '.', records: value as unknown[] } : [],
    )
    .sort((a, b) => b.records.length - a.records.length);
  const isData = ({ records }: (typeof lists)[number]): boolean => {
    const leaves = records.slice(0, SAMPLE_RECORDS).flatMap((record) => leavesOf(record));
    const hasMeasure = leaves.some(([key, value]) => typeof value === 'number' && !FILE_FACT.test(key));
    // A register may cite a file here and there.
    const least = hasMeasure ? Math.max(2, data.length) : Math.max(REGISTER_RECORDS, 3 * data.length);
    return records.length >= least;
  };
  // An API's records each link to their own details.
  const areDetails =
    data.length > 3 && data.every(({ name }) => /\.(json|xml)$/i.test(name) && withStars(name) === name);
  return { name: lists[0]?.name, better: areDetails || lists.some(isData) ? [] : data };
}

function inHtml(document: HtmlDocument, url: URL, data: readonly Link[], asked?: string): OwnTable {
  const tables = tablesOf(document, url.pathname);
  const main = mainTableOf(document, tables);
  if (asked !== undefined && tables.some(({ number, id }) => [String(number), id].includes(asked)))
    return { better: [] };
  // A table with a file in most of its rows is a listing.
  if (!main || Math.min(main.linkedRows, data.length) * 2 >= main.rows) return { better: data };
  if (asked !== undefined) return { better: [] };
  const [largest] = tables.filter(({ isData }) => isData).sort((a, b) => b.size - a.size);
  // A file on another site is one that the page cites, unless it is offered as a download.
  const isOffered = (link: Link): boolean =>
    link.url.host === url.host || link.texts.some((each) => /^(download|export)\b/i.test(each));
  return { name: String(largest?.number), better: data.filter(isOffered) };
}

/** `data` are the page's links to data, and `asked` is the table that the user named, here or in a linked file. */
export function ownTableIn(page: Page, url: URL, data: readonly Link[], asked?: string): OwnTable {
  return page.format === 'json' ? inJson(page.document, data, asked) : inHtml(page.document, url, data, asked);
}
