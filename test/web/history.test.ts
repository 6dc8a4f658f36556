import { jest } from '@jest/globals';
import { json } from 'node:stream/consumers';
import { summaryLines } from '../../cli/output/run-report.ts';
import { addPastVersions } from '../../core/import/past-versions.ts';
import { diffSource } from '../../core/serve/diff.ts';
import { readSnapshots } from '../../core/serve/snapshots.ts';
import { readSource } from '../../core/serve/source-rows.ts';
import { withSqlRows } from '../../core/serve/sql.ts';
import { collect } from '../../core/table.ts';
import { all, newFeed } from '../support/feed.ts';
import {
  cases,
  casesVersion,
  csvOf,
  documentedResults,
  evening,
  FIRST_PUBLISHED,
  HISTORY_DOCS,
  importVersions,
  lines,
  TRIANGLE,
} from '../support/revised-cases.ts';
import { newRuntime } from '../support/runtime.ts';
import { scratchFile } from '../support/scratch.ts';
import { standIn } from '../support/stand-in.ts';
import { serveWeb } from '../support/web.ts';

const totals = {
  name: 'totals',
  inputs: ['cases'],
  sql: 'SELECT region, sum(reported) AS total FROM cases GROUP BY region',
  columns: { region: 'text', total: 'integer' },
  key: ['region'],
};
const doubled = {
  ...totals,
  name: 'doubled',
  inputs: ['totals'],
  sql: undefined,
  lookup: { rows: ({ compute }) => compute('SELECT region, 2 * total AS total FROM totals', {}) },
};
const notes = { name: 'notes', columns: { who: 'text', said: 'text' } };
const ownHistory = {
  name: 'notes-history',
  inputs: ['notes'],
  sql: 'SELECT count(*) AS mine FROM notes',
  columns: { mine: 'integer' },
  key: ['mine'],
};
const shops = {
  name: 'shops',
  columns: { first: 'text', sold: 'number' },
  key: ['first'],
  partitions: { of: (name) => name.replace('.csv', ''), example: 'east.csv' },
};
const pipelines = [
  { name: 'cases', sources: [cases], results: [totals, doubled, ...documentedResults] },
  {
    name: 'notes',
    sources: [notes],
    results: [ownHistory, { ...ownHistory, name: 'reader', inputs: ['notes-history'], sql: 'FROM notes_history' }],
  },
  { name: 'shops', sources: [shops], results: [] },
];

let runtime, web;
beforeAll(async () => {
  runtime = await newRuntime({ pipelines });
  // The middle version comes last.
  await importVersions(runtime, cases, [1, 4].map(casesVersion));
  await importVersions(runtime, cases, [casesVersion(2)]);
  await runtime.run({ pipeline: 'cases', from: { cases: scratchFile('cases.csv', casesVersion(4)[1]) } });
  const said = (day, rows) => [day, csvOf('who,said', rows)];
  const newest = said(2, 'ann,hello / bo,bye');
  await importVersions(runtime, notes, [said(1, 'ann,hello / bo,hi'), newest]);
  await runtime.run({ pipeline: 'notes', from: { notes: scratchFile('notes.csv', newest[1]) } });
  const sold = (day, partition, rows) => [day, csvOf('first,sold', rows), partition];
  await importVersions(runtime, shops, [sold(1, 'east', 'a,1'), sold(1, 'west', 'b,2'), sold(2, 'west', 'b,2.5')]);
  web = await serveWeb(runtime);
});

const get = async (path) => {
  const { status, body } = await web.ask(`/api/${path}`);
  if (status !== 200) throw new Error(`${status}: ${body.error}`);
  return body;
};
const rows = async (path) => lines(await get(path));
const query = (sql, asOf = undefined) =>
  withSqlRows(runtime, sql, { asOf }, { warn: () => {} }, async ({ table, batches }) =>
    (await collect(batches)).map((row) =>
      Object.keys(table.columns)
        .map((name) => row[name])
        .join(),
    ),
  );
const hashOf = async (day) =>
  (await get('sources/cases/timeline')).versions.find(({ time }) => time === evening(day)).hash;

