// A URL that holds a secret never enters a workflow or the lake. They get a reference instead, which a worker resolves.

import { randomUUID } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { SourceLog } from '../catalog/source-log.ts';
import type { Context, Task } from '../context.ts';
import type { OfferedFile } from '../define/partitions.ts';
import type { Source } from '../define/source.ts';
import { offeredFiles, type DateRange } from '../ingest/partitions.ts';
import { MillraceError } from '../util/errors.ts';
import { groupBy } from '../util/lists.ts';
import { redact } from '../util/network.ts';
import { hasSecret, resolveLocation, usualLocation } from './locations.ts';

/** A file in the form in which workflows and stored batches hold it. */
export interface ListedFile extends OfferedFile {
  /** Set if `location` is masked. `unmask` recovers the real location from the listing. */
  masked?: true;
}

/** What a worker needs to list a source's files again, and so to recover their real URLs. */
export interface ListingReference extends DateRange {
  id: string;
  /**
   * The locations as the run gave them. They are absent for the source's usual location, which each worker has in its
   * own settings.
   */
  locations?: readonly string[];
  /**
   * The position of the source's log at the first listing. It is kept because a list may depend on what is already
   * loaded.
   */
  position: number;
}

/** The real URLs of recent listings, so that a worker lists at most once for a run. */
const listings = new LRUCache<string, Promise<Map<string, string>>>({ max: 16 });

/**
 * Gives each file a key that is the same in the whole list and in a batch. Files that share a name stay in one batch
 * and in order, so they are numbered.
 */
function withKeys<File extends OfferedFile>(files: readonly File[]): [string, File][] {
  const groups = groupBy(files, ({ partition, name }) => JSON.stringify([partition, name]));
  const keys = new Map([...groups].flatMap(([key, group]) => group.map((file, nth) => [file, `${key} ${nth}`])));
  return files.map((file) => [keys.get(file) ?? '', file]);
}

function secretUrls(files: readonly OfferedFile[]): Map<string, string> {
  return new Map(withKeys(files).flatMap(([key, { location }]) => (hasSecret(location) ? [[key, location]] : [])));
}

function filesOf(context: Context, source: Source, listing: ListingReference, task: Task): Promise<OfferedFile[]> {
  const given = listing.locations?.map((each) => resolveLocation(context, each));
  return offeredFiles(context, source, given ?? [usualLocation(context, source) ?? []].flat(), listing, task);
}

/** A source's files, with their secrets masked. If there were any, `listing` lets `unmask` restore them. */
export async function listMasked(
  context: Context,
  source: Source,
  { locations, since, until }: Pick<ListingReference, 'locations' | 'since' | 'until'>,
  task: Task,
): Promise<{ files: ListedFile[]; listing?: ListingReference }> {
  const position = await SourceLog.of(context.lake, source.name).lastPosition();
  const listing = { id: randomUUID(), locations, since, until, position };
  const files = await filesOf(context, source, listing, task);
  const urls = secretUrls(files);
  if (!urls.size) return { files };
  listings.set(listing.id, Promise.resolve(urls));
  return {
    files: files.map((file) =>
      hasSecret(file.location) ? { ...file, location: redact(file.location), masked: true } : file,
    ),
    // A secret that was typed into a workflow's input is masked too, so that it is not copied further.
    listing: { ...listing, locations: locations?.map((each) => (hasSecret(each) ? redact(each) : each)) },
  };
}

/** The files with their real URLs. A worker that did not make the listing repeats it. */
export async function unmask(
  context: Context,
  source: Source,
  files: readonly ListedFile[],
  listing: ListingReference | undefined,
  task: Task,
): Promise<OfferedFile[]> {
  if (!listing || !files.some(({ masked }) => masked)) return [...files];
  const listed = listings.get(listing.id) ?? filesOf(context, source, listing, { ...task, warn() {} }).then(secretUrls);
  listings.set(listing.id, listed);
  const urls = await listed.catch((error: unknown) => {
    listings.delete(listing.id);
    throw error;
  });
  return withKeys(files).map(([key, file]) => {
    const location = file.masked ? urls.get(key) : file.location;
    if (location) return { ...file, location };
    throw new MillraceError(
      `${file.location} needs a secret that this worker's location for "${source.name}" does not give. Give every worker the same location.`,
    );
  });
}
