import { readFileSync, writeFileSync } from 'node:fs';
import { recordRun } from '../../core/catalog/runs.ts';
import { UsageError } from '../../core/util/errors.ts';
import { rain, rainFile } from '../support/rain.ts';
import { newRuntime } from '../support/runtime.ts';
import { serveWeb } from '../support/web.ts';

let runtime, ask, first, second;
const get = async (path) => (await ask(path)).body;

beforeAll(async () => {
  runtime = await newRuntime({ pipelines: [rain] });
  const file = rainFile(3000);
  first = await runtime.run({ pipeline: 'rain', from: { gauges: file } });
  writeFileSync(
    file,
    `${readFileSync(file, 'utf8').replace('"Peak*",2024-01-02,6', '"Peak*",2024-01-02,-7')}too,short\n`,
  );
  second = await runtime.run({ pipeline: 'rain', from: { gauges: file } });
  ({ ask } = await serveWeb(runtime));
});

describe('a result', () => {
  test('comes whole, as the rows that `show` gives', async () => {
    const rows = await get('/api/results/rain-daily');
    expect(rows).toHaveLength(12_000);
    expect(rows).toEqual(await runtime.rows('rain-daily'));
  });

  test('is filtered by columns and dates', async () => {
    expect(await get('/api/results/rain-daily?station=Peak*&since=2024-01-02&until=2024-01-03')).toEqual([
      { region: 'Hills', station: 'Peak*', day: '2024-01-02', mm: -7 },
      { region: 'Hills', station: 'Peak*', day: '2024-01-03', mm: 9 },
    ]);
    expect(await get('/api/results/rain-daily?mm=')).toMatchObject([{ day: '2024-01-02', mm: null }]);
    expect(await get('/api/results/rain-daily?station=Nowhere')).toEqual([]);
  });

  test.each(['', '&sort=-mm'])('is paged by following Link headers (%s)', async (sort) => {
    const pages = [];
    for (let next = `/api/results/rain-daily?limit=5000${sort}`; next;) {
      const { body, headers } = await ask(next);
      pages.push(body);
      next = /<(.*)>; rel="next"/.exec(headers.link)?.[1];
    }
    const all = await runtime.rows('rain-daily');
    expect(pages.map((page) => page.length)).toEqual([5000, 5000, 2000]);
    expect(pages.flat()).toEqual(sort ? all.toSorted((a, b) => (b.mm ?? -1e9) - (a.mm ?? -1e9)) : all);
  });

  test('is counted when that is cheap, or when sorting reads it all anyway', async () => {
    const total = async (query) => (await ask(`/api/results/rain-daily?limit=2&${query}`)).headers['x-total-count'];
    expect([await total('region=Hills'), await total(''), await total('sort=mm')]).toEqual([
      '6000',
      undefined,
      '12000',
    ]);
    expect((await get('/api/results/rain-daily?limit=2&sort=-mm')).map(({ mm }) => mm)).toEqual([12_000, 11_996]);
  });

  test('is searched for words in any column', async () => {
    expect(await get('/api/results/rain-daily?search=PEAK+2024-01-05')).toMatchObject([{ station: 'Peak*', mm: 15 }]);
  });

  test('downloads as CSV in which no text is a formula', async () => {
    const { body, headers } = await ask('/api/results/rain-daily?day=2024-01-02&format=csv');
    expect(headers['content-disposition']).toBe('attachment; filename="rain-daily.csv"');
    expect(body.split('\r\n').slice(2, 4)).toEqual(["Côte d'Or,'=1+1,2024-01-02,4", 'Hills,Peak*,2024-01-02,-7']);
  });

  test("lists a column's values, and where it came from", async () => {
    expect(await get('/api/results/rain-daily/values/station?region=Hills')).toEqual(['Peak*', 'Vale (a/b), east']);
    expect(await get('/api/results/wettest/provenance')).toMatchObject({
      run: second.id,
      sources: { gauges: { hash: second.sources[0].hash } },
    });
  });
});

describe("a source's rows", () => {
  const ROWS = '/api/sources/gauges/rows';

  test('are those of the latest version, filtered by columns, dates and words', async () => {
    expect(await get(ROWS)).toHaveLength(12_000);
    const revised = { region: 'Hills', station: 'Peak*', day: '2024-01-02', mm: -7 };
    expect(await get(`${ROWS}?station=Peak*&since=2024-01-02&until=2024-01-02`)).toEqual([revised]);
    expect(await get(`${ROWS}?search=PEAK+2024-01-02`)).toEqual([revised]);
    expect(await get(`${ROWS}?${new URLSearchParams({ region: "Côte d'Or", mm: '3' })}&format=csv`)).toBe(
      "region,station,day,mm\r\nCôte d'Or,<img src=x>,2024-01-03,3\r\n",
    );
  });

  test('are sorted, paged and counted', async () => {
    const { body, headers } = await ask(`${ROWS}?sort=-mm&limit=2`);
    expect([body.map(({ mm }) => mm), headers['x-total-count']]).toEqual([[12_000, 11_996], '12000']);
    expect(await get(/<(.*)>/.exec(headers.link)[1])).toMatchObject([{ mm: 11_992 }, { mm: 11_988 }]);
    const last = await ask(`${ROWS}?sort=-mm&limit=2&offset=11998`);
    expect([last.body.map(({ mm }) => mm), last.headers.link]).toEqual([[-7, null], undefined]);
  });

  test('are a 404 that names the command until the first run', async () => {
    const empty = await serveWeb(await newRuntime({ pipelines: [rain] }));
    expect(await empty.ask(ROWS)).toMatchObject({
      status: 404,
      body: { error: expect.stringContaining('millrace run rain') },
    });
  });
});

