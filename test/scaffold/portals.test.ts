import {
  csvOf,
  dataStore,
  ESRI_FIELDS,
  initFrom,
  layerQuery,
  odataRoutes,
  readings,
  servePortal,
  socrataRoutes,
  worldBankXml,
} from '../support/portals.ts';

const PAGE = '<!DOCTYPE html><html><body><div id="app"></div></body></html>';
const TYPES = { station: 'text', day: expect.stringMatching(/date|timestamp/), level: 'number' };

async function init(routes, address: string, request = {}) {
  const { origin, requests } = await servePortal(routes);
  const made = await initFrom(origin + address, request);
  return { ...made, requests, address: decodeURIComponent(made.source.url.replace(origin, '')) };
}

test.each([
  ['/Water/River-levels/abcd-1234/about_data', '/resource/abcd-1234.csv?$order=:id&$limit=50000'],
  ['/resource/abcd-1234.json?$limit=5&$order=day', '/resource/abcd-1234.json?$order=day,:id&$limit=50000'],
])("Socrata's %s gives all rows", async (given, address) => {
  const made = await init(socrataRoutes(readings(2300)), given);
  expect(made).toMatchObject({ address, types: TYPES, warnings: [], notes: expect.stringContaining('"River levels"') });
  expect(made.rows).toHaveLength(2300);
});

test("Socrata's headers show a dataset that has a name, and its JSON may lack a field on a whole page", async () => {
  const rows = readings(30).map((row, at) => (at < 20 ? row : { ...row, level: undefined }));
  const route = ({ $offset = 0, $limit }, response) => {
    response.setHeader('x-soda2-fields', '["station","day","level"]');
    response.setHeader('x-soda2-types', '["text","floating_timestamp","number"]');
    return rows.slice(+$offset, +$offset + Math.min(+$limit, 20));
  };
  const made = await init({ '/resource/levels.json': route }, '/resource/levels.json');
  expect(made).toMatchObject({ address: '/resource/levels.json?$order=:id&$limit=50000', types: TYPES });
  expect(made.rows).toHaveLength(30);
});

describe('CKAN', () => {
  const resources = [
    { id: 'r1', name: 'Report', format: 'PDF', url: '/report.pdf' },
    { id: 'r2', name: 'Data dictionary', format: 'CSV', url: '/dictionary.csv' },
    { id: 'r3', name: 'Levels 2023', format: 'CSV', url: '/2023.csv' },
    { id: 'r4', name: 'Levels 2024', format: 'CSV', url: '/2024.csv', datastore_active: true },
  ];
  const routes = {
    '/api/3/action/package_show': { success: true, result: { name: 'levels', resources } },
    '/api/3/action/resource_show': ({ id }) => ({ success: true, result: resources.find((each) => each.id === id) }),
    '/api/3/action/datastore_search': dataStore(readings(2300)),
    '/2023.csv': csvOf(readings(30)),
  };

  test.each([
    ['/api/3/action/datastore_search?resource_id=r4&limit=5', /^$/],
    ['/en/dataset/levels', /"Levels 2023" \(CSV\): http.*\/en\/dataset\/levels\/resource\/r3/],
  ])('%s gives all rows in a few requests', async (given, doubts) => {
    const made = await init(routes, given);
    expect(made).toMatchObject({ types: TYPES, warnings: [], doubts: expect.stringMatching(doubts) });
    expect(made.address).toBe('/api/3/action/datastore_search?resource_id=r4&sort=_id&limit=10000');
    expect(made.source.key).toEqual(expect.arrayContaining(['station', 'day']));
    expect(made.rows).toHaveLength(2300);
    expect(made.requests.length).toBeLessThan(10);
  });

  test('a resource outside the DataStore is its file', async () => {
    expect(await init(routes, '/dataset/levels/resource/r3')).toMatchObject({ address: '/2023.csv' });
  });

  test("a resource on another host does not get the portal's headers", async () => {
    const sent = [];
    const other = await servePortal({
      '/a.csv': (_, response) => (sent.push(response.req.headers['x-portal']), csvOf(readings(30))),
    });
    const result = { id: 'r1', format: 'CSV', url: `${other.origin}/a.csv` };
    const fetching = { headers: { 'X-Portal': 'ours' } };
    const made = await init({ '/api/3/action/resource_show': { result } }, '/dataset/a/resource/r1', { fetching });
    expect(made.source.headers).toBeUndefined();
    expect(sent).toEqual([undefined, undefined]);
  });
});

