// Stand-ins for portals, written from their documentation. Each serves the same made-up readings.
import { join } from 'node:path';
import { FileStamps } from '../../runtime/file-stamps.ts';
import { importPipeline } from '../../runtime/pipeline-file.ts';
import { writeProject } from '../../scaffold/project.ts';
import { query } from '../../testing.ts';
import { newRuntime } from './runtime.ts';
import { scratchFolder } from './scratch.ts';
import { standIn } from './stand-in.ts';

/** Ten stations a day. Their codes look like numbers, but the portals say that they are text. */
export function readings(count: number) {
  return Array.from({ length: count }, (_, at) => ({
    station: String(100 + (at % 10)),
    day: new Date(Date.UTC(2024, 0, 1 + Math.floor(at / 10))).toISOString().slice(0, 10),
    level: at + 0.25,
  }));
}

export function csvOf(rows, names = ['station', 'day', 'level']) {
  return [names, ...rows.map((row) => names.map((name) => row[name]))].map((cells) => `${cells.join()}\n`).join('');
}

/** Serves routes by their paths. A route is a body, or gives one from the query, the response and the posted text. */
export async function servePortal(routes: Record<string, any>) {
  const server = await standIn(async (request, response) => {
    const url = new URL(request.url, `http://${request.headers.host}`);
    const route = routes[decodeURIComponent(url.pathname)];
    if (route === undefined) return response.writeHead(404).end('Not found');
    const posted = Buffer.concat(await request.toArray()).toString();
    const body = typeof route === 'function' ? route(Object.fromEntries(url.searchParams), response, posted) : route;
    response.end(typeof body === 'object' && !Buffer.isBuffer(body) ? JSON.stringify(body) : body);
  });
  return { ...server, routes, origin: `http://${server.host}` };
}

/** Runs `init` on an address, and then reads the source that it wrote from the portal. */
export async function initFrom(location: string, request = {}) {
  const folder = join(scratchFolder(), 'feed');
  const { draft } = await writeProject(await newRuntime(), { folder, location, fetching: {}, hints: {}, ...request });
  const file = join(folder, 'pipeline.ts');
  const [source] = (await importPipeline(file, new FileStamps())).sources as any[];
  const types = Object.fromEntries(Object.entries<any>(source.columns).map(([name, { type }]) => [name, type]));
  const { rows, warnings } = await query(file, 'feed-rows', [source.url]);
  return { source, types, rows, warnings, notes: draft.notes.join('\n'), doubts: draft.doubts.join('\n') };
}

/** Without `$order`, each request has the rows in another order. */
export function socrataRoutes(rows) {
  let turn = 0;
  const page = ({ $limit = 1000, $offset = 0, $order }) => {
    const shift = $order ? 0 : turn++;
    return [...rows.slice(shift), ...rows.slice(0, shift)].slice(+$offset, +$offset + +$limit);
  };
  const asText = ({ station, day, level }) => ({ station, day: `${day}T00:00:00.000`, level: String(level) });
  return {
    '/api/views/abcd-1234.json': {
      id: 'abcd-1234',
      name: 'River levels',
      viewType: 'tabular',
      columns: [
        { fieldName: 'station', dataTypeName: 'text' },
        { fieldName: 'day', dataTypeName: 'calendar_date' },
        { fieldName: 'level', dataTypeName: 'number' },
      ],
    },
    '/resource/abcd-1234.json': (asked) => page(asked).map(asText),
    '/resource/abcd-1234.csv': (asked) => csvOf(page(asked).map(asText)),
    '/resource/abcd-1234.geojson': (asked) => ({
      type: 'FeatureCollection',
      features: page(asked).map((row) => ({ type: 'Feature', geometry: null, properties: asText(row) })),
    }),
  };
}

/** As in CKAN, every page has a next link. This portal gives at most 1,000 rows at once. */
export function dataStore(rows) {
  return ({ resource_id, limit = 100, offset = 0 }) => {
    const size = Math.min(+limit, 1000);
    const link = `/api/3/action/datastore_search?resource_id=${resource_id}&limit=${size}`;
    const types = { _id: 'int', station: 'text', day: 'date', level: 'numeric' };
    const result = {
      fields: Object.entries(types).map(([id, type]) => ({ id, type })),
      records: rows.map((row, at) => ({ _id: at + 1, ...row })).slice(+offset, +offset + size),
      _links: { start: link, next: `${link}&offset=${+offset + size}` },
      limit: size,
      total: rows.length,
    };
    return { success: true, result };
  };
}

