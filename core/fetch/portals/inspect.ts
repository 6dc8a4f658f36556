import { readFile } from 'node:fs/promises';
import type { Context } from '../../context.ts';
import { readStart } from '../../formats/archives/unpack.ts';
import { MillraceError } from '../../util/errors.ts';
import { redact } from '../../util/network.ts';
import type { FetchedSource } from '../credentials.ts';
import { openLocation } from '../location.ts';
import { PAGE_BYTES, parseDocument } from '../pages/document.ts';
import { startsLikeJson } from '../pages/json.ts';
import { unfollowedPages, unfollowedWarning, type Unfollowed } from '../pages/unfollowed.ts';
import { rootOf, startsLikeXml } from '../pages/xml.ts';
import { ARCGIS_QUERY, SOCRATA_QUERY } from './addresses.ts';
import { cutByArcGis, cutBySocrata } from './capped.ts';
import { saveBody, type Saved } from '../save.ts';
import type { Incoming, OpenOptions } from '../transport.ts';

/** An answer above this size is taken as a whole file, unless its start or end has a portal's sign of paging. */
const LIKELY_PAGE_BYTES = 16 * 2 ** 20;
const END_BYTES = 2 ** 18;
const PAGING_SIGN = /"(exceededTransferLimit|@?odata\.nextLink|__next|_links|per_page)"|rel=["']next["']|\spages="/;

export interface SavedAnswer extends Saved, Pick<Incoming, 'headers'> {
  path: string;
  location: string;
}

/** Parses a saved answer in JSON or XML, if it could be a page. */
export async function documentIn({
  path,
  size,
  bytes,
}: Pick<SavedAnswer, 'path' | 'size' | 'bytes'>): Promise<object | undefined> {
  if (bytes) return parseDocument(bytes);
  const { start } = await readStart(path, END_BYTES);
  if (size > PAGE_BYTES || !(startsLikeJson(start) || startsLikeXml(start))) return undefined;
  if (size > LIKELY_PAGE_BYTES) {
    const { start: end } = await readStart(path, END_BYTES, size - END_BYTES);
    if (![start, end].some((part) => PAGING_SIGN.test(part.toString('latin1')))) return undefined;
  }
  return parseDocument(await readFile(path));
}

/** Looks for signs that the answer to a source with no `pages` is only a part of the data, and warns of them. */
export async function inspectAnswer(
  context: Context,
  source: FetchedSource,
  answer: SavedAnswer,
  { warn, ...options }: OpenOptions & { warn?: (message: string) => void },
): Promise<{ isJson?: boolean; unfollowed?: Unfollowed }> {
  const { location, path, size } = answer;
  const url = new URL(location);
  const ask = async ({ href }: URL): Promise<Buffer | undefined> => {
    try {
      const incoming = await openLocation(context, href, options);
      return (await saveBody(incoming, { location }, path, Infinity)).bytes;
    } catch (error) {
      if (error instanceof MillraceError) return undefined;
      throw error;
    }
  };
  const isSocrata = SOCRATA_QUERY.test(url.pathname) || answer.headers?.['x-soda2-fields'];
  const cutByPortal = source.body
    ? undefined
    : isSocrata
      ? cutBySocrata
      : ARCGIS_QUERY.test(url.pathname) && cutByArcGis;
  const bytes = answer.bytes ?? (cutByPortal && size <= LIKELY_PAGE_BYTES ? await readFile(path) : undefined);
  const document = await documentIn({ ...answer, bytes });
  const unfollowed =
    (cutByPortal ? await cutByPortal({ url, bytes, document, ask }) : undefined) ??
    (document && unfollowedPages(document, source.table));
  if (unfollowed) warn?.(unfollowedWarning(redact(location), unfollowed));
  return { isJson: document && !rootOf(document), unfollowed };
}