describe('ArcGIS', () => {
  const service = '/rest/services/River/MapServer';
  const item = '0123456789abcdef0123456789abcdef';
  const routesFor = (layer = {}) => ({
    [service]: {
      layers: [
        { id: 0, name: 'All', subLayerIds: [1] },
        { id: 1, name: 'Gauges' },
      ],
      tables: [{ id: 2, name: 'Readings' }],
    },
    [`${service}/2`]: { name: 'Readings', maxRecordCount: 20, fields: ESRI_FIELDS, ...layer },
    [`${service}/2/query`]: layerQuery(readings(50), 20),
    '/utilities/domains/127.0.0.1': { orgKey: 'town' },
    '/api/v3/datasets': (asked) => ({
      data: asked['filter[slug]'] === 'town::readings' ? [{ attributes: { url: `${service}/2` } }] : [],
    }),
    [`/portal/sharing/rest/content/items/${item}`]: { type: 'Map Service', url: service },
  });

  test.each([
    ['/datasets/town::readings/explore?location=1,2', {}],
    ['/datasets/readings/about', {}],
    [`/portal/home/item.html?id=${item}&sublayer=2`, {}],
    [service, { table: 'Readings' }],
  ])('%s leads to the layer', async (given, request) => {
    const made = await init(routesFor(), given, request);
    expect(made.address).toMatch(/MapServer\/2\/query\?.*orderByFields=OBJECTID&resultRecordCount=20$/);
    expect(made.rows).toHaveLength(50);
  });

  test('a server without offsets is paged by its ids', async () => {
    const made = await init(routesFor({ currentVersion: 10.1, supportsAdvancedQueries: true }), `${service}/2`);
    expect(made.source.pages).toMatchObject({ by: 'cursor', param: 'where', prefix: 'OBJECTID>' });
    expect(made.rows).toHaveLength(50);
  });

  test('a service with several layers is refused, and they are listed', async () => {
    await expect(init(routesFor(), service)).rejects.toThrow(/several layers.*\n {2}"Gauges": .*\/1\n {2}"Readings"/);
  });

  test("the server's error is shown", async () => {
    const routes = { [service]: { error: { code: 499, message: 'Token Required' } } };
    await expect(init(routes, service)).rejects.toThrow('Token Required');
  });
});

test.each(['v2', 'v3', 'v4', 'atom'])('OData %s gives all rows, and none of its own fields', async (dialect) => {
  const made = await init(odataRoutes(dialect, readings(41)), '/river.svc/Readings');
  expect(made).toMatchObject({ address: '/river.svc/Readings?$orderby=day,station', warnings: [] });
  expect(made.types).toEqual(TYPES);
  expect(made.rows).toHaveLength(41);
});

test("an OData service's sets are listed, and --table takes one", async () => {
  const value = ['Gauges', 'Readings'].map((name) => ({ name, url: name }));
  const routes = { ...odataRoutes('v4', readings(15)), '/river.svc': { '@odata.context': '$metadata', value } };
  await expect(init(routes, '/river.svc')).rejects.toThrow(/--table:\n {2}Gauges\n {2}Readings/);
  const made = await init(routes, '/river.svc', { table: 'Readings' });
  expect(made).toMatchObject({ source: { pages: { by: 'next' } }, warnings: [] });
  expect(made.rows).toHaveLength(15);
});