export const ESRI_FIELDS = [
  { name: 'OBJECTID', type: 'esriFieldTypeOID' },
  { name: 'station', type: 'esriFieldTypeString' },
  { name: 'day', type: 'esriFieldTypeDate' },
  { name: 'level', type: 'esriFieldTypeDouble' },
];

/** As in ArcGIS, the last page has no `exceededTransferLimit`. */
export function layerQuery(rows, size: number) {
  const all = rows.map((row, at) => ({ attributes: { OBJECTID: at + 1, ...row, day: Date.parse(row.day) } }));
  return ({ resultOffset = 0, where = '', returnCountOnly = false }): any => {
    if (returnCountOnly) return { count: all.length };
    const start = +resultOffset + Number(/OBJECTID>(\d+)/.exec(where)?.[1] ?? 0);
    const features = all.slice(start, start + size);
    return { fields: ESRI_FIELDS, features, exceededTransferLimit: start + size < all.length || undefined };
  };
}

const ODATA_METADATA = `<edmx:Edmx xmlns:edmx="urn:edmx"><edmx:DataServices><Schema Namespace="River">
<EntityType Name="Reading"><Key><PropertyRef Name="day"/><PropertyRef Name="station"/></Key>
<Property Name="station" Type="Edm.String"/><Property Name="day" Type="Edm.DateTime"/><Property Name="level" Type="Edm.Double"/>
</EntityType><EntityContainer Name="All"><EntitySet Name="Readings" EntityType="River.Reading"/></EntityContainer>
</Schema></edmx:DataServices></edmx:Edmx>`;

const ODATA_PAGES = {
  v4: (rows, next) => ({
    '@odata.context': '$metadata#Readings',
    value: rows.map((row) => ({ '@odata.etag': `W/"${Math.random()}"`, ...row })),
    '@odata.nextLink': next,
  }),
  v3: (rows, next) => ({ 'odata.metadata': '$metadata#Readings', value: rows, 'odata.nextLink': next }),
  v2: (rows, next) => ({
    d: {
      results: rows.map((row) => ({
        __metadata: { uri: `Readings(${row.level})`, type: 'River.Reading' },
        ...row,
        day: `/Date(${Date.parse(row.day)})/`,
        Gauge: { __deferred: { uri: `Readings(${row.level})/Gauge` } },
      })),
      __next: next,
    },
  }),
  atom(rows, next) {
    const entryOf = ({ station, day, level }) => `<entry><id>Readings(${level})</id><title type="text"/>
<updated>${new Date().toISOString()}</updated><author><name/></author><link rel="edit" title="Reading" href="Readings(${level})"/>
<category term="River.Reading" scheme="urn:scheme"/><content type="application/xml"><m:properties><d:station>${station}</d:station>
<d:day m:type="Edm.DateTime">${day}T00:00:00</d:day><d:level m:type="Edm.Double">${level}</d:level></m:properties></content></entry>`;
    const ado = 'http://schemas.microsoft.com/ado/2007/08/dataservices';
    return `<?xml version="1.0"?><feed xmlns="http://www.w3.org/2005/Atom" xmlns:d="${ado}" xmlns:m="${ado}/metadata">
<title>Readings</title><updated>${new Date().toISOString()}</updated><link rel="self" href="Readings"/>
${rows.map(entryOf).join('')}${next ? `<link rel="next" href="${next}"/>` : ''}</feed>`;
  },
};

/** A full page always has a next link, so the last page may be empty. */
export function odataRoutes(dialect: string, rows, size = 20) {
  return {
    '/river.svc/$metadata': ODATA_METADATA,
    '/river.svc/Readings'({ $skiptoken = 0 }) {
      const page = rows.slice(+$skiptoken, +$skiptoken + size);
      return ODATA_PAGES[dialect](page, page.length === size ? `Readings?$skiptoken=${+$skiptoken + size}` : undefined);
    },
  };
}

/** The World Bank's layout: the root and its records have one name, and a page past the end has no records. */
export function worldBankXml(rows, size = 20) {
  return ({ page = 1 }) => {
    const recordOf = ({ station, day, level }) =>
      `<wb:data><wb:country id="C${station}">Land ${station}</wb:country><wb:date>${day}</wb:date><wb:value>${level}</wb:value></wb:data>`;
    const counts = `page="${page}" pages="${Math.ceil(rows.length / size)}" per_page="${size}" total="${rows.length}"`;
    const records = rows.slice((page - 1) * size, page * size).map(recordOf);
    return `\uFEFF<?xml version="1.0" encoding="utf-8"?>\n<wb:data ${counts} xmlns:wb="urn:wb">${records.join('\n')}</wb:data>`;
  };
}