test.each([
  ['sources/gauges/rows?sort=colour', 'sort'],
  ['sources/gauges/rows?mm=wet', 'mm'],
  ['sources/gauges/rows?offset=1', 'offset'],
  ['sources/gauges/rows?sql=SELECT+1', 'sql'],
  ['results/rain-daily?colour=red', 'colour'],
  ['results/rain-daily?mm=wet', 'mm'],
  ['results/rain-daily?day=2024-02-30', 'day'],
  ['results/rain-daily?region=a&region=b', 'region'],
  ['results/rain-daily?since=yesterday', 'since'],
  ['results/wettest?until=2024-01-01', 'until'],
  ['results/rain-daily?limit=0', 'limit'],
  ['results/rain-daily?limit=100001', 'limit'],
  ['results/rain-daily?limit=1&offset=-1', 'offset'],
  ['results/rain-daily?sort=colour', 'sort'],
  ['results/rain-daily?format=xml', 'format'],
  ['runs?pipeline=snow', 'pipeline'],
  ['sources/gauges/diff?older=abcd', 'older'],
])('/api/%s is a 400 that names %s', async (path, name) => {
  expect(await ask(`/api/${path}`)).toMatchObject({
    status: 400,
    body: { error: expect.stringContaining(`"${name}"`) },
  });
});

test.each(['results/snow', 'results/wettest/values/snow', 'sources/snow/versions', 'runs/snow', 'snow'])(
  '/api/%s is a 404',
  async (path) => {
    expect(await ask(`/api/${path}`)).toMatchObject({ status: 404, body: { error: expect.stringContaining('snow') } });
  },
);

test('runs come newest first, and the status names the last', async () => {
  expect((await get('/api/runs')).map(({ id }) => id)).toEqual([second.id, first.id]);
  expect((await get('/api/status')).pipelines.rain).toMatchObject({
    lastRun: { id: second.id },
    published: { rows: { wettest: 4 } },
  });
});

test('a run that was reset, and so has an early start, still counts as the last', async () => {
  await recordRun(runtime.lake, { ...first, id: 'reset', milliseconds: Date.now() - Date.parse(first.startedAt) });
  expect((await get('/api/status')).pipelines.rain.lastRun.id).toBe('reset');
});

test("a source has its versions, their diff, the rows that it moved, and each version's rejects", async () => {
  const [older, newer] = [first, second].map(({ sources }) => sources[0].hash);
  expect((await get('/api/sources/gauges/versions')).map(({ hash }) => hash)).toEqual([newer, older]);
  expect(await get('/api/sources/gauges/diff')).toMatchObject({ old: older, new: newer });
  expect(await get('/api/sources/gauges/diff/values')).toEqual([
    { key: 'Peak*', date: '2024-01-02', column: 'mm', old: '6', new: '-7' },
  ]);
  expect(await ask(`/api/sources/gauges/diff/values?old=${newer}&new=${older}`)).toMatchObject({
    status: 400,
    body: { error: expect.stringContaining('is later than the new one') },
  });
  expect((await get('/api/sources/gauges/diff/moved')).map(({ result }) => result)).toEqual(['rain-daily', 'wettest']);
  expect(await get('/api/sources/gauges/rejects')).toMatchObject([{ line: 12_002, text: 'too,short' }]);
  expect(await get(`/api/sources/gauges/rejects?version=${older}`)).toEqual([]);
});

test('an empty home says how to get a result, and that "Run now" needs Temporal', async () => {
  const empty = await serveWeb(await newRuntime());
  expect(await empty.ask('/api/results/italy-weekly')).toMatchObject({
    status: 404,
    body: { error: expect.stringContaining('millrace run covid') },
  });
  expect(await empty.ask('/api/pipelines/covid/runs', { method: 'POST' })).toMatchObject({
    status: 503,
    body: { error: expect.stringContaining('millrace up') },
  });
});

test('a lookup that fails before its first row is an error, not a cut reply', async () => {
  const lookup = {
    options: { scale: { help: 'multiplies', default: 1, max: 5 } },
    async *rows({ filter, options, read }) {
      if (!filter.equals.rank) throw new UsageError('Give a "rank".');
      for await (const rows of read('wettest', filter))
        yield rows.map((row) => ({ ...row, days: row.days * options.scale }));
    },
  };
  const scaled = { ...rain.results[1], name: 'scaled', inputs: ['wettest'], sql: undefined, lookup };
  const web = await serveWeb({ ...runtime, pipelines: [{ ...rain, results: [...rain.results, scaled] }] });
  expect((await web.ask('/api/results/scaled?rank=2&scale=2')).body).toMatchObject([{ days: 6000 }]);
  expect(await web.ask('/api/results/scaled?rank=2&scale=9')).toMatchObject({
    status: 400,
    body: { error: expect.stringContaining('"scale"') },
  });
  for (const query of ['', '?format=csv', '?limit=1']) {
    expect(await web.ask(`/api/results/scaled${query}`)).toMatchObject({
      status: 400,
      body: { error: 'Give a "rank".' },
    });
  }
});
