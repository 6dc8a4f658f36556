import { newDownloader } from '../../support/download.ts';
import {
  csvOf,
  dataStore,
  layerQuery,
  odataRoutes,
  readings,
  servePortal,
  socrataRoutes,
  worldBankXml,
} from '../../support/portals.ts';

const LAYER = '/rest/services/River/FeatureServer/0/query';
const SEARCH = '/api/3/action/datastore_search';
const BY_OFFSET = { pages: { by: 'offset', param: 'resultOffset' } };
const levelsIn = ({ texts }) => texts.join('').match(/\d+\.25(?![)\d])/g).length;

async function download(routes, address: string, source = {}) {
  const { origin, requests } = await servePortal(routes);
  return { ...(await newDownloader()(origin + address, source)), requests };
}

describe('a source with no pages', () => {
  const socrata = socrataRoutes(readings(2300));
  const unflagged = (asked) => ({ ...layerQuery(readings(120), 50)(asked), exceededTransferLimit: undefined });

  test.each([
    ['/resource/abcd-1234.json', socrata, /1,000 records.*"\$offset".*\$order=:id/],
    ['/resource/abcd-1234.csv', socrata, /1,000 records/],
    ['/resource/abcd-1234.geojson', socrata, /1,000 records/],
    ['/resource/abcd-1234.csv?$limit=2299', socrata, /2,299 records/],
    [LAYER, { [LAYER]: layerQuery(readings(7), 3) }, /exceededTransferLimit.*"resultOffset"/],
    [LAYER, { [LAYER]: layerQuery(readings(7), 0) }, /exceededTransferLimit/],
    [LAYER, { [LAYER]: unflagged }, /counts 120 records, but it holds 50/],
    ['/search', { '/search': dataStore(readings(101)) }, /result\._links\.next/],
    ['/river.svc/Readings', odataRoutes('v2', readings(30)), /d\.__next/],
    ['/river.svc/Readings', odataRoutes('v3', readings(30)), /odata\.nextLink/],
    ['/river.svc/Readings', odataRoutes('v4', readings(30)), /@odata\.nextLink/],
    ['/river.svc/Readings', odataRoutes('atom', readings(30)), /link\.next\.href/],
    ['/wb', { '/wb': worldBankXml(readings(30)) }, /"pageCount":"pages"/],
  ])('is warned of a part of %s', async (address, routes, warning) => {
    expect((await download(routes, address)).warnings).toEqual([expect.stringMatching(warning)]);
    expect((await download(routes, address, { pages: false })).warnings).toEqual([]);
  });

  test.each([
    ['/resource/abcd-1234.json', socrataRoutes(readings(1000))],
    ['/resource/abcd-1234.csv?$limit=5000', socrata],
    [LAYER, { [LAYER]: layerQuery(readings(50), 50) }],
    ['/search', { '/search': dataStore(readings(100)) }],
    ['/wb', { '/wb': worldBankXml(readings(20)) }],
  ])('is not warned of all of %s', async (address, routes) => {
    expect((await download(routes, address)).warnings).toEqual([]);
  });

  test('is warned of a part that is too large to be a usual page', async () => {
    const features = [{ attributes: { shape: 'x'.repeat(17 * 2 ** 20) } }];
    const { warnings } = await download({ '/proxy': { features, exceededTransferLimit: true } }, '/proxy');
    expect(warnings).toEqual([expect.stringContaining('exceededTransferLimit')]);
  });
});

test.each([
  [SEARCH, { [SEARCH]: dataStore(readings(250)) }, { by: 'next', path: 'result._links.next' }, 250],
  ['/wb', { '/wb': worldBankXml(readings(41)) }, { by: 'number', param: 'page' }, 41],
  ['/river.svc/Readings', odataRoutes('atom', readings(40)), { by: 'next', path: 'link.next.href' }, 40],
])('the pages of %s end', async (address, routes, pages, count) => {
  const downloaded = await download(routes, address, { pages });
  expect(levelsIn(downloaded)).toBe(count);
  expect(downloaded.requests.length).toBeLessThan(5);
  expect(downloaded.warnings).toEqual([]);
});

describe.each([
  ['an error', { error: { code: 500, message: 'Busy' } }, /page 3: .*Busy/],
  ['no features', { features: [], exceededTransferLimit: true }, /page 3: has no records, though/],
  ['nothing', {}, /page 3: has no records, though/],
])('%s from ArcGIS, after a short page that promised more', (_, fault, message) => {
  const failing = (times: number) => ({
    [LAYER]: (asked) =>
      asked.resultOffset === '5' && times-- ? fault : layerQuery(readings(9), +asked.resultOffset ? 2 : 3)(asked),
  });

  test('is requested again', async () => {
    expect(levelsIn(await download(failing(1), LAYER, BY_OFFSET))).toBe(9);
  });

  test('gives no version if it stays', async () => {
    await expect(download(failing(Infinity), LAYER, BY_OFFSET)).rejects.toThrow(message);
  });
});

