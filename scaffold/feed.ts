import { writeFile } from 'node:fs/promises';
import type { Context } from '../core/context.ts';
import type { Fetching } from '../core/define/fetching.ts';
import { downloadFile } from '../core/fetch/download.ts';
import { plural } from '../core/util/text.ts';
import type { StatedFields } from './draft/stated.ts';

export interface FetchedFeed {
  /** With the paging that the answer showed to be needed. */
  fetching: Fetching;
  /** Where the data is, if that is not the address that the user gave. */
  location?: string;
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

/** Downloads a feed to `path`, with all its pages if it has several and shows how to get them. */
export async function fetchFeed(
  context: Context,
  source: Fetching & { name: string; table?: string },
  location: string,
  path: string,
): Promise<FetchedFeed> {
  const { name: _name, table: _table, ...fetching } = source;
  const downloaded = await downloadFile(context, { ...source, url: location }, { location }, { path });
  const { size = 0, pages = 1, unfollowed } = downloaded ?? {};
  if (unfollowed?.pages && !source.pages)
    return fetchFeed(context, { ...source, pages: unfollowed.pages }, location, path);
  const feed: FetchedFeed = { fetching, size, notes: [], doubts: [] };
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
