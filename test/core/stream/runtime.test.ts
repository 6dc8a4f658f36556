import { jest } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { STREAM_STEPS } from '../../../activities/steps.ts';
import { prune } from '../../../core/retention/prune.ts';
import { readSnapshots } from '../../../core/serve/snapshots.ts';
import { readRejects } from '../../../core/serve/sources.ts';
import { GRACE_MS, NO_CHECKPOINT, Shard } from '../../../core/stream/checkpoints.ts';
import { collect } from '../../../core/table.ts';
import { definePipeline } from '../../../index.ts';
import { geo } from '../../../pipelines/geo/index.ts';
import { eventually } from '../../support/cli.ts';
import { newRuntime } from '../../support/runtime.ts';
import { scratchFile } from '../../support/scratch.ts';
import { expectedGrid, foldUntilIdle, sameRows, sendTexts, simulated, statusOf } from '../../support/streams.ts';

/** Closes a micro-batch after every read of the log. */
const eager = { ...geo, stream: { ...geo.stream, batch: { messages: 1, milliseconds: 0 } } };

const held = async ({ stores }) => collect((await stores[0].open()).read(geo.results[0], {}));

afterEach(() => jest.useRealTimers());

test('readers that race on one partition count each message once', async () => {
  const runtime = await newRuntime({ pipelines: [eager] });
  const texts = simulated(60_000);
  await sendTexts(runtime, 'messages', texts);
  const reports = await Promise.all([1, 2, 3].map(() => foldUntilIdle(runtime, 'geo')));
  expect(reports.flat().reduce((sum, { messages }) => sum + messages, 0)).toBe(texts.length);
  expect(await runtime.rows('grid-counts')).toEqual(expectedGrid(texts));
  expect(await statusOf(runtime, 'geo')).toMatchObject({ messages: texts.length, lag: 0 });
});

