import { jest } from '@jest/globals';
import { listRuns } from '../../core/catalog/runs.ts';
import { redate } from '../../core/ingest/redate.ts';
import { newFeed } from '../support/feed.ts';
import { historyLines, importDays } from '../support/history.ts';
import { LEVELS, TOTAL } from '../support/levels.ts';
import { resettableRun } from '../support/resets.ts';

const BY_NAME = { ...LEVELS, partitions: { of: (name) => name.replace('.csv', ''), example: 'feed.csv' } };
const MANY_FILES = {
  ...LEVELS,
  partitions: { of: () => 'all', example: 'feed.csv', multiFile: { name: (name) => name } },
};
const DAY = 24 * 3_600_000;
const csv = (level) => `station,level\na,${level}\n`;

async function newGauge(definition: any = LEVELS) {
  const feed = await newFeed(definition, [TOTAL]);
  const { runtime, publisher } = feed;
  return {
    ...feed,
    source: () => runtime.pipelines[0].sources[0],
    run(level, { path = 'feed.csv', ...options }: any = {}) {
      publisher.files[path] = typeof level === 'number' ? csv(level) : level;
      return resettableRun(runtime, { pipeline: 'feed', from: { feed: publisher.url(path) } }, options);
    },
    published: async () => (await runtime.rows('total'))[0].level,
    levels: async () =>
      (await historyLines(runtime))
        .sort((a, b) => a.split(' ')[1].localeCompare(b.split(' ')[1]))
        .map((line) => Number(/,(\d+)/.exec(line)[1])),
    times: async () => (await feed.snapshots()).map(({ fetched_at }) => Date.parse(fetched_at)),
  };
}

/** Does the work on a machine whose clock is wrong by this much. */
async function withClock(offset, work) {
  const doNotFake: any =
    'hrtime nextTick performance queueMicrotask setImmediate clearImmediate setInterval clearInterval setTimeout clearTimeout'.split(
      ' ',
    );
  jest.useFakeTimers({ now: Date.now() + offset, advanceTimers: 1, doNotFake });
  return work().finally(() => jest.useRealTimers());
}

describe('a run that is reset after a later one', () => {
  test.each([
    ['one file', LEVELS, ['plan', 'download', 'read', 'query', 'check', 'publish']],
    ['partitions', BY_NAME, ['plan', 'load', 'query']],
    ['many files a partition', MANY_FILES, ['plan', 'load', 'query']],
  ])('adds no version and publishes no older rows: %s', async (_, definition, steps) => {
    const gauge = await newGauge(definition);
    const first = await gauge.run(1, { path: 'old/feed.csv' });
    await gauge.run(2, { path: 'new/feed.csv' });
    const before = await gauge.snapshots();
    expect(before).toHaveLength(2);
    for (const step of steps) {
      expect(await first.resetTo(step)).toMatchObject({ state: 'succeeded' });
      expect([step, await gauge.published(), await gauge.snapshots()]).toEqual([step, 2, before]);
    }
    expect((await first.resetTo('plan')).sources[0].notes).toEqual([expect.stringContaining('adds no version')]);

    // A new run of the old file asks for it.
    await gauge.run(1, { path: 'old/feed.csv' });
    expect([await gauge.published(), await gauge.levels()]).toEqual([1, [1, 2, 1]]);
  });

  test.each([
    ['one file', LEVELS],
    ['many files a partition', MANY_FILES],
  ])('skips old bytes that it had found unchanged, but loads bytes that are new: %s', async (_, definition) => {
    const gauge = await newGauge(definition);
    await gauge.run(1, { path: 'old/feed.csv' });
    const unchanged = await gauge.run(1, { path: 'old/feed.csv' });
    await gauge.run(2, { path: 'new/feed.csv' });
    await unchanged.resetTo('plan');
    expect(await gauge.published()).toBe(2);
    gauge.publisher.files['old/feed.csv'] = csv(3);
    await unchanged.resetTo('plan');
    expect(await gauge.published()).toBe(3);
  });

  test('adds nothing if it had found no change, or if the later version was refused', async () => {
    const gauge = await newGauge();
    await gauge.run(1);
    const unchanged = await gauge.run(1);
    await gauge.run('nothing,useful\n1,2\n');
    await unchanged.resetTo('read');
    expect(await gauge.snapshots()).toHaveLength(2);
    await gauge.run(2);
    await unchanged.resetTo('read');
    expect([await gauge.published(), await gauge.levels()]).toEqual([2, [1, 2]]);
  });

  test.each([
    [3, [1, 2, 3]],
    [1, [1, 2, 1]],
  ])('keeps a download that was never read, at its own time, when the publisher now has %d', async (now, levels) => {
    const gauge = await newGauge();
    await gauge.run(1);
    const friday = await gauge.run(2, { failAt: 'read' });
    const saturday = Date.now();
    await gauge.run(now);
    for (const note of ['is kept as the version of', 'adds no version']) {
      expect((await friday.resetTo('read')).sources[0].notes).toEqual([expect.stringContaining(note)]);
      expect([await gauge.published(), await gauge.levels()]).toEqual([now, levels]);
    }
    expect((await gauge.times()).map((time) => time <= saturday)).toEqual([true, true, false]);
  });

  test('reads a refused version with the edited definition, if the publisher still has it', async () => {
    const gauge = await newGauge();
    await gauge.run(1);
    const friday = await gauge.run('station,Pegel\na,2\n');
    await gauge.run('station,Pegel\na,2\n');
    gauge.edit({ columns: { station: 'text', level: { type: 'integer', from: ['level', 'Pegel'] } } });
    expect(await friday.resetTo('read')).toMatchObject({ state: 'succeeded' });
    expect([await gauge.published(), await gauge.levels()]).toEqual([2, [1, 2]]);
  });

  test('publishes the newest rows after a run of the past', async () => {
    const gauge = await newGauge();
    const first = await gauge.run(1);
    await gauge.run(2);
    await gauge.runtime.run({ pipeline: 'feed', asOf: first.record.sources[0].hash });
    await first.resetTo('check');
    expect(await gauge.published()).toBe(2);
  });
});

