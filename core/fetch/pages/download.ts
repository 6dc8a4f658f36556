import { createWriteStream } from 'node:fs';
import { mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { ZipFile } from 'yazl';
import type { Context } from '../../context.ts';
import { InputError } from '../../util/errors.ts';
import { hashFile } from '../../util/hash.ts';
import { LIMITS } from '../../util/limits.ts';
import { withRetries } from '../../util/retry.ts';
import { formatBytes } from '../../util/text.ts';
import type { Credentials, FetchedSource } from '../credentials.ts';
import { RateLimited, Refused, Unreachable } from '../errors.ts';
import { openLocation } from '../location.ts';
import { saveBody, type Saved } from '../save.ts';
import type { Incoming } from '../transport.ts';
import { locationId } from '../url.ts';
import { PAGE_BYTES } from './document.ts';
import { overlapIn } from './overlap.ts';
import { Pager, type Page } from './pager.ts';
import type { Repeats } from './repeats.ts';

/** How long after the end of its wait an interrupted download can still be resumed. */
const RESUME_MS = 300_000;
const LONGEST_WAIT_MS = 86_400_000;

interface PagedRequest {
  source: FetchedSource;
  location: string;
  credentials?: Credentials;
  /** The answer for the first page, if that has been requested already. */
  firstAnswer?: Incoming;
  /** Masks the secrets in a page before it is stored. */
  mask(body: Uint8Array[]): AsyncIterable<Uint8Array>;
  signal?: AbortSignal;
  warn?: (message: string) => void;
}

interface Progress {
  pager: Pager;
  folder: string;
  stored: number;
  bytes: number;
  /** Set in the second download of pages that seemed to overlap: what the first one found. */
  earlier?: Repeats;
  expiry?: NodeJS.Timeout;
}

/**
 * The downloads that a rate limit interrupted. They are resumed, since a download with more pages than the quota allows
 * would never end if it started over.
 */
const interrupted = new Map<string, Progress>();

function pageName(number: number): string {
  return `page-${String(number).padStart(6, '0')}`;
}

/** Downloads every page to `path`, or fails. A single page is written as it is, and several are written as a zip. */
export async function downloadPages(
  context: Context,
  request: PagedRequest,
  path: string,
): Promise<Saved & { pages: number }> {
  const { source, location } = request;
  const id = locationId(location, context.scratch, source.name);
  const resumed = interrupted.get(id);
  interrupted.delete(id);
  clearTimeout(resumed?.expiry);
  const newPager = (): Pager => new Pager(location, source.pages || { by: 'link' }, source.table);
  const progress: Progress = resumed ?? {
    pager: newPager(),
    folder: await mkdtemp(join(context.scratch, 'pages-')),
    stored: 0,
    bytes: 0,
  };
  if (resumed && request.firstAnswer) {
    // The caller asked for the first page again, to learn that there are more.
    await saveBody(request.firstAnswer, { location }, path);
    request.firstAnswer = undefined;
  }
  const { folder } = progress;
  const discard = (): Promise<void> => rm(folder, { recursive: true, force: true });
  try {
    const read = async (url: URL): Promise<Buffer> =>
      (await withRetries(() => requestPage(context, request, progress, url), { signal: request.signal })).bytes;
    for (;;) {
      const { pager, earlier } = progress;
      while (pager.url) await downloadPage(context, request, progress, pager.url);
      const overlap = await overlapIn(pager, { earlier, hasKey: 'key' in source && Boolean(source.key), read });
      if (!overlap) break;
      if (earlier) throw new Unreachable(overlap);
      Object.assign(progress, { pager: newPager(), stored: 0, bytes: 0, earlier: pager.repeats });
    }
    await (progress.stored === 1 ? rename(join(folder, pageName(1)), path) : zipPages(progress, path));
    for (const warning of progress.pager.warnings) request.warn?.(warning);
  } catch (error) {
    if (error instanceof RateLimited && error.waitMs <= LONGEST_WAIT_MS) {
      error.progress = progress.stored;
      const expire = (): void => {
        if (interrupted.get(id) === progress) interrupted.delete(id);
        discard().catch(() => undefined);
      };
      progress.expiry = setTimeout(expire, error.waitMs + RESUME_MS).unref();
      interrupted.set(id, progress);
    } else {
      await discard();
    }
    throw error;
  }
  await discard();
  return { ...(await hashFile(path)), pages: progress.stored };
}

async function requestPage(
  context: Context,
  request: PagedRequest,
  { pager, folder }: Progress,
  url: URL,
): Promise<Page> {
  const { location, credentials, signal } = request;
  const incoming =
    request.firstAnswer ??
    (await openLocation(context, url.href, { credentials, body: request.source.body, shown: pager.place, signal }));
  request.firstAnswer = undefined;
  const { bytes } = await saveBody(incoming, { location }, join(folder, 'too-large'), PAGE_BYTES);
  if (!bytes) throw new InputError(pager.place, undefined, `is larger than a page may be (${formatBytes(PAGE_BYTES)})`);
  return { bytes, url: incoming.finalUrl ?? url, nextLink: incoming.nextLink };
}

async function downloadPage(context: Context, request: PagedRequest, progress: Progress, url: URL): Promise<void> {
  const { pager, folder } = progress;
  const attempt = async (): Promise<Buffer | undefined> => {
    const page = await requestPage(context, request, progress, url);
    return pager.accept(page) ? page.bytes : undefined;
  };
  // Once the pages have ended, asking for the last one again would not complete them.
  const shouldRetry = (error: unknown): boolean => error instanceof Unreachable && error.retryable && !!pager.url;
  const bytes = await withRetries(attempt, { signal: request.signal, shouldRetry }).catch((error: unknown) => {
    if (!(error instanceof Refused && [400, 404, 416].includes(error.status) && progress.stored)) throw error;
    if (pager.mayBePastEnd) return pager.finish();
    throw new InputError(error.file, undefined, `${error.reason}, so no page was loaded. ${pager.advice}`);
  });
  if (!bytes) return;
  progress.bytes += bytes.length;
  if (progress.bytes > LIMITS.fileBytes)
    throw new InputError(pager.shown, undefined, `its pages pass the limit of ${formatBytes(LIMITS.fileBytes)}`);
  await writeFile(join(folder, pageName(++progress.stored)), request.mask([bytes]));
}

/**
 * Zips the pages. The same pages give the same bytes on any machine, since nothing depends on the clock, the time zone
 * or zlib's version.
 */
async function zipPages({ folder, stored }: Progress, path: string): Promise<void> {
  const zip = new ZipFile();
  const options = { compress: false, mode: 0o100644, mtime: new Date(2000, 0, 1, 12), forceDosTimestamp: true };
  for (let number = 1; number <= stored; number++)
    zip.addFile(join(folder, pageName(number)), pageName(number), options);
  zip.end();
  const output = createWriteStream(path);
  zip.on('error', (error: Error) => output.destroy(error));
  await pipeline(zip.outputStream, output);
}
