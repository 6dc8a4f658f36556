import { join } from 'node:path';
import type { Context } from '../../core/context.ts';
import { credentialsFor, type FetchedSource } from '../../core/fetch/credentials.ts';
import { RateLimited } from '../../core/fetch/errors.ts';
import { openLocation } from '../../core/fetch/location.ts';
import { errorIn, PAGE_BYTES, parseDocument } from '../../core/fetch/pages/document.ts';
import { saveBody } from '../../core/fetch/save.ts';
import { MillraceError } from '../../core/util/errors.ts';
import { withRetries } from '../../core/util/retry.ts';
import { arcgisHub } from './arcgis-hub.ts';
import { arcgis } from './arcgis.ts';
import { ckan } from './ckan.ts';
import { googleSheet, repositoryFile } from './file-pages.ts';
import { odata } from './odata.ts';
import type { Found, Portal, Reply, Visit } from './portal.ts';
import { pxweb } from './pxweb.ts';
import { socrata } from './socrata.ts';

const PORTALS: readonly Portal[] = [arcgis, googleSheet, socrata, ckan, arcgisHub, pxweb, odata, repositoryFile];

/** Asks the portal that an address, or else its `answer`, seems to be of. Undefined if none confirms that. */
export async function recognise(
  context: Context,
  source: FetchedSource,
  location: string,
  answer?: object,
): Promise<Found | undefined> {
  const url = new URL(location);
  const credentials = credentialsFor(context, source, url.origin);
  const request = (target: URL): Promise<Reply | undefined> =>
    context.files
      .withScratch((folder) =>
        withRetries(async () => {
          const incoming = await openLocation(context, target.href, { credentials });
          const { bytes } = await saveBody(incoming, { location: target.href }, join(folder, 'too-large'), PAGE_BYTES);
          return { bytes, headers: incoming.headers };
        }),
      )
      .catch((error: unknown) => {
        if (error instanceof MillraceError && !(error instanceof RateLimited)) return undefined;
        throw error;
      });
  const errors: string[] = [];
  const document = async (target: URL): Promise<object | undefined> => {
    const body = (await request(target))?.bytes;
    const parsed = body && parseDocument(body);
    const error = errorIn(parsed);
    if (error) errors.push(error);
    return error ? undefined : parsed;
  };
  const visit: Visit = { url, table: source.table, body: source.body, answer, request, document, errors };
  for (const portal of PORTALS) {
    const found = await portal(visit);
    if (found) return found;
  }
  return undefined;
}
