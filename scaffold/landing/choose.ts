import { datesOf, spansIn } from '../../core/fetch/links/dates.ts';
import { latestOf, seriesOf } from '../../core/fetch/links/latest.ts';
import { DATA_FILE, type Link } from '../../core/fetch/links/link.ts';
import { groupBy } from '../../core/util/lists.ts';

/** How well each format serves as data, by a file's extension or by a word in its link's text or media type. */
const FORMATS: readonly (readonly [RegExp, number])[] = [
  [/\b(csv|tsv|parquet|px)\b/i, 6],
  [/\b(xls[xmb]?|ods|excel|spreadsheet|spreadsheetml)\b/i, 5],
  [/\b(zip|gz|bz2|zst|(geo|nd)?jsonl?)\b/i, 4],
  [/\b(txt|dat|tab|psv|asc)\b/i, 3],
  [/\bxml\b/i, 2],
];
const OTHER_FILE =
  /\.(pdf|docx?|odt|rtf|pptx?|png|jpe?g|gif|svg|webp|ico|mp[34]|css|js|html?|md|exe|msi|rss|atom|ics|md5|sha\d+)$/i;
const FETCHES =
  /download|export|attachment|\b(file|media|getfile|documents?|descarga\w*|telecharg\w*)\b|[?&](format|type|output)=/i;
/** What goes with data, and is none. */
const NOT_DATA =
  /metadata|read.?me|dic[ct]?ion+[aá]i?r|\bcharts?\b|viewer|code.?(book|list)|schema|template|methodolog|glossar|guid(e|ance)|documentation|licen[cs]e|\bnotes?\b|pre.?release|questionnaire|sitemap|robots|manifest|opensearch|oembed|\b(rss|atom|feed)\b|checksum|change.?log/i;
const FORMER = /archive|previous|supersed|\bold\b/i;

function formatRank({ name, texts, type, url }: Link): number {
  const rankOf = (text: string): number => FORMATS.find(([words]) => words.test(text))?.[1] ?? 0;
  const extensions = /(\.[a-z]\w*)?\.\w+$/i.exec(name)?.[0];
  if (DATA_FILE.test(name)) return rankOf(extensions ?? '');
  if (OTHER_FILE.test(name) || /\bpdf\b|html|rss|atom/i.test(type ?? '')) return 0;
  const address = url.pathname + url.search;
  // A format in the text alone may be a page about that format, unless the link also reads like a download.
  const said = texts.filter(
    (text) => FETCHES.test(`${text} ${address}`) || /\d ?[km]b\b/i.test(text) || text.length < 8,
  );
  const stated = rankOf([type, ...url.searchParams.values(), FETCHES.test(address) ? name : ''].join(' '));
  const isUnknownFile = /^download$/i.test(name) && !/\bpdf\b/i.test(texts.join(' '));
  return stated || rankOf(said.join(' ')) || Number(isUnknownFile);
}

function wordsOf({ name, texts }: Link): string {
  return [name, ...texts].join(' ').replaceAll('_', ' ');
}

function scoreOf(link: Link): number {
  const words = wordsOf(link);
  return formatRank(link) - (NOT_DATA.test(words) ? 4 : 0) - (link.isAside ? 2 : 0) - (FORMER.test(words) ? 0.5 : 0);
}

/** The links that lead to data, in the page's order. */
export function dataLinks(links: readonly Link[]): Link[] {
  // A page's own menus link to its feeds and its API.
  const isOffered = (link: Link): boolean =>
    !link.isAside || formatRank(link) >= 5 || /download/i.test(link.texts.join(' '));
  return links.filter((link) => isOffered(link) && formatRank(link) > (NOT_DATA.test(wordsOf(link)) ? 4 : 0));
}

/** The year of a link's latest date, if its name or text has one. */
function yearOf({ name, texts }: Link): number | undefined {
  const dates = [name, ...texts].map((text) => datesOf(spansIn(text, 'ym')));
  return Number(dates.find(Boolean)?.slice(0, 4)) || undefined;
}

/**
 * The link that a person would take: the latest of a series of files, in the best format, of a series that still gets
 * new files. Of equals, the page's first wins.
 */
export function likeliestLink(links: readonly Link[]): Link | undefined {
  const allSeries = groupBy(links, (link) => `${seriesOf(link)} ${formatRank(link)}`);
  const latest = [...allSeries.values()].flatMap((series) => {
    const { links: dated } = latestOf(series);
    return (dated.length ? dated : series).toSorted((a, b) => scoreOf(b) - scoreOf(a)).slice(0, 1);
  });
  const newestYear = Math.max(...latest.map((link) => yearOf(link) ?? 0));
  const rankOf = (link: Link): number => scoreOf(link) - Math.min(newestYear - (yearOf(link) ?? newestYear), 2) * 1.5;
  return latest.sort((a, b) => rankOf(b) - rankOf(a))[0];
}
