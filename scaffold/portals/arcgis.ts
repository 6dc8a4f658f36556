import type { Pages } from '../../core/define/fetching.ts';
import { asCount, valueAt } from '../../core/fetch/pages/json.ts';
import { ARCGIS_PAGES } from '../../core/fetch/portals/capped.ts';
import { withoutParameters } from '../../core/fetch/url.ts';
import { InputError } from '../../core/util/errors.ts';
import { redact } from '../../core/util/network.ts';
import { listOf } from '../../core/util/text.ts';
import type { StatedField } from '../draft/stated.ts';
import { objectsAt, textAt, typeNamed, urlAt, withParameters, type Found, type Visit } from './portal.ts';

const SERVICE = /^(.*\/(?:Feature|Map)Server)(?:\/(\d+)(\/query)?|\/layers)?\/?$/i;
const USUAL_PAGE_SIZE = 1000;
const LARGEST_PAGE_SIZE = 10_000;

const TYPES = [
  [/OID$/, { type: 'integer', isRowNumber: true }],
  [/Integer$/, { type: 'integer' }],
  [/(Double|Single)$/, { type: 'number' }],
  [/(String|GUID|GlobalID|TimeOnly)$/, { type: 'text' }],
  [/Date$/, { type: 'timestamp', epoch: 'milliseconds' }],
  [/DateOnly$/, { type: 'date' }],
  [/TimestampOffset$/, { type: 'timestamp' }],
] as const;

export async function arcgis(visit: Visit): Promise<Found | undefined> {
  const { url, answer } = visit;
  if (visit.body) return undefined;
  if (answer) {
    // A proxy may give a layer any path.
    const isQuery = Array.isArray(valueAt(answer, 'features')) && /\/query\/?$/.test(url.pathname);
    return isQuery || isLayer(answer) ? layerAt(visit, url.pathname.replace(/(\/query)?\/?$/, ''), isQuery) : undefined;
  }
  const [, service, layer, query] = SERVICE.exec(url.pathname) ?? [];
  if (!service) return undefined;
  const found = await (layer ? layerAt(visit, `${service}/${layer}`, Boolean(query)) : serviceAt(visit, service));
  const [error] = visit.errors;
  if (!found && !query && error) throw new InputError(redact(url.href), undefined, `the ArcGIS server says ${error}`);
  return found;
}

/** A URL of the same server, with the address's token. */
function withToken(url: URL, path: string, parameters: Record<string, string> = {}): URL {
  return withParameters(urlAt(url, path, parameters), { token: url.searchParams.get('token') ?? undefined });
}

function isLayer(description: object | undefined): boolean {
  return objectsAt(description, 'fields').some(({ type }) => String(type).startsWith('esriFieldType'));
}

async function serviceAt(visit: Visit, path: string): Promise<Found | undefined> {
  const { url, table } = visit;
  const service = await visit.document(withToken(url, path, { f: 'json' }));
  const layers = [...objectsAt(service, 'layers'), ...objectsAt(service, 'tables')]
    .filter((layer) => !valueAt(layer, 'subLayerIds.0') && !/group|raster/i.test(String(layer.type)))
    .map(({ id, name }) => ({ id: String(id), name: String(name) }));
  if (!layers.length) return undefined;
  const chosen = table ? layers.find(({ id, name }) => [id, name].includes(table)) : !layers[1] && layers[0];
  if (chosen) return layerAt(visit, `${path}/${chosen.id}`, false);
  const choices = layers.map(({ id, name }) => `"${name}": ${redact(urlAt(url, `${path}/${id}`).href)}`);
  throw new InputError(
    redact(url.href),
    undefined,
    `is an ArcGIS service with ${table ? `no layer "${table}"` : 'several layers'}. Give the address of one, or its name with --table:${listOf(choices)}`,
  );
}

