import { appendFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { listRuns } from '../../core/catalog/runs.ts';
import { SourceLog } from '../../core/catalog/source-log.ts';
import { provenanceOf } from '../../core/serve/provenance.ts';
import { readRejects } from '../../core/serve/sources.ts';
import { collect } from '../../core/table.ts';
import { commit } from '../../core/transform/commit.ts';
import { levelsCsv, levelsResult, levelsSource, river } from '../support/levels.ts';
import { servePublisher } from '../support/publisher.ts';
import { newRuntime } from '../support/runtime.ts';
import { scratchFile } from '../support/scratch.ts';

const input = (content, more = {}) => ({
  pipeline: 'river',
  from: { levels: scratchFile('levels.csv', typeof content === 'string' ? content : levelsCsv(content)) },
  ...more,
});
const states = (record) => Object.fromEntries(record.steps.map(({ name, state }) => [name, state]));
const A = { pond: [1, 3], weir: [5, 7] };
const B = { pond: [1, 3], race: [9] };
const MEANS_A = [
  { station: 'pond', mean: 2 },
  { station: 'weir', mean: 6 },
];
const MEANS_B = [
  { station: 'pond', mean: 2 },
  { station: 'race', mean: 9 },
];

let runtime;
beforeEach(async () => {
  runtime = await newRuntime({ pipelines: [river] });
  await runtime.run(input(A));
});

test('unchanged steps are skipped', async () => {
  expect(states(await runtime.run(input(A)))).toMatchObject({
    'read levels': 'unchanged',
    'query station-means': 'unchanged',
    'publish to sqlite': 'unchanged',
  });
});

test('only changed rows are sent, and those that went are removed', async () => {
  expect((await runtime.run(input(B))).stores).toEqual([{ store: 'sqlite', written: 1, removed: 1 }]);
  expect(await runtime.rows('station-means')).toEqual(MEANS_B);
});

test("a run ends with its own inputs' results, also when it has seen them before", async () => {
  await runtime.run(input(B));
  await runtime.run(input(A));
  expect(await runtime.rows('station-means')).toEqual(MEANS_A);
});

test('an option reruns the query but not the read, and is part of the provenance', async () => {
  const record = await runtime.run(input(A, { options: { datum: '10' } }));
  expect(states(record)).toMatchObject({ 'read levels': 'unchanged', 'query station-means': 'done' });
  expect(await runtime.rows('station-means', { where: { station: 'pond' } })).toEqual([{ station: 'pond', mean: 12 }]);
  expect(await provenanceOf(runtime, 'station-means')).toMatchObject({
    run: record.id,
    options: { datum: 10 },
    sources: { levels: { hash: record.sources[0].hash } },
  });
});

test('a failed check blocks the result, with its number', async () => {
  const record = await runtime.attempt(input({ pond: [500] }));
  expect(record).toMatchObject({
    state: 'blocked',
    error: expect.stringContaining('"highest mean" is 500, but should be at most 100'),
  });
  expect(await runtime.rows('station-means')).toEqual(MEANS_A);
  expect((await runtime.attempt(input({ pond: [500] }))).state).toBe('blocked');
});

test.each([
  ['a whole result', {}],
  ['a sliced one', { slices: { column: 'station' } }],
])('a check that reads the clock runs on unchanged rows of %s', async (_, slices) => {
  const checks = [{ name: 'seconds', sql: 'SELECT max(epoch(now())) FROM result' }];
  const sources = [{ ...levelsSource, sliceBy: 'station' }];
  runtime.pipelines = [{ ...river, sources, results: [{ ...levelsResult, ...slices, checks }] }];
  const seconds = async () => (await runtime.run(input(A))).results[0].checks.at(-1).value;
  const first = await seconds();
  expect(await seconds()).toBeGreaterThan(first);
});

test('a check that fails later blocks a run whose rows are unchanged', async () => {
  const limit = scratchFile('limit.csv', 'most\n10\n');
  const sql = `SELECT count(*) FROM result, read_csv('${limit}') WHERE mean > most`;
  runtime.pipelines = [{ ...river, results: [{ ...levelsResult, checks: [{ name: 'too high', sql, max: 0 }] }] }];
  await runtime.run(input(A));
  writeFileSync(limit, 'most\n5\n');
  expect((await runtime.attempt(input(A))).error).toContain('"too high" is 1');
});

test('a query that reads the clock is computed by every run', async () => {
  const queried = async (mean) => {
    const sql = `SELECT station, ${mean} AS mean FROM levels GROUP BY station`;
    runtime.pipelines = [{ ...river, results: [{ ...levelsResult, sql, checks: [] }] }];
    await runtime.run(input(A));
    return states(await runtime.run(input(A)))['query station-means'];
  };
  expect([await queried('year(current_date)'), await queried(`length('now()')`)]).toEqual(['done', 'unchanged']);
});

test('a run of the stored versions downloads nothing, and says so if there is none', async () => {
  runtime.pipelines = [
    {
      ...river,
      results: [{ ...levelsResult, sql: 'SELECT station, max(level) AS mean FROM levels GROUP BY station' }],
    },
  ];
  await runtime.run({ pipeline: 'river', stored: true });
  expect((await runtime.rows('station-means')).map(({ mean }) => mean)).toEqual([3, 7]);
  const empty = await newRuntime({ pipelines: [river] });
  expect((await empty.attempt({ pipeline: 'river', stored: true })).error).toContain('levels has no stored version');
});

test('a result that repeats its key is blocked', async () => {
  runtime.pipelines = [{ ...river, results: [{ ...levelsResult, sql: 'SELECT station, level AS mean FROM levels' }] }];
  expect((await runtime.attempt(input(A))).error).toContain('"rows with a missing or repeated key" is 2');
});

test('a refused file is kept, with its bad rows, and the last good result stands', async () => {
  const record = await runtime.attempt(input('day,station,level\nx,a,1\ny,a,1\n2024-01-01,a,1\n'));
  expect(record.error).toMatch(/levels.csv, line 2: day: "x" is not a date/);
  expect(await runtime.rows('station-means')).toEqual(MEANS_A);
  expect(await runtime.lake.list('raw/levels')).toHaveLength(2);
  const rejectedLines = async () =>
    (await collect((await readRejects(runtime, 'levels')).batches)).map(({ line }) => line);
  expect(await rejectedLines()).toEqual([2, 3]);
  expect((await listRuns(runtime.lake)).map(({ state }) => state)).toEqual(['failed', 'succeeded']);

  await runtime.run(input(A));
  expect(await rejectedLines()).toEqual([]);
});

test('two runs at once leave the whole result of one, and readers never see a mix', async () => {
  const both = Promise.all([runtime.run(input(B)), runtime.run(input({ mill: [4] }))]);
  let ended = false;
  void both.finally(() => (ended = true));
  const whole = [MEANS_B, [{ station: 'mill', mean: 4 }]];
  while (!ended) expect([MEANS_A, ...whole]).toContainEqual(await runtime.rows('station-means'));
  await both;
  expect(whole).toContainEqual(await runtime.rows('station-means'));
});

test("a slow run does not put its older version's results over those of a later run", async () => {
  const positions = { levels: await SourceLog.of(runtime.lake, 'levels').lastPosition() };
  await runtime.run(input(B));
  await commit(runtime, { pipeline: 'river', run: 'slow', positions, options: {} }, { warn() {} });
  expect(await runtime.rows('station-means')).toEqual(MEANS_B);
});

test("a source whose definition changed is read again from the lake's raw bytes", async () => {
  const [{ hash }] = (await runtime.run(input(A))).sources;
  runtime.pipelines = [
    {
      ...river,
      sources: [{ ...levelsSource, maxRejectedShare: 0.5, rules: [{ when: 'level > 6', cause: 'too high' }] }],
    },
  ];
  await runtime.run({ pipeline: 'river', asOf: hash });
  expect(await runtime.rows('station-means', { where: { station: 'weir' } })).toEqual([{ station: 'weir', mean: 5 }]);
});

test('a result whose columns changed replaces its table', async () => {
  const sql = 'SELECT day, max(level) AS top FROM levels GROUP BY day';
  runtime.pipelines = [
    {
      ...river,
      results: [{ ...levelsResult, sql, columns: { day: 'date', top: 'integer' }, key: ['day'], checks: [] }],
    },
  ];
  await runtime.run(input(A));
  expect(await runtime.rows('station-means')).toEqual([
    { day: '2024-01-01', top: 5 },
    { day: '2024-01-02', top: 7 },
  ]);
});

test('a home with an empty store serves what another home released to the same lake', async () => {
  const other = await newRuntime({ pipelines: [river], env: { MILLRACE_LAKE: runtime.lake.address } });
  expect(await other.rows('station-means')).toEqual(MEANS_A);
});

describe('a damaged lake file is named', () => {
  const fileIn = (folder, ending) => {
    const root = join(runtime.lake.address, folder);
    return join(
      root,
      readdirSync(root, { recursive: true, encoding: 'utf8' }).find((path) => path.endsWith(ending))!,
    );
  };

  test('data, by its hash', async () => {
    const file = fileIn('staged', '.parquet');
    appendFileSync(file, 'x');
    expect((await runtime.attempt(input(A, { options: { datum: 1 } }))).error).toContain(
      `${file} is damaged: its hash is`,
    );
  });

  test('a document, by its checksum', async () => {
    const file = fileIn('releases', '.json');
    writeFileSync(file, readFileSync(file, 'utf8').replace('"rows":2', '"rows":3'));
    await expect(runtime.rows('station-means')).rejects.toThrow(`${file} is damaged`);
  });
});

test('the webhook is told of a revised past, a blocked check and a failure, and of nothing else', async () => {
  const told = [];
  const hook = await servePublisher({
    hook: (request, response) =>
      request
        .setEncoding('utf8')
        .on('data', (body) => told.push(JSON.parse(body)))
        .on('end', () => response.end()),
  });
  runtime.webhook = hook.url('hook');
  for (const content of [A, { ...A, pond: [1, 4] }, { ...A, pond: [1, 4, 900] }, 'nonsense'])
    await runtime.attempt(input(content));
  expect(told).toMatchObject([
    { event: 'revised', source: 'levels', revised: 1 },
    { event: 'unusual', text: expect.stringContaining('has 900 in level') },
    { event: 'blocked', text: expect.stringContaining('highest mean') },
    { event: 'failed', text: expect.stringContaining('are missing') },
  ]);
});
