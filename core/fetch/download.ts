import assert from 'node:assert';
import { join } from 'node:path';
import { rawFile, type Version } from '../catalog/source-log.ts';
import type { Context } from '../context.ts';
import type { Source } from '../define/source.ts';
import { readStart } from '../formats/archives/unpack.ts';
import { looksLikeHtml } from '../formats/html/signature.ts';
import type { FetchedSource } from './credentials.ts';
import { atNewestDate } from './dated-url.ts';
import { downloadAt, type Downloaded, type DownloadOptions } from './download-at.ts';
import { Refused } from './errors.ts';
import type { Wanted } from './save.ts';
import { fileNameOf, isOwnCode, localPath, originOf } from './url.ts';

export type { Downloaded, DownloadOptions };

type FindOptions = DownloadOptions & { known?: Pick<Version, 'locationId'> };

/** Finds the source's file, and downloads it. Returns undefined if `known` is still current. */
export async function downloadFile(
  context: Context,
  source: FetchedSource,
  wanted: Wanted,
  options: FindOptions,
): Promise<Downloaded | undefined> {
  const { location: given } = wanted;
  const isOwn =
    source.partitions ?? (isOwnCode(given) || [source.url, context.locations[source.name ?? '']].includes(given));
  // What `--from` gives is the file itself, as is a path in the settings.
  const byCode = source.fetch && isOwn && (given === source.url || localPath(given) === undefined);
  const get = byCode ? (await import('./own-fetch.ts')).downloadByCode : downloadAt;
  // The files of partitions have been found already. The body of a source with a page belongs to that.
  const ofFile = source.link ? { ...source, body: undefined } : source;
  if (source.partitions) return get(context, ofFile, wanted, options);

  return atNewestDate(given, options.known?.locationId, async (location) => {
    const linked =
      source.link &&
      (await linkedFile(context, { ...source, url: given === source.url ? location : source.url }, location, options));
    if (linked) return get(context, ofFile, linked, options);
    const downloaded = await get(context, source, { ...wanted, location }, options);
    if (downloaded && location !== given) await refuseStandIn(downloaded, source, options.path);
    return downloaded;
  });
}

async function linkedFile(
  context: Context,
  source: FetchedSource,
  page: string,
  options: DownloadOptions,
): Promise<Wanted | undefined> {
  const { fittingLinks, latestLink, locationOf } = await import('./links/follow.ts');
  const fitting = await fittingLinks(context, source, page, options);
  return fitting && { location: locationOf(latestLink(fitting, options.warn)), listedBy: originOf(page) };
}

/** Some servers answer for a date that they lack with nothing, or with a web page, in place of a 404. */
async function refuseStandIn({ url, size, bytes }: Downloaded, { format }: FetchedSource, path: string): Promise<void> {
  if (!size) throw new Refused(url, 404, 'the answer is empty');
  const mayBeHtml = format ? format === 'html' : !/\.(?!html?$|xls$|php$|aspx?$|jsp$)\w+$/i.test(fileNameOf(url));
  const start = bytes ?? (await readStart(path, 4096)).start;
  if (!mayBeHtml && looksLikeHtml(start.toString('utf8', 0, 4096)))
    throw new Refused(url, 404, 'the answer is a web page');
}

/** Downloads a file into the lake, where it is kept by its hash. Its time is now, also if it is still `known`. */
export async function download(
  context: Context,
  source: Source | string,
  wanted: Wanted & { partition: string },
  options: Pick<DownloadOptions, 'attempts' | 'signal' | 'warn'> & { known?: Version },
): Promise<Version> {
  const named = typeof source === 'string' ? { name: source } : source;
  return context.files.withScratch(async (folder) => {
    const file = join(folder, 'download');
    const downloaded = await downloadFile(context, named, wanted, { ...options, path: file });
    if (!downloaded) {
      assert(options.known, 'only a conditional request has no body');
      return { ...options.known, fetchedAt: new Date().toISOString() };
    }
    const { path } = rawFile(named.name, downloaded);
    if (!(await context.lake.has(path))) await context.files.keep(file, path, downloaded);
    const { pages: _, unfollowed: __, ...stored } = downloaded;
    return { partition: wanted.partition, ...stored, fetchedAt: new Date().toISOString() };
  });
}