test('the timeline counts rows in the order of the times', async () => {
  expect((await get('sources/cases/timeline')).versions).toMatchObject([
    { time: evening(1), rows: 2, added: 2, revised: 0, removed: 0 },
    { time: evening(2), rows: 3, added: 2, revised: 1, removed: 1 },
    { time: evening(4), rows: 5, added: 2, revised: 2, removed: 0 },
  ]);
  expect((await web.ask('/api/sources/cases/history/build', { method: 'POST' })).body).toEqual({ done: 3, total: 3 });
});

test('a history is sorted by key and time, and as of a time knows nothing later', async () => {
  expect(await rows('sources/cases/history?region=south')).toEqual([
    `south,2024-03-01,100,${evening(1)},${evening(2)},removed`,
    `south,2024-03-01,100,${evening(4)},,`,
    `south,2024-03-02,,${evening(2)},${evening(4)},revised`,
    `south,2024-03-02,7,${evening(4)},,`,
  ]);
  expect(await rows('sources/cases/history?region=south&since=2024-03-02&asOf=2024-03-03')).toEqual([
    `south,2024-03-02,,${evening(2)},,`,
  ]);
  expect(await get('sources/cases/values/region?asOf=2024-03-02')).toEqual(['north', 'south']);
});

test("a source's rows as of a time are the same from its history and from its versions", async () => {
  const second = ['north,2024-03-01,14', 'north,2024-03-02,20', 'south,2024-03-02,'];
  for (const asOf of ['2024-03-02', evening(2), '2024-03-04T17:59:59Z', (await hashOf(2)).slice(0, 8)]) {
    expect(await rows(`sources/cases/rows?asOf=${asOf}`)).toEqual(second);
    expect(lines(await all(readSource(runtime, 'cases', { asOf })))).toEqual(second);
  }
  const page = await web.ask('/api/sources/cases/rows?asOf=2024-03-02&search=NORTH&sort=-reported&limit=1');
  expect([lines(page.body), page.headers['x-total-count']]).toEqual([['north,2024-03-02,20'], '2']);
});

test("the docs' results give the values as first published, and a reporting triangle", async () => {
  expect(await rows('results/first-published')).toEqual(FIRST_PUBLISHED);
  expect(await rows('results/reporting-triangle')).toEqual(TRIANGLE);
  expect((await query(/"(PIVOT .+)"/.exec(HISTORY_DOCS)[1])).slice(0, 2)).toEqual([
    'north,2024-03-01,10,14,14,15',
    'north,2024-03-02,20,20,20,',
  ]);
});

test('results as of a time change no commit, result or store, and leave no file', async () => {
  const published = async () => [
    await Promise.all(['releases', 'results', 'work'].map((folder) => runtime.lake.list(folder))),
    await runtime.rows('totals'),
  ];
  const before = await published();
  const own = await serveWeb(runtime);
  const engine = jest.spyOn(await runtime.engine(), 'run');
  const ask = async (path) => (await own.ask(`/api/results/${path}`)).body;
  const [north, regions] = await Promise.all([
    ask('totals?asOf=2024-03-01&region=north'),
    ask('totals/values/region?asOf=2024-03-01'),
  ]);
  expect([lines(north), regions]).toEqual([['north,10'], ['north', 'south']]);
  expect(engine).toHaveBeenCalledTimes(1);
  engine.mockRestore();
  expect(lines(await ask('doubled?asOf=2024-03-01'))).toEqual(['north,20', 'south,200']);
  expect(lines(await ask('first-published?asOf=2024-03-03'))).toEqual(FIRST_PUBLISHED.slice(0, 3));
  await own.close();

  const sql = `SELECT (SELECT count(*) FROM cases), (SELECT count(ended) FROM cases_history),
    (SELECT max(total) FROM totals), (SELECT max(total) FROM doubled)`;
  expect([await query(sql, '2024-03-02'), await query(sql)]).toEqual([['3,2,34,68'], ['5,4,107,214']]);
  expect(await published()).toEqual(before);
});

