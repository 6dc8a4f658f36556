import assert from 'node:assert';
import { join } from 'node:path';
import { rawFile, type Version } from '../catalog/source-log.ts';
import type { Context } from '../context.ts';
import type { Source } from '../define/source.ts';
import type { FetchedSource } from './credentials.ts';
import { downloadAt, type Downloaded, type DownloadOptions } from './download-at.ts';
import type { Wanted } from './save.ts';

export type { Downloaded, DownloadOptions };

/** Finds the source's file, and downloads it. Returns undefined if `known` is still current. */
export async function downloadFile(
  context: Context,
  source: FetchedSource,
  wanted: Wanted,
  options: DownloadOptions,
): Promise<Downloaded | undefined> {
  return downloadAt(context, source, wanted, options);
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