test('paged XML gives all rows, also with one record on its last page', async () => {
  const made = await init({ '/wb': worldBankXml(readings(41)) }, '/wb');
  expect(made.source.pages).toEqual({ by: 'number', param: 'page', pageCount: 'pages' });
  expect(Object.keys(made.types)).toEqual(['country_id', 'country', 'date', 'value']);
  expect(made.rows).toHaveLength(41);
});

describe('PxWeb', () => {
  const values = { Region: ['1101', '1103'], Tid: ['2022', '2023', '2024'] };
  const cube = {
    class: 'dataset',
    label: 'People',
    id: ['Region', 'Tid'],
    size: [2, 3],
    role: { time: ['Tid'] },
    dimension: { Region: { category: { index: values.Region } }, Tid: { category: { index: values.Tid } } },
    value: [10, 11, 12, 20, 21, 22],
  };
  const variables = Object.entries(values).map(([code, all]) => ({
    code,
    text: code,
    values: all,
    time: code === 'Tid',
  }));
  const routesFor = (maxCells: number) => ({
    '/PxWeb/api/v1/en/': { maxCells },
    '/PxWeb/api/v1/en/Stat/people/t1.px': (_, __, posted) => (posted ? cube : { title: 'People', variables }),
    '/api/v2/tables/T1/metadata': { ...cube, value: [] },
    '/api/v2/tables/T1/data': cube,
  });
  const page = '/PxWeb/pxweb/en/Stat/Stat__people/t1.px/table/tableViewLayout1/';

  test.each([page, '/PxWeb/api/v1/en/Stat/people/t1.px'])('%s is asked for every value', async (given) => {
    const made = await init(routesFor(6), given);
    const selection = { filter: 'all', values: ['*'] };
    expect(made.source.body.query).toEqual(['Region', 'Tid'].map((code) => ({ code, selection })));
    expect(made).toMatchObject({ address: '/PxWeb/api/v1/en/Stat/people/t1.px', types: { region: 'text' } });
    expect(made.rows).toHaveLength(6);
  });

  test('so is a table of version 2', async () => {
    const { address } = await init(routesFor(6), '/api/v2/tables/T1/data?lang=en');
    expect(address).toBe(
      '/api/v2/tables/T1/data?lang=en&valueCodes[Region]=*&valueCodes[Tid]=*&outputFormat=json-stat2',
    );
  });

  test("a table over the server's limit is refused, with a query that fits", async () => {
    await expect(init(routesFor(5), page)).rejects.toThrow(
      /6 cells.*at most 5[^]*--body '.*"top","values":\["2"\].*'$/,
    );
  });
});

describe("a file's page", () => {
  const csv = csvOf(readings(30));

  test.each([
    ['/town/river/blob/main/data/levels.csv?plain=1#L3', '/town/river/raw/main/data/levels.csv'],
    ['/spreadsheets/u/0/d/1Ab_c/edit?usp=sharing#gid=77', '/spreadsheets/d/1Ab_c/export?format=csv&gid=77'],
    ['/spreadsheets/d/e/2PAC/pubhtml?gid=7', '/spreadsheets/d/e/2PAC/pub?gid=7&single=true&output=csv'],
  ])('%s leads to the file', async (given, address) => {
    expect(await init({ [address.replace(/\?.*/, '')]: csv }, given)).toMatchObject({ address });
  });

  test('of a private sheet is refused', async () => {
    const routes = { '/spreadsheets/d/1Ab/export': PAGE, '/spreadsheets/d/1Ab/edit': PAGE };
    await expect(init(routes, '/spreadsheets/d/1Ab/edit')).rejects.toThrow('Share it with anyone');
  });

  test.each(['/a/b/blob/c/levels.csv', '/dataset/levels', '/files/2023-2024', '/resource/2023-2024.csv'])(
    "%s, which only looks like a portal's address, is read as it is",
    async (address) => {
      const made = await init({ [address]: csv }, address);
      expect(made.address).toBe(address);
      expect(made.rows).toHaveLength(30);
    },
  );
});