test('revisions leave out missing values and repeats, and settle within a share', async () => {
  expect(await rows('sources/cases/revisions')).toEqual([
    'north,2024-03-01,2,10,15,10,15,0,1',
    'north,2024-03-02,0,20,20,20,20,0,0',
    'south,2024-03-01,0,100,100,100,100,0,0',
    'south,2024-03-02,0,7,7,7,7,2,2',
  ]);
  const settled = async (within) => (await get(`sources/cases/revisions?revisions=2&within=${within}`))[0].settled_lag;
  expect([await settled(0), await settled(0.05), await settled(0.34)]).toEqual([3, 3, 0]);
  expect(await rows('sources/cases/revisions?region=north&until=2024-03-01&asOf=2024-03-02')).toEqual([
    'north,2024-03-01,1,10,14,10,14,0,1',
  ]);
  expect(await get('sources/cases/revisions/summary?column=reported')).toMatchObject({
    keys: 4,
    revisedKeys: 1,
    settledLag: {
      min: 0,
      median: 0.5,
      mean: 0.75,
      max: 2,
      histogram: [
        [0, 2],
        [1, 1],
        [2, 1],
      ],
    },
    changeFromFirst: { min: 0, max: 50 },
    signedChange: {
      histogram: [
        [0, 3],
        [33, 1],
      ],
    },
  });
  expect(await get('sources/cases/revisions/summary?region=east')).toEqual({
    column: 'reported',
    within: 0.2,
    keys: 0,
    revisedKeys: 0,
  });
});

test('a series has a vintage for each time that it changed', async () => {
  expect(await get('sources/cases/vintages?region=south')).toEqual({
    total: 3,
    vintages: [
      { time: evening(1), points: [['2024-03-01', 100]] },
      { time: evening(2), points: [] },
      {
        time: evening(4),
        points: [
          ['2024-03-01', 100],
          ['2024-03-02', 7],
        ],
      },
    ],
  });
  const times = async (more) =>
    (await get(`sources/cases/vintages?region=north&${more}`)).vintages.map(({ time }) => time);
  expect(await times('count=2')).toEqual([evening(1), evening(4)]);
  expect(await times('count=1&asOf=2024-03-03')).toEqual([evening(2)]);
  expect(await times('since=2024-03-02')).toEqual([evening(2)]);
});

test('each value of a key leads to the bytes that it came from, which a browser only saves', async () => {
  const states = await get('sources/cases/history/key?region=north&day=2024-03-01');
  expect(states.map(({ row, ended }) => [row.reported, ended])).toEqual([
    [10, 'revised'],
    [14, 'revised'],
    [15, null],
  ]);
  const { hash } = states[1].version;
  expect(await web.ask(`/api/sources/cases/versions/${hash}/raw`)).toMatchObject({
    body: casesVersion(2)[1],
    headers: {
      'content-type': 'application/octet-stream',
      'content-disposition': `attachment; filename="cases-2024-03-02-${hash.slice(0, 12)}.csv"`,
      'x-content-type-options': 'nosniff',
    },
  });
});

test('an empty key is no key, so all of its values name a row', async () => {
  const feed = await newFeed({ columns: { who: 'text', said: 'text' }, key: [] });
  await feed.publish('who,said / ann,hello / bo,bye');
  const { ask } = await serveWeb(feed.runtime);
  expect((await ask('/api/sources/feed/history/key?who=bo')).body.error).toContain('give a value for said');
  expect((await ask('/api/sources/feed/history/key?who=bo&said=bye')).body).toMatchObject([{ row: { who: 'bo' } }]);
});

test('a source of many files has a history, in which each value names its own file', async () => {
  expect(await rows('sources/shops/rows?asOf=2024-03-01')).toEqual(['a,1', 'b,2']);
  const files = async (key) => (await get(`sources/shops/history/key?first=${key}`)).map(({ version }) => version.url);
  expect([await files('a'), await files('b')]).toEqual([
    ['archive/1/east.csv'],
    ['archive/1/west.csv', 'archive/2/west.csv'],
  ]);
  expect((await get('sources/shops/revisions'))[1]).toEqual({
    key_first: 'b',
    revisions: 1,
    first: 2,
    latest: 2.5,
    min: 2,
    max: 2.5,
    first_lag: null,
    settled_lag: null,
  });
  await importVersions(runtime, shops, [[3, csvOf('first,sold', 'a,1 / b,9'), 'east']]);
  await expect(get('sources/shops/revisions')).rejects.toThrow('several rows with the key "b"');
});

