import { readFile } from 'node:fs/promises';
import type { Context } from '../core/context.ts';
import { atNewestDate } from '../core/fetch/dated-url.ts';
import { fittingLinks, latestLink, locationOf, type Fitting } from '../core/fetch/links/follow.ts';
import { mayBePage, pageIn, START_BYTES } from '../core/fetch/links/found.ts';
import { linkFits, listOfLinks, type Link } from '../core/fetch/links/link.ts';
import { PAGE_BYTES, resolverFor, urlOf } from '../core/fetch/links/page.ts';
import { startsLikeJson } from '../core/fetch/pages/json.ts';
import { isHttp } from '../core/fetch/url.ts';
import { readStart } from '../core/formats/archives/unpack.ts';
import { plural, someOf } from '../core/util/text.ts';
import { fetchFeed, type Asked, type FetchedFeed } from './feed.ts';
import { dataLinks, likeliestLink } from './landing/choose.ts';
import { ownTableIn } from './landing/own-table.ts';
import { patternFor } from './landing/pattern.ts';
import { literal } from './pipeline-text.ts';

/** Downloads a feed to `path`. If the location is a page that links to data, the feed is its likeliest link. */
export async function findFeed(context: Context, source: Asked, location: string, path: string): Promise<FetchedFeed> {
  if (source.link) return linkedFeed(context, source, location, path);
  const feed = await fetchFeed(context, source, location, path);
  if (feed.location ?? feed.size > PAGE_BYTES) return feed;
  const { start } = await readStart(path, START_BYTES);
  // JSON on this machine is data, whatever it cites.
  if (!mayBePage(start) || (startsLikeJson(start) && !isHttp(location))) return feed;

  const url = urlOf(location);
  const page = pageIn(await readFile(path), url, resolverFor(location));
  const data = dataLinks(page?.links ?? []);
  if (!page || !data.length) return feed;
  const own = ownTableIn(page, url, data, source.table);
  const link = likeliestLink(own.better);
  if (!link) {
    if (page.format === 'html' && !source.table)
      feed.doubts.push(`The page's own table was taken. For a file that it links to, give --link:${listOfLinks(data)}`);
    return feed;
  }
  const linked = await linkedFeed(context, { ...source, link: patternFor(link, page.links) }, location, path);
  if (own.name) linked.notes.push(`for the rows of the page itself, give --table ${own.name}`);
  return linked;
}

async function linkedFeed(context: Context, source: Asked, location: string, path: string): Promise<FetchedFeed> {
  const doubts: string[] = [];
  const warn = (message: string): void => void doubts.push(message);
  const found = await atNewestDate(location, undefined, (page) =>
    fittingLinks(context, { ...source, url: page }, page, { warn }),
  );
  const link = found && latestLink(found, warn);
  const feed = await fetchFeed(context, source, location, path);
  if (!found || !link) return feed;
  const { notes, doubts: open } = linkReport(found, link);
  return {
    ...feed,
    linked: locationOf(link),
    notes: [...notes, ...feed.notes],
    doubts: [...doubts, ...open, ...feed.doubts],
  };
}

function linkReport({ pattern, links, others }: Fitting, link: Link): Pick<FetchedFeed, 'notes' | 'doubts'> {
  const latest = links.length > 1 ? `the latest of ${plural(links.length, 'link')} that fit` : 'the link that fits';
  const report = {
    notes: [`the page's file is ${link.name || link.href}, ${latest} "${pattern}"`],
    doubts: [] as string[],
  };
  const earlier = links.filter((each) => each !== link).map(({ name }) => name);
  if (earlier.length)
    report.doubts.push(
      `Only the latest file is read, and not ${someOf(earlier)}. If each holds a year of its own, this in the source loads them all: partitions: { of: (name) => /\\d{4}/.exec(name)?.[0], example: ${literal(link.name)} }`,
    );
  const data = dataLinks(others);
  const withoutNumbers = ({ url }: Link): string => url.href.replace(/\d+/g, '');
  if (
    !pattern.includes('*') &&
    linkFits({ ...link, texts: [] }, pattern) &&
    data.some((each) => withoutNumbers(each) === withoutNumbers(link))
  )
    report.doubts.push(
      'Similar links differ from this one only in numbers that are no dates, so `link` names this file alone. It will not find a later release under another name.',
    );
  if (data.length)
    report.doubts.push(
      `The page has other data too. For one of these, give --link with its name or text:${listOfLinks(data)}`,
    );
  return report;
}