async function layerAt(visit: Visit, path: string, isQuery: boolean): Promise<Found | undefined> {
  const { url } = visit;
  const layer = await visit.document(withToken(url, path, { f: 'json' }));
  // A server may answer queries and hide the layer's description. The answers list the fields too.
  const sample = { where: '1=1', outFields: '*', f: 'json', resultRecordCount: '1' };
  const described = isLayer(layer) ? layer : await visit.document(withToken(url, `${path}/query`, sample));
  if (!isLayer(described)) return undefined;
  const fields = objectsAt(described, 'fields').map(({ name, type }) => ({ name: String(name), type: String(type) }));
  const objectId = fields.find(({ type }) => type.endsWith('OID'))?.name ?? textAt(layer, 'objectIdField');

  // The form on a query's page sends every parameter, most of them empty.
  const given = isQuery
    ? withoutParameters(url, (name, value) => !value || name === 'resultOffset')
    : withToken(url, `${path}/query`);
  const own = (name: string): string | undefined => given.searchParams.get(name) ?? undefined;
  if (['returnCountOnly', 'returnIdsOnly', 'returnExtentOnly'].some((name) => own(name) === 'true')) return undefined;
  const isGeoJson = own('f')?.toLowerCase() === 'geojson';
  const hasPoints = textAt(described, 'geometryType') === 'esriGeometryPoint';
  const query = withParameters(given, {
    where: own('where') ?? '1=1',
    outFields: own('outFields') ?? (own('outStatistics') ? undefined : '*'),
    ...(!isQuery && (hasPoints ? { outSR: '4326' } : { returnGeometry: 'false' })),
    f: isGeoJson ? 'geojson' : 'json',
  });

  const prefix = isGeoJson ? 'properties.' : 'attributes.';
  const stated = new Map<string, StatedField>(
    fields.map(({ name, type }) => [prefix + name, typeNamed(TYPES, type) ?? {}]),
  );
  if (isGeoJson) stated.set('id', { isRowNumber: true });
  if (query.searchParams.get('outSR') === '4326')
    stated.set('geometry.x', { label: 'longitude' }).set('geometry.y', { label: 'latitude' });
  const name = textAt(layer, 'name');
  const notes = [`it is ${name ? `the ArcGIS layer "${name}"` : 'an ArcGIS layer'}`];
  if (!isQuery && !hasPoints && textAt(described, 'geometryType')) notes.push('its shapes are left out');

  const paging = pagingOf(query, layer, objectId, prefix);
  if (paging.pages) notes.push(`all rows are read${paging.order ? `, in the order of ${paging.order}` : ''}`);
  return { url: paging.url, pages: paging.pages, table: 'features', stated, notes };
}

function pagingOf(
  query: URL,
  layer: object | undefined,
  objectId: string | undefined,
  prefix: string,
): { url: URL; pages?: Pages; order?: string } {
  const own = (name: string): string | undefined => query.searchParams.get(name) ?? undefined;
  const isSummary = own('outStatistics') ?? own('returnDistinctValues') === 'true';
  // Servers from before 10.3 have no offsets and do not say so. The oldest give neither a version nor a page size.
  const version = textAt(layer, 'currentVersion');
  const isOld = version ? Number(version) < 10.3 : isLayer(layer) && !textAt(layer, 'maxRecordCount');
  if (valueAt(layer, 'advancedQueryCapabilities.supportsPagination') ?? !isOld) {
    const distinct = own('outStatistics') ? own('groupByFieldsForStatistics') : own('outFields')?.replace('*', '');
    const sorted = own('orderByFields')?.split(',') ?? [];
    const unique = (isSummary ? distinct : objectId)?.split(',') ?? [];
    const lacking = unique.filter((name) => !sorted.some((each) => each.trim().split(' ')[0] === name.trim()));
    const order = [...sorted, ...lacking].join() || undefined;
    const size = Math.min(asCount(valueAt(layer, 'maxRecordCount')) || USUAL_PAGE_SIZE, LARGEST_PAGE_SIZE);
    const url = withParameters(query, { orderByFields: order, resultRecordCount: String(size) });
    return { url, pages: ARCGIS_PAGES, order };
  }
  // Without offsets, each page asks for the ids after the last one. That takes a server that can sort.
  const url = withoutParameters(query, (name) => name === 'resultRecordCount');
  const hasId =
    objectId &&
    own('outFields')
      ?.split(',')
      .some((name) => ['*', objectId].includes(name.trim()));
  if (!hasId || isSummary || valueAt(layer, 'supportsAdvancedQueries') !== true) return { url };
  const filter = own('where') === '1=1' ? '' : `(${own('where')}) AND `;
  return {
    url: withParameters(url, { orderByFields: objectId }),
    pages: { by: 'cursor', path: `features.-1.${prefix}${objectId}`, param: 'where', prefix: `${filter}${objectId}>` },
    order: objectId,
  };
}