test("without a key rows come and go, and a user's result wins over the history's name", async () => {
  expect(await rows('sources/notes/history')).toEqual([
    `ann,hello,${evening(1)},,`,
    `bo,hi,${evening(1)},${evening(2)},removed`,
    `bo,bye,${evening(2)},,`,
  ]);
  expect(lines(await all((await diffSource(runtime, 'notes')).allChanges()))).toEqual([
    ',,(row),,bo, bye,added',
    ',,(row),bo, hi,,removed',
  ]);
  expect([await query('FROM notes_history'), await rows('results/reader')]).toEqual([['2'], ['2']]);
});

test('diff and snapshots follow the times of imported versions', async () => {
  expect(
    (await all(readSnapshots(runtime, 'cases'))).map(({ fetched_at, rows, state }) => [fetched_at, rows, state]),
  ).toEqual([
    [evening(1), 2, 'kept'],
    [evening(2), 3, 'kept'],
    [evening(4), 5, 'kept'],
  ]);
  const last = await diffSource(runtime, 'cases');
  expect(lines(await all(last.revisions()))).toEqual(['north,2024-03-01,reported,14,15']);
  expect(lines(await all(last.allChanges()))).toEqual([
    ',2024-03-04,(row),,west, 2024-03-04,added',
    'north,2024-03-01,reported,14,15,revised',
    'south,2024-03-01,reported,,100,added',
    'south,2024-03-02,reported,,7,filled',
  ]);
});

test.each([
  ['sources/cases/rows?asOf=2024-02-29', 404, 'no version of cases as of 2024-02-29'],
  ['sources/cases/history?asOf=2024-02-29', 404, 'no version of cases as of 2024-02-29'],
  ['results/totals?asOf=2024-02-29', 404, 'no version of cases as of 2024-02-29'],
  ['results/totals?asOf=2024-03-01&store=sqlite', 400, '"store"'],
  ['sources/cases/rows?asOf=yesterday', 400, 'but got "yesterday"'],
  ['sources/cases/rows?asOf=', 400, 'but got ""'],
  ['sources/cases/revisions?column=day', 400, 'Choose from: reported'],
  ['sources/cases/revisions?within=-1', 400, '"within"'],
  ['sources/notes/revisions?column=said', 400, 'has no key'],
  ['sources/cases/vintages', 400, 'give a value for region'],
  ['sources/shops/vintages', 400, 'no date in its key'],
  ['sources/cases/history/key?region=north', 400, 'give a value for day'],
  ['sources/cases/versions/ffffffff/raw', 404, 'has no version ffffffff'],
  ['sources/cases/versions/not-a-hash/raw', 404, 'has no version not-a-hash'],
  ['sources/cases/rejects?version=abc', 400, 'at least 4 characters'],
  ['sources/cases/rejects?version=ffff', 404, 'has no version ffff'],
  ['sources/cases/diff?old=2024-03-04&new=2024-03-02', 400, 'is later than the new one'],
  ['sources/other/timeline', 404, 'Unknown source'],
])('%s is answered with %i', async (path, status, message) => {
  expect(await web.ask(`/api/${path}`)).toMatchObject({ status, body: { error: expect.stringContaining(message) } });
});

