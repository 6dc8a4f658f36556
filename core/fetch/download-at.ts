import type { Context } from '../context.ts';
import { redact } from '../util/network.ts';
import { withRetries } from '../util/retry.ts';
import { credentialsFor, type FetchedSource } from './credentials.ts';
import { echoWarning, spellingsOf, withoutEchoes } from './echoes.ts';
import { openLocation } from './location.ts';
import type { Unfollowed } from './pages/unfollowed.ts';
import { isCappedQuery } from './portals/addresses.ts';
import { saveBody, type Saved, type Wanted } from './save.ts';
import type { Incoming, KnownVersion, Validators } from './transport.ts';
import { locationId, originOf } from './url.ts';

export interface DownloadOptions {
  /** The local file to write. */
  path: string;
  /** The current version. The file is not downloaded if the publisher says that it has not changed since. */
  known?: KnownVersion;
  /** A file smaller than this many bytes is returned as `bytes`, and is not written to `path`. Default 0. */
  inMemoryBelow?: number;
  /** How often to try when the server fails or the download is cut. Default 3. */
  attempts?: number;
  signal?: AbortSignal;
  warn?: (message: string) => void;
}

export interface Downloaded extends Saved, Validators {
  /** The URL with its secrets masked. It is only for display. */
  url: string;
  locationId: string;
  /** How many pages the file has, if it was downloaded page by page. */
  pages?: number;
  /** Set if the file seems to be only the first of several pages. */
  unfollowed?: Unfollowed;
}

/**
 * A JSON answer below this size with no Last-Modified date is downloaded every time, since it may be a page that others
 * will follow later.
 */
const SMALL_ANSWER_BYTES = 2 ** 20;

/**
 * Downloads and verifies one file, with all its pages. Returns undefined if `known` is still current.
 * Throws `InputError` for a bad or missing file, `Unreachable` for a failing server, and `RateLimited`.
 */
export async function downloadAt(
  context: Context,
  source: FetchedSource,
  wanted: Wanted,
  { path, known, inMemoryBelow, attempts, signal, warn }: DownloadOptions,
): Promise<Downloaded | undefined> {
  const { location } = wanted;
  const shown = redact(location);
  const identity = { url: shown, locationId: locationId(location) };
  const origin = originOf(location);
  const credentials = origin ? credentialsFor(context, source, wanted.listedBy ?? origin, warn) : undefined;
  // A file whose list gives its checksum is complete and fixed, so it has no pages and repeats no secret.
  const mayBeApi = credentials && !wanted.md5;
  const spellings = mayBeApi ? spellingsOf(credentials.secrets, location) : [];
  const mask = (body: AsyncIterable<Uint8Array> | Uint8Array[]): AsyncIterable<Uint8Array> =>
    withoutEchoes(body, spellings, () => warn?.(echoWarning(shown)));

  const allPages = async (firstAnswer?: Incoming): Promise<Downloaded> => {
    const { downloadPages } = await import('./pages/download.ts');
    const request = { source, location, credentials, firstAnswer, mask, signal, warn };
    return { ...identity, ...(await downloadPages(context, request, path)) };
  };

  const attempt = async (): Promise<Downloaded | undefined> => {
    if (mayBeApi && source.pages) return allPages();
    const mayHavePages = mayBeApi && source.pages !== false;
    // Such a query's answer can stay the same while rows are added past its end.
    const current = mayHavePages && isCappedQuery(location) ? undefined : known;
    const incoming = await openLocation(context, location, { known: current, credentials, body: source.body, signal });
    const { body, etag, lastModified, requestId, nextLink } = incoming;
    if (!body) return undefined;
    if (mayHavePages && nextLink) return allPages(incoming);

    const masked = spellings.length ? { ...incoming, body: mask(body) } : incoming;
    const saved = await saveBody(masked, wanted, path, inMemoryBelow);
    const answer = { ...saved, path, location, headers: incoming.headers };
    const { isJson, unfollowed } = mayHavePages
      ? await (
          await import('./portals/inspect.ts')
        ).inspectAnswer(context, source, answer, { credentials, signal, warn })
      : {};
    const mayBePage = unfollowed || (isJson && !lastModified && saved.size < SMALL_ANSWER_BYTES);
    const validators = !mayBePage && (etag ?? lastModified) ? { requestId, etag, lastModified } : {};
    return { ...identity, ...saved, ...validators, unfollowed };
  };
  return withRetries(attempt, { attempts, signal });
}
