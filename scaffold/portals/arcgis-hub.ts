import { resolveLink } from '../../core/fetch/url.ts';
import { percentDecoded } from '../../core/util/network.ts';
import { objectsAt, textAt, urlAt, type Found, type Visit } from './portal.ts';

const HUB_PAGE = /^\/(?:datasets|maps)\/([^/.]+)(?:_\d+)?(?:\/(?:about|explore|api|data|geoservice))?\/?$/;
const ITEM_PAGE = /^(.*)\/home\/item\.html$/;
const ITEM_ID = /^([\da-f]{32})(?:_(\d+))?$/;

/** A dataset's page on an ArcGIS Hub site, or an item's on an ArcGIS portal. Each points to a service or a file. */
export async function arcgisHub(visit: Visit): Promise<Found | undefined> {
  const { url } = visit;
  const root = ITEM_PAGE.exec(url.pathname)?.[1];
  const name = root === undefined ? HUB_PAGE.exec(url.pathname)?.[1] : url.searchParams.get('id');
  if (!name || visit.answer) return undefined;
  const [, item, numbered] = ITEM_ID.exec(name) ?? [];
  const layer = url.searchParams.get('layer') ?? url.searchParams.get('sublayer') ?? numbered;

  const target =
    (root === undefined ? await inHub(visit, percentDecoded(name)) : undefined) ??
    (item && (await inPortal(visit, `${root ?? ''}/sharing/rest/content/items/${item}`)));
  const found = target ? resolveLink(target, url, url) : undefined;
  if (!found) return undefined;
  if (layer && /^\d+$/.test(layer)) found.pathname = found.pathname.replace(/(?<=Server)(\/\d+)?\/?$/, `/${layer}`);
  return { url: found, notes: [], isElsewhere: true };
}

async function inHub({ url, document }: Visit, name: string): Promise<string | undefined> {
  const byId = urlAt(url, `/api/v3/datasets/${name}`);
  const isShort = !ITEM_ID.test(name) && !name.includes('::');
  // A site leaves its own organisation out of its datasets' names.
  const owner = isShort && textAt(await document(urlAt(url, `/utilities/domains/${url.hostname}`)), 'orgKey');
  const bySlug = urlAt(url, '/api/v3/datasets', { 'filter[slug]': owner ? `${owner}::${name}` : name });
  const queries = ITEM_ID.test(name) ? [byId] : [bySlug, byId];
  for (const query of queries) {
    // Several datasets are a search result, from a server that did not take the filter.
    const [only, other] = objectsAt(await document(query), 'data');
    const target = other ? undefined : textAt(only, 'attributes.url');
    if (target) return target;
  }
  return undefined;
}

async function inPortal({ url, document }: Visit, path: string): Promise<string | undefined> {
  const item = await document(urlAt(url, path, { f: 'json' }));
  const isFile = /^(CSV|Microsoft Excel|GeoJson)/.test(textAt(item, 'type') ?? '');
  return textAt(item, 'url') ?? (isFile ? `${path}/data` : undefined);
}