test('an unusual version is held back, told of, shown by diff, and published once it is accepted', async () => {
  const posted = [];
  const hook = await standIn(async (request, response) => {
    posted.push(await json(request));
    response.end();
  });
  const count = {
    name: 'count',
    inputs: ['feed'],
    sql: 'SELECT count(*) AS n FROM feed',
    columns: { n: 'integer' },
    key: ['n'],
  };
  // The source has a column with a name of the history's own.
  const feed = await newFeed({ columns: { id: 'integer', ended: 'integer' }, key: ['id'], holdUnusual: true }, [count]);
  feed.runtime.webhook = `http://${hook.host}/hook`;
  const file = (length) => ['id,ended', ...Array.from({ length }, (_, id) => `${id},${id}`)].join(' / ');
  await feed.publish(file(30));
  const summary = summaryLines(await feed.publish(file(3))).join('\n');
  expect(summary).toMatch(/unusual: \S+feed.csv removed 27 rows.*\n +held back: 1 version.*millrace accept feed/);
  expect(posted).toMatchObject([{ event: 'held', source: 'feed', text: expect.stringContaining('removed 27 rows') }]);
  const [, held] = await feed.snapshots();
  expect(held).toMatchObject({ state: 'held', unusual: expect.stringContaining('removed 27 rows') });
  expect([(await feed.diff()).length, await feed.runtime.rows('count')]).toEqual([27, [{ n: 30 }]]);

  const { ask } = await serveWeb(feed.runtime);
  expect((await ask(`/api/sources/feed/rows?asOf=${held.hash}`)).body.error).toContain('is held back');
  expect((await feed.attempt({ asOf: held.hash })).error).toContain('is held back');
  expect((await ask('/api/sources/feed/held')).body).toMatchObject([
    { hash: held.hash, time: held.fetched_at, reason: expect.stringContaining('removed 27 rows') },
  ]);
  expect((await ask('/api/sources/feed/diff')).body.held).toMatchObject({ added: 0, revised: 0, removed: 27 });
  expect(lines((await ask('/api/sources/feed/diff/moved')).body)).toEqual(['count,3,(row),,3', 'count,30,(row),30,']);
  const accept = (headers = {}) =>
    ask(`/api/sources/feed/versions/${held.hash.slice(0, 6)}/accept`, { method: 'POST', headers });
  expect((await accept({ 'sec-fetch-site': 'cross-site' })).status).toBe(403);
  expect(await accept()).toMatchObject({
    status: 200,
    body: { hash: held.hash, notPublished: expect.stringContaining('No Temporal') },
  });
  expect((await ask('/api/sources/feed/held')).body).toEqual([]);
  expect((await accept()).status).toBe(400);
  await feed.attempt({ stored: true });
  expect(await feed.runtime.rows('count')).toEqual([{ n: 3 }]);
  expect((await ask('/api/sources/feed/history/key?id=5')).body).toMatchObject([
    { row: { ended: 5 }, ended: 'removed' },
  ]);
  expect((await ask('/api/sources/feed/revisions?id=5')).body).toMatchObject([{ latest: 5 }]);
});

test('a history that is far behind is built only when that is asked for, and a rolling one keeps what left', async () => {
  const source = { ...cases, name: 'window', rolling: true };
  const own = await newRuntime({ pipelines: [{ name: 'window', sources: [source], results: [] }] });
  const dayOf = (at) => new Date(Date.UTC(2024, 0, at)).toISOString().slice(0, 10);
  const versions = Array.from({ length: 101 }, (_, at) => ({
    time: `${dayOf(at + 2)}T00:00:00.000Z`,
    url: `${at}.csv`,
    partition: '',
    content: Buffer.from(csvOf('region,day,reported', `north,${dayOf(at + 1)},2 / north,${dayOf(at + 2)},1`)),
  }));
  await addPastVersions(own, source, versions);
  const { ask } = await serveWeb(own);
  const timeline = async () => (await ask('/api/sources/window/timeline')).body;
  expect(new Set((await all(readSnapshots(own, 'window'))).map(({ state }) => state))).toEqual(new Set(['unread']));
  expect(await timeline()).toEqual({ pending: { versions: 101, bytes: 101 * versions[0].content.length } });
  await ask('/api/sources/window/history/build', { method: 'POST' });
  expect((await timeline()).versions).toHaveLength(101);

  const third = ['north,2024-01-01,2', 'north,2024-01-02,2', 'north,2024-01-03,1'];
  expect(lines((await ask('/api/sources/window/rows?asOf=2024-01-03')).body)).toEqual(third);
  expect(lines(await all(readSource(own, 'window', { asOf: '2024-01-03' })))).toEqual(third);
  expect(lines(await all((await diffSource(own, 'window', '2024-01-02', '2024-01-03')).allChanges()))).toEqual([
    'north,2024-01-02,reported,1,2,revised',
    'north,2024-01-03,reported,,1,added',
  ]);
});
