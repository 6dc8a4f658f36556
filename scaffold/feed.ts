import { writeFile } from 'node:fs/promises';
import type { Context } from '../core/context.ts';
import type { Fetching } from '../core/define/fetching.ts';
import { isDated } from '../core/fetch/dated-url.ts';
import { downloadFile, type Downloaded } from '../core/fetch/download.ts';
import { Refused } from '../core/fetch/errors.ts';
import { documentIn } from '../core/fetch/portals/inspect.ts';
import { belongsTo, originOf } from '../core/fetch/url.ts';
import { readStart } from '../core/formats/archives/unpack.ts';
import { looksLikeHtml } from '../core/formats/html/signature.ts';
import { InputError } from '../core/util/errors.ts';
import { redact } from '../core/util/network.ts';
import { plural } from '../core/util/text.ts';
import type { StatedFields } from './draft/stated.ts';
import { recognise } from './portals/index.ts';
import type { Found } from './portals/portal.ts';

export interface FetchedFeed {
  /** With the paging that the answer showed to be needed. */
  fetching: Fetching;
  /** Where the data is, if that is not the address that the user gave. */
  location?: string;
  /** The file's own address, if the location is a page that links to it. */
  linked?: string;
  /** The table, and the types of its fields, as a portal gives them. */
  table?: string;
  stated?: StatedFields;
  size: number;
  notes: string[];
  doubts: string[];
}

/** Writes twelve weeks of made-up readings at three made-up stations. */
export async function writeMadeUpFeed(path: string): Promise<FetchedFeed> {
  const rows = Array.from({ length: 84 }, (_, day) => {
    const date = new Date(Date.UTC(2024, 0, 1 + day)).toISOString().slice(0, 10);
    return ['Upper weir', 'Mill pond', 'Tail race'].map(
      (station, at) => `${date},${station},${(2 - at / 2 + Math.sin(day / 9 + at) / 3).toFixed(2)}\n`,
    );
  });
  await writeFile(path, `date,station,level\n${rows.flat().join('')}`);
  return { fetching: {}, size: 0, notes: [], doubts: [] };
}

export type Asked = Fetching & { name: string; table?: string };

/** A catalogue may point to a Hub page, which points to a layer. A longer chain is a circle. */
const MAX_PORTALS = 3;

/**
 * Downloads a feed to `path`, with all its pages if it has several and shows how to get them. For a portal's address,
 * that is the data behind it.
 */
export async function fetchFeed(
  context: Context,
  source: Asked,
  location: string,
  path: string,
  portalsBefore = 0,
): Promise<FetchedFeed> {
  if (source.link || !originOf(location) || isDated(location) || portalsBefore >= MAX_PORTALS)
    return allPages(context, source, location, path);

  const through = async (found: Found): Promise<FetchedFeed | undefined> =>
    portalFeed(context, source, location, path, found, portalsBefore);
  const byAddress = await recognise(context, source, location);
  const confirmed = byAddress && (await through(byAddress));
  if (confirmed) return confirmed;

  const first = await download(context, source, location, path);
  const answer = await documentIn({ ...first, path });
  const byAnswer = answer && (await recognise(context, source, location, answer));
  return (byAnswer && (await through(byAnswer))) ?? allPages(context, source, location, path, first);
}

/** Downloads what a portal was found to have. Undefined if the download shows that it is no such portal. */
async function portalFeed(
  context: Context,
  asked: Asked,
  given: string,
  path: string,
  found: Found,
  portalsBefore: number,
): Promise<FetchedFeed | undefined> {
  const { stated, unconfirmed, doubts = [] } = found;
  // The user's own paging fits the address that it was given with.
  const isOwnPaging = asked.pages !== undefined && found.url.pathname === new URL(given).pathname;
  const location = isOwnPaging ? given : found.url.href;
  const source = {
    ...asked,
    table: found.table ?? asked.table,
    body: asked.body ?? found.body,
    pages: asked.pages ?? found.pages,
  };
  if (!belongsTo(found.url, new URL(given).origin) && (source.auth ?? source.headers)) {
    source.auth = source.headers = undefined;
    doubts.push(`The data is at ${found.url.origin}, another host, so --auth and --header were left out.`);
  }

  const feed = await (
    found.isElsewhere
      ? fetchFeed(context, source, location, path, portalsBefore + 1)
      : allPages(context, source, location, path)
  ).catch((error: unknown) => {
    if (unconfirmed && error instanceof Refused) return undefined;
    throw error;
  });
  if (!feed || (unconfirmed && looksLikeHtml((await readStart(path, 4096)).start.toString()))) {
    if (unconfirmed?.refusal) throw new InputError(redact(given), undefined, unconfirmed.refusal);
    return undefined;
  }
  const where = feed.location || location === given ? [] : [`its data is at ${redact(location)}`];
  return {
    location,
    table: found.table,
    stated,
    ...feed,
    notes: [...(isOwnPaging ? [] : found.notes), ...where, ...feed.notes],
    doubts: [...doubts, ...feed.doubts],
  };
}

interface Download extends Pick<Downloaded, 'size' | 'unfollowed'> {
  pages: number;
  warnings: string[];
}

async function download(context: Context, source: Asked, location: string, path: string): Promise<Download> {
  const warnings: string[] = [];
  const options = { path, warn: (message: string) => warnings.push(message) };
  const downloaded = await downloadFile(context, { ...source, url: location }, { location }, options);
  const { size = 0, pages = 1, unfollowed } = downloaded ?? {};
  // Without paging, the warnings are advice that `init` is about to take.
  return { size, pages, unfollowed, warnings: pages > 1 || source.pages ? warnings : [] };
}

/** `first` is the download of the location as it is, if that has been made. */
async function allPages(
  context: Context,
  source: Asked,
  location: string,
  path: string,
  first?: Download,
): Promise<FetchedFeed> {
  const { name: _name, table: _table, ...fetching } = source;
  const { size, pages, unfollowed, warnings } = first ?? (await download(context, source, location, path));
  if (unfollowed?.pages && !source.pages)
    return allPages(context, { ...source, pages: unfollowed.pages }, location, path);
  const feed: FetchedFeed = { fetching, size, notes: [], doubts: warnings };
  if (pages > 1)
    feed.notes.push(
      `${plural(pages, 'page')} were read, ${source.pages ? 'as `pages` says' : 'by their Link headers'}`,
    );
  if (unfollowed)
    feed.doubts.push(
      `This seems to be only the first page (${unfollowed.evidence}). Say how to get the others with --pages, or the source's \`pages\`.`,
    );
  return feed;
}