test.each(['{"error":true,"message":"Busy"}', 'Service unavailable'])('%s is no empty page of CSV', async (fault) => {
  const routes = { '/a': ({ resultOffset }) => (+resultOffset ? fault : csvOf(readings(3))) };
  await expect(download(routes, '/a', BY_OFFSET)).rejects.toThrow(/page 2: has no list of records/);
});

describe('a record on two pages', () => {
  const rows = readings(9);
  const byOffset = { pages: { by: 'offset', param: 'at' } };
  const byNumber = { pages: { by: 'number', param: 'page', first: 0 } };
  /** Serves pages of three. While `faults` last, the second page starts with the end of the first. */
  const api = (all, faults = 0, format: any = (page) => page) => ({
    '/a'({ page, at = 3 * page }) {
      const records = all.slice(+at, +at + 3);
      return format(+at === 3 && faults-- > 0 ? records.with(0, all[2]) : records);
    },
  });

  test.each([
    ['offset', byOffset],
    ['number', byNumber],
  ])('is gone when the pages by %s are fetched again', async (_, source) => {
    const { texts, warnings } = await download(api(rows, 1), '/a', source);
    expect(texts.flatMap((text) => JSON.parse(text))).toEqual(rows);
    expect(warnings).toEqual([]);
  });

  test.each([
    ['offset, with no key', byOffset, api(rows, Infinity)],
    ['offset, in CSV', byOffset, api(rows, Infinity, csvOf)],
    ['number, with a key', { ...byNumber, key: ['level'] }, api(rows, Infinity)],
    [
      'number, with ids',
      byNumber,
      api(
        rows.map((row, id) => ({ id, ...row })),
        Infinity,
      ),
    ],
  ])('is refused if it stays, by %s', async (_, source, routes) => {
    await expect(download(routes, '/a', source)).rejects.toThrow(/overlap.*record 4, on page 2, was also on page 1/);
  });

  test('is no line of units below the header', async () => {
    const routes = api(rows, 0, (page) => csvOf(page).replace('\n', page.length ? '\ncode,UTC,m\n' : '\n'));
    expect(await download(routes, '/a', { ...byNumber, key: ['level'] })).toMatchObject({ pages: 3, warnings: [] });
  });

  test('is refused where the order changes with each request', async () => {
    const source = { pages: { by: 'offset', param: '$offset' } };
    const routes = socrataRoutes(readings(2300));
    await expect(download(routes, '/resource/abcd-1234.csv', source)).rejects.toThrow(/overlap/);
  });

  test.each([
    ['offset', byOffset, rows.with(3, rows[2]).with(7, rows[0]), 0],
    ['number, where a page has equal records too', byNumber, rows.with(3, rows[2]).with(1, rows[0]), 0],
    ['number, with a warning', byNumber, rows.with(3, rows[2]), 1],
    ['number, as declared', { key: ['a'], pages: { ...byNumber.pages, equalRecords: true } }, rows.with(3, rows[2]), 0],
  ])('is loaded if the feed has it twice, by %s', async (_, source, all, warned) => {
    const { texts, warnings } = await download(api(all), '/a', source);
    expect(texts.flatMap((text) => JSON.parse(text))).toEqual(all);
    expect(warnings).toHaveLength(warned);
  });
});

test.each([
  ['</older>; rel="next memento"; datetime="Mon, 01 Jan 2024 00:00:00 GMT"', 1],
  ['</older>; rel="memento next", </older>; rel="first memento"', 1],
  ['</older>; rel="next-archive"', 1],
  ['</older>; rel="next memento", </more>; rel="next last"', 2],
])('Link: %s makes %i pages', async (link, pages) => {
  const first = (_, response) => (response.setHeader('link', link), 'n\n1\n');
  const { texts } = await download({ '/a': first, '/older': 'n\n0\n', '/more': 'n\n2\n' }, '/a');
  expect(texts).toEqual(['n\n1\n', 'n\n2\n'].slice(0, pages));
});

describe('a refusal', () => {
  const once = (status: number, headers) => {
    let isFirst = true;
    return {
      '/a'(_, response) {
        if (isFirst) response.writeHead(status, headers);
        isFirst = false;
        return 'n\n1\n';
      },
    };
  };
  const date = 'Mon, 01 Jan 2024 00:00:00 GMT';
  const inAnHour = String(Date.parse(date) / 1000 + 3600);

  test.each([
    [403, { date, 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': inAnHour }],
    [429, { 'ratelimit-reset': '3600' }],
    [202, { 'retry-after': '3600' }],
  ])('%i with %j is a wait', async (status, headers) => {
    await expect(download(once(status, headers), '/a')).rejects.toMatchObject({ waitMs: 3_600_000 });
  });

  test('with quota left is a failure', async () => {
    const headers = { date, 'x-ratelimit-remaining': '59', 'x-ratelimit-reset': inAnHour };
    await expect(download(once(403, headers), '/a')).rejects.toThrow('answered 403');
  });

  test('202 is requested again', async () => {
    expect((await download(once(202, {}), '/a')).requests).toHaveLength(2);
  });
});
