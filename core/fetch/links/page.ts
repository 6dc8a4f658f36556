import { pathToFileURL } from 'node:url';
import type { Context } from '../../context.ts';
import { InputError } from '../../util/errors.ts';
import { isSecretName, redact } from '../../util/network.ts';
import { withRetries } from '../../util/retry.ts';
import { formatBytes, plural } from '../../util/text.ts';
import { credentialsFor, type FetchedSource } from '../credentials.ts';
import { openLocation, uncut } from '../location.ts';
import { unfollowedPages } from '../pages/unfollowed.ts';
import type { OpenOptions } from '../transport.ts';
import { isHttp, localPath, originOf, resolveLink, withoutParameters } from '../url.ts';
import { mayBePage, pageIn, type Page } from './found.ts';

export const PAGE_BYTES = 32 * 2 ** 20;
/** The most parts of a listing that its Link headers may lead to. */
const MAX_PARTS = 100;

export interface PageOptions {
  /** The origin that gets the source's credentials. Default: the page's own. */
  listedBy?: string;
  attempts?: number;
  signal?: AbortSignal;
  warn?: (message: string) => void;
}

interface Part {
  bytes: Buffer;
  url: URL;
  nextLink?: string;
  charset?: string;
}

export function urlOf(location: string): URL {
  const path = localPath(location);
  return path === undefined ? new URL(location) : pathToFileURL(path);
}

/** Undefined as soon as the answer shows that it is neither markup nor JSON. */
async function readPart(context: Context, location: string, options: OpenOptions): Promise<Part | undefined> {
  const { body, finalUrl, nextLink, headers } = await openLocation(context, location, options);
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of uncut(body, location)) {
    if (!size && !mayBePage(chunk)) return undefined;
    size += chunk.length;
    if (size > PAGE_BYTES)
      throw new InputError(
        redact(location),
        undefined,
        `is larger than a page of links may be (${formatBytes(PAGE_BYTES)})`,
      );
    chunks.push(chunk);
  }
  const charset = /charset="?([\w-]+)/i.exec(String(headers?.['content-type']))?.[1];
  return { bytes: Buffer.concat(chunks), url: finalUrl ?? urlOf(location), nextLink, charset };
}

/** Where a link on the page at `location` leads. Only a page that is not on the web may lead to a file beside it. */
export function resolverFor(location: string): (href: string, base: URL) => URL | undefined {
  if (isHttp(location)) return (href, base) => resolveLink(href, base, new URL(location));
  return (href, base) => {
    const url = URL.canParse(href, base.href) ? new URL(href, base) : undefined;
    const isNear = url?.protocol === base.protocol && url.host === base.host;
    return url && (isNear || isHttp(url.href)) ? url : undefined;
  };
}

/** Downloads a page for its links. Undefined if the location holds no page. */
export async function readPage(
  context: Context,
  source: FetchedSource,
  location: string,
  { listedBy = originOf(location), attempts, signal, warn }: PageOptions,
): Promise<Page | undefined> {
  const credentials = listedBy ? credentialsFor(context, source, listedBy, warn) : undefined;
  const toUrl = resolverFor(location);
  // A link may repeat the source's secret, which is added again where it is due, and must not be shown or stored.
  const isEcho = (name: string, value: string): boolean =>
    Boolean(credentials?.secrets.includes(value)) && (name === credentials?.query?.name || !isSecretName(name));
  const resolve: typeof toUrl = (href, base) => {
    const url = toUrl(href, base);
    return url && withoutParameters(url, isEcho);
  };
  const options = { credentials, body: source.body, signal };
  const links = new Map<string, Page['links'][number]>();
  for (let next = location, parts = 1; parts <= MAX_PARTS; parts++) {
    const part: Part | undefined = await withRetries(() => readPart(context, next, options), { attempts, signal });
    const page = part && pageIn(part.bytes, part.url, resolve, part.charset);
    if (!page && parts > 1) throw new InputError(redact(location), `page ${parts}`, 'is neither HTML nor JSON');
    if (!page) return undefined;
    for (const link of page.links) if (!links.has(link.url.href)) links.set(link.url.href, link);
    const following = source.pages !== false && part.nextLink && resolve(part.nextLink, part.url);
    if (!following) {
      const more = source.pages !== false && page.format === 'json' && unfollowedPages(page.document, undefined);
      if (more)
        warn?.(
          `${redact(location)} seems to list only some of its files: ${more.evidence}. Ask for more in the URL; pages: false accepts these.`,
        );
      return { ...page, links: [...links.values()] };
    }
    next = following.href;
  }
  throw new InputError(redact(location), undefined, `its list of links has more than ${plural(MAX_PARTS, 'page')}`);
}
