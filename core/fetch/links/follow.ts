import type { Context } from '../../context.ts';
import { InputError } from '../../util/errors.ts';
import { redact } from '../../util/network.ts';
import { plural } from '../../util/text.ts';
import type { FetchedSource } from '../credentials.ts';
import { localPath, originOf } from '../url.ts';
import type { Page } from './found.ts';
import { latestOf, seriesOf } from './latest.ts';
import { DATA_FILE, linkFits, listOfLinks, type Link } from './link.ts';
import { readPage, type PageOptions } from './page.ts';

/** The links on a page that fit a pattern. There is at least one. */
export interface Fitting {
  /** The page's location, without its secrets. */
  page: string;
  pattern: string;
  links: Link[];
  others: Link[];
}

export function locationOf({ url }: Link): string {
  return localPath(url.href) ?? url.href;
}

function noSuchLink(page: string, pattern: string, links: readonly Link[]): InputError {
  const words = pattern.toLowerCase().match(/[\p{L}\d]{2,}/gu) ?? [];
  const likeness = ({ name, href, texts, isAside }: Link): number => {
    const all = [href, ...texts].join(' ').toLowerCase();
    return words.filter((word) => all.includes(word)).length + (DATA_FILE.test(name) ? 2 : 0) - Number(isAside);
  };
  const has = links.length
    ? `Its ${plural(links.length, 'link')}, the likeliest first:${listOfLinks(links.toSorted((a, b) => likeness(b) - likeness(a)))}`
    : 'It has no links at all. If a script adds them in a browser, the source needs a `fetch` function.';
  return new InputError(page, undefined, `no link on this page fits the source's \`link\`, "${pattern}". ${has}`, {
    setting: 'link',
  });
}

/**
 * Whether an answer that could be a page is the source's file, as `--from` or a setting may give it in place of the
 * page. Only the source's `format` can tell, and without one JSON on this machine is taken for data.
 */
function mayBeFile({ url, format }: FetchedSource, location: string, page: Page): boolean {
  return location !== url && (format ?? (localPath(location) && 'json')) === page.format;
}

/**
 * Follows a source's `link` from its page, through any further pages that it names. Undefined if the location holds
 * the file itself.
 */
export async function fittingLinks(
  context: Context,
  source: FetchedSource,
  location: string,
  options: PageOptions,
): Promise<Fitting | undefined> {
  const listedBy = originOf(location);
  let fitting: Fitting | undefined;
  for (const pattern of [source.link ?? []].flat()) {
    const at = fitting ? locationOf(latestLink(fitting, options.warn)) : location;
    // Only the first page gets the body, and only its host the secrets.
    const asked = fitting ? { ...source, body: undefined } : source;
    const page = await readPage(context, asked, at, { ...options, listedBy });
    if (!page && fitting) throw new InputError(redact(at), undefined, `is no page, so it has no link "${pattern}"`);
    if (!page) return undefined;
    const links = page.links.filter((link) => linkFits(link, pattern));
    if (!fitting && mayBeFile(source, location, page) && (!links.length || localPath(location))) return undefined;
    if (!links.length) throw noSuchLink(redact(at), pattern, page.links);
    const isFitting = new Set(links);
    fitting = { page: redact(at), pattern, links, others: page.links.filter((link) => !isFitting.has(link)) };
  }
  return fitting;
}

/** The link with the latest date. Warns of any link that may be a later release, since the page keeps the old ones. */
export function latestLink({ page, pattern, links, others }: Fitting, warn?: (message: string) => void): Link {
  const { links: latest, undated } = latestOf(links);
  const [link, rival] = latest;
  if (!link || rival) {
    const reason = link ? 'their dates do not show which of these is the latest' : 'none has a date';
    throw new InputError(
      page,
      undefined,
      `${plural(links.length, 'link')} fit "${pattern}", and ${reason}. Give the source a \`link\` that fits one:${listOfLinks(link ? latest : links)}`,
      { setting: 'link' },
    );
  }
  const taken = `${page}: ${link.name} was taken`;
  if (undated.length)
    warn?.(`${taken}, but these fit "${pattern}" too, and have no date to compare:${listOfLinks(undated)}`);
  const series = seriesOf(link);
  const isLater = (other: Link): boolean => {
    const both = [link, other].map((each) => ({ ...each, texts: [], url: link.url }));
    const found = latestOf(both);
    return !found.undated.length && found.links.length === 1 && found.links[0] === both[1];
  };
  const missed = others.filter((other) => DATA_FILE.test(other.name) && seriesOf(other) === series && isLater(other));
  if (missed.length)
    warn?.(`${taken}, but these seem to be later releases, and do not fit "${pattern}":${listOfLinks(missed)}`);
  return link;
}