test.each([
  ['one file a partition', BY_NAME],
  ['many files a partition', MANY_FILES],
])('a slow run does not replace what a quicker one downloaded later: %s', async (_, definition) => {
  const gauge = await newGauge(definition);
  await gauge.run(1);
  const { lake } = gauge.runtime;
  const create = lake.create.bind(lake);
  // The slow run has downloaded and read its file, and is about to log it.
  lake.create = async (path, content) => {
    if (!path.startsWith('sources/')) return create(path, content);
    lake.create = create;
    await gauge.run(3);
    return create(path, content);
  };
  expect((await gauge.run(2)).record.sources[0].notes).toEqual([expect.stringContaining('overtaken')]);
  expect([await gauge.published(), await gauge.rows()]).toEqual([3, [expect.stringMatching(/^a,3/)]]);
});

test('an imported version is not made current if a later run found other bytes', async () => {
  const gauge = await newGauge();
  await withClock(Date.UTC(2020, 0, 1) - Date.now(), () => gauge.run(1));
  await gauge.run(1);
  await importDays(gauge.runtime, [[5, csv(2)]]);
  expect([await gauge.rows(), await gauge.levels()]).toEqual([['a,1'], [1, 2, 1]]);
});

describe('after a run with a wrong clock', () => {
  test('that was ahead, every run warns until redate has corrected the times', async () => {
    const gauge = await newGauge();
    const start = Date.now();
    await gauge.run(1);
    const ahead = await withClock(365 * DAY, () => gauge.run(2));
    const third = Date.now();
    for (const level of [3, 3, 4])
      expect((await gauge.run(level)).record.warnings).toEqual([expect.stringContaining('millrace redate feed')]);
    expect(await gauge.published()).toBe(4);

    expect(await redate(gauge.runtime, gauge.source())).toMatchObject({
      versions: [{ hash: ahead.record.sources[0].hash }],
      runs: 1,
    });
    const times = await gauge.times();
    expect(times.filter((time) => time >= start && time <= Date.now())).toEqual(times.toSorted((a, b) => a - b));
    expect(times[1]).toBeGreaterThanOrEqual(third - 1);
    await ahead.resetTo('read');
    const { record } = await gauge.run(4);
    expect([record.warnings, await gauge.levels(), await gauge.times()]).toEqual([[], [1, 2, 3, 4], times]);
    expect((await listRuns(gauge.runtime.lake))[0].id).toBe(record.id);
    expect(await redate(gauge.runtime, gauge.source())).toEqual({ versions: [], runs: 0 });
  });

  test('that was ahead and found no change, the warning names the run', async () => {
    const gauge = await newGauge();
    await gauge.run(1);
    await withClock(365 * DAY, () => gauge.run(1));
    expect((await gauge.run(2)).record.warnings).toEqual([expect.stringMatching(/^A run of feed is dated/)]);
    expect(await redate(gauge.runtime, gauge.source())).toEqual({ versions: [], runs: 1 });
    expect([(await gauge.run(2)).record.warnings, await gauge.levels()]).toEqual([[], [1, 2]]);
  });

  test('that was behind, its version gets a given time that keeps the order', async () => {
    const gauge = await newGauge();
    await withClock(-10 * DAY, () => gauge.run(1));
    const { record } = await withClock(-400 * DAY, () => gauge.run(2));
    expect(record.warnings).toEqual([expect.stringContaining("but this machine's clock says")]);
    await gauge.run(3);
    const to = (days) => ({
      hash: record.sources[0].hash.slice(0, 8),
      to: new Date(Date.now() - days * DAY).toISOString(),
    });
    await expect(redate(gauge.runtime, gauge.source(), to(11))).rejects.toThrow('must lie after');
    const chosen = to(5);
    await redate(gauge.runtime, gauge.source(), chosen);
    expect([(await gauge.times())[1], await gauge.levels()]).toEqual([Date.parse(chosen.to), [1, 2, 3]]);
  });
});