test.each([
  ['its state', /\/state\//, false],
  ['its checkpoint', /\/checkpoints\//, false],
  ['the reply to its checkpoint', /\/checkpoints\//, true],
  ['its release', /^releases\//, false],
])('a reader that loses %s leaves counts that the next makes exact', async (_, pattern, written) => {
  const runtime = await newRuntime({ pipelines: [eager] });
  const texts = simulated(400);
  await sendTexts(runtime, 'messages', texts.slice(0, 200));
  await foldUntilIdle(runtime, 'geo');
  await sendTexts(runtime, 'messages', texts.slice(200));

  const kill = new AbortController();
  const create = runtime.lake.create.bind(runtime.lake);
  const spy = jest.spyOn(runtime.lake, 'create').mockImplementation(async (path, content) => {
    const last = pattern.test(path) && (path.startsWith('streams') || content.includes('"position":400'));
    if (!last && !kill.signal.aborted) return create(path, content);
    if (last && written) await create(path, content);
    kill.abort();
    throw new Error('killed');
  });
  await expect(foldUntilIdle(runtime, 'geo', { signal: kill.signal })).rejects.toThrow(/killed|abort/);
  spy.mockRestore();
  await foldUntilIdle(runtime, 'geo');
  expect(await runtime.rows('grid-counts')).toEqual(expectedGrid(texts));
});

test('old checkpoints and state files go, and a frozen reader cannot bring an old number back', async () => {
  jest.useFakeTimers({ doNotFake: ['setTimeout', 'setImmediate', 'nextTick', 'queueMicrotask', 'performance'] });
  const { lake } = await newRuntime();
  const shard = new Shard(lake, 'kind', 'a-0');
  let checkpoint = NO_CHECKPOINT;
  const file = async (number) => {
    const path = shard.newStatePath(number);
    await lake.create(path, Buffer.from('rows'));
    return { path, hash: '', size: 4, slices: [''] };
  };
  const [lasting, orphan] = [await file(1), await file(1)];
  const written = [];
  for (let number = 1; number <= 40; number++) {
    jest.advanceTimersByTime(GRACE_MS / 4);
    written.push(await file(number));
    const tables = { lasting: [lasting], changing: [written.at(-1)] };
    checkpoint = await shard.save({ ...checkpoint, number, at: new Date().toISOString(), tables });
    // What was replaced within the grace may still be in a query.
    for (const { path } of [lasting, ...written.slice(-5)]) expect(await lake.has(path)).toBe(true);
  }
  expect(await lake.has(orphan.path)).toBe(false);
  expect((await lake.list('kind')).length).toBeLessThanOrEqual(8 + 12);
  expect(await shard.save({ ...checkpoint, number: 3, offset: 99 })).toBeUndefined();
  expect(await shard.newest()).toEqual(checkpoint);
});

test('other settings count apart, earlier ones resume, and prune frees only those not current', async () => {
  const runtime = await newRuntime();
  const texts = simulated(300);
  const total = expectedGrid(texts).reduce((sum, { count }) => sum + count, 0);
  await sendTexts(runtime, 'messages', texts.slice(0, 100));
  await foldUntilIdle(runtime, 'geo', { options: {} });
  await sendTexts(runtime, 'messages', texts.slice(100));
  await foldUntilIdle(runtime, 'geo', { options: { grid: '1x1' } });
  expect(await runtime.rows('grid-counts')).toEqual([{ cell: 0, row: 0, column: 0, count: total }]);
  expect((await foldUntilIdle(runtime, 'geo', { options: {} }))[0].messages).toBe(200);

  const states = async () =>
    (await collect((await readSnapshots(runtime, 'messages')).batches)).map(({ state }) => state);
  expect(await states()).toEqual(['replaced', 'in force']);
  await prune(runtime, new Date(Date.now() + 1000), false);
  expect(await states()).toEqual(['in force']);
  await runtime.run({ pipeline: 'geo' });
  expect(await runtime.rows('grid-counts')).toEqual(expectedGrid(texts));
});

test('bad messages are rejected with causes, and no other text is kept', async () => {
  const runtime = await newRuntime();
  const oversized = `18, 59.3, covid ${'x'.repeat(70_000)}`;
  const noise = Array.from({ length: 200 }, () => 'noise');
  const latin1 = Buffer.from('18, 59.3, karantän', 'latin1');
  await sendTexts(runtime, 'messages', [...noise, '18, 59.3, covid Secret', '', '18, 95, covid', oversized, latin1]);
  await foldUntilIdle(runtime, 'geo');
  expect(await statusOf(runtime, 'geo')).toMatchObject({ messages: 205, rejected: 204, counts: { counted: 1 } });
  const rejects = await collect((await readRejects(runtime, 'messages')).batches);
  expect(rejects.length).toBe(50);
  expect(rejects.slice(-3).map(({ line, cause }) => [line, cause])).toEqual([
    [202, 'has a position that is not on Earth'],
    [203, 'has 70,016 bytes, over the limit of 65,536'],
    [204, 'is not UTF-8'],
  ]);
  for (const { path, size } of await runtime.lake.list('')) {
    expect(size).toBeLessThan(10_000);
    expect(readFileSync(runtime.lake.localPath(path), 'latin1')).not.toContain('Secret');
  }
});

test('a store that is down is named, keeps no other behind, and catches up', async () => {
  const [runtime, other] = [await newRuntime(), await newRuntime()];
  let down = true;
  const open = () => (down ? Promise.reject(new Error('refused')) : other.stores[0].open());
  runtime.stores = [...runtime.stores, { scheme: 'flaky', name: 'flaky', open }];
  const texts = simulated(100);
  await sendTexts(runtime, 'messages', texts);
  expect((await foldUntilIdle(runtime, 'geo'))[0].behind).toEqual(['Not published to flaky: refused']);
  expect((await statusOf(runtime, 'geo')).troubles).toEqual(['Not published to flaky: refused']);
  expect(await held(runtime)).toEqual(expectedGrid(texts));
  down = false;
  expect((await foldUntilIdle(runtime, 'geo'))[0].behind).toEqual([]);
  expect(await held(other)).toEqual(expectedGrid(texts));
  await eventually(async () => !(await statusOf(runtime, 'geo')).troubles.length);
});

test('a store that hangs holds up neither the end of a turn nor the next', async () => {
  const [runtime, other] = [await newRuntime(), await newRuntime()];
  let answer;
  const answered = new Promise((resolve) => (answer = resolve));
  runtime.stores = [
    ...runtime.stores,
    { scheme: 'slow', name: 'slow', open: () => answered.then(() => other.stores[0].open()) },
  ];
  const texts = simulated(200);
  for (const some of [texts.slice(0, 100), texts.slice(100)]) {
    await sendTexts(runtime, 'messages', some);
    const { topic } = await STREAM_STEPS.planStream(runtime, { pipeline: 'geo' });
    const report = await STREAM_STEPS.foldStream(
      runtime,
      { pipeline: 'geo', topic, partitions: [0], endsAt: 0 },
      { warn() {} },
    );
    expect(report.messages).toBe(100);
    expect(report.behind).not.toEqual([]);
  }
  await eventually(async () => sameRows(await held(runtime), expectedGrid(texts)));
  answer();
  await eventually(async () => sameRows(await held(other), expectedGrid(texts)));
  await foldUntilIdle(runtime, 'geo');
});

test('a fold in SQL stands in for a result from its first message until the next run', async () => {
  const columns = { word: 'text', uses: 'integer' } as const;
  const sum = (table) => `SELECT word, sum(uses) AS uses FROM ${table} GROUP BY word`;
  const words = definePipeline({
    name: 'words',
    sources: [{ name: 'texts', columns }],
    stream: {
      name: 'texts',
      tables: { partial: { columns, merge: sum('rows'), sliceBy: 'word' } },
      async fold({ session }) {
        await session.run('CREATE TEMP TABLE seen (word STRING)');
        return {
          add: async (values) =>
            void (await session.run("INSERT INTO seen SELECT unnest(string_split(:all, ' '))", {
              all: values.join(' '),
            })),
          finish: () => ({ partial: 'SELECT word, count(*) AS uses FROM seen GROUP BY word' }),
        };
      },
    },
    results: [
      { name: 'partial', inputs: ['texts'], sql: sum('texts'), columns, key: ['word'], internal: 'lake' },
      { name: 'uses', inputs: ['partial'], sql: sum('partial'), columns, key: ['word'] },
    ],
  });
  const runtime = await newRuntime({ pipelines: [words] });
  const run = () =>
    runtime.run({ pipeline: 'words', from: { texts: scratchFile('texts.csv', 'word,uses\nfile,7\n') } });
  const uses = async () => Object.fromEntries((await runtime.rows('uses')).map(({ word, uses }) => [word, uses]));
  await run();
  await foldUntilIdle(runtime, 'words');
  expect(await uses()).toEqual({ file: 7 });
  for (const texts of [['a', 'b', "c'"], ['b', 'b'], ['a']]) {
    await sendTexts(runtime, 'texts', texts);
    await foldUntilIdle(runtime, 'words');
  }
  expect(await uses()).toEqual({ a: 2, b: 3, "c'": 1 });
  await run();
  expect(await uses()).toEqual({ file: 7 });
});
