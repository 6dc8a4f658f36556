import { prune } from '../../core/retention/prune.ts';
import { diffSource } from '../../core/serve/diff.ts';
import { movedRows } from '../../core/serve/moved-rows.ts';
import { provenanceOf } from '../../core/serve/provenance.ts';
import { readSnapshots } from '../../core/serve/snapshots.ts';
import { all, newFeed } from '../support/feed.ts';
import { levelsCsv, levelsSource, river } from '../support/levels.ts';
import { servePublisher } from '../support/publisher.ts';
import { newRuntime } from '../support/runtime.ts';

const pipeline = {
  ...river,
  sources: [levelsSource, { name: 'gauges', columns: { station: 'text', since: 'integer' }, key: ['station'] }],
};
const VERSIONS = [
  { levels: levelsCsv({ pond: [1, 3], race: [2], weir: [5, 7] }), gauges: 'station,since\npond,1990\n' },
  // The pond is revised, the weir loses a day, and the race only gains one.
  {
    levels: levelsCsv({ pond: [1, 5], race: [2, 8], weir: [5] })
      .replaceAll('\n', ',x\n')
      .replace(',x', ',remark'),
    gauges: 'station,since\npond,1991\n',
  },
  { levels: levelsCsv({ pond: [1, 5, 9], race: [2, 8], weir: [5] }), gauges: 'station,since\npond,1991\n' },
];

let runtime, records, versions;
beforeAll(async () => {
  runtime = await newRuntime({ pipelines: [pipeline] });
  const publisher = await servePublisher();
  records = [];
  for (const files of VERSIONS) {
    Object.assign(publisher.files, files);
    records.push(
      await runtime.run({
        pipeline: 'river',
        from: { levels: publisher.url('levels'), gauges: publisher.url('gauges') },
      }),
    );
  }
  publisher.close();
  versions = await all(readSnapshots(runtime, 'levels'));
});

test('each run says how many past values changed, and which columns came or went', () => {
  expect(records.map(({ sources: [levels] }) => [levels.revised, levels.columnsAdded, levels.columnsRemoved])).toEqual([
    [0, [], []],
    [2, ['remark'], []],
    [0, [], ['remark']],
  ]);
});

test('snapshots lists each version once, oldest first', async () => {
  expect(versions.map(({ size }) => size)).toEqual(VERSIONS.map(({ levels }) => levels.length));
  expect(await all(readSnapshots(runtime, 'gauges'))).toHaveLength(2);
});

test('diff gives changed and removed values, and the published values that they moved', async () => {
  const diff = await diffSource(runtime, 'levels', versions[0].hash.slice(0, 8), versions[1].hash);
  expect(await all(diff.revisions())).toEqual([
    { key: 'pond', date: '2024-01-02', column: 'level', old: '3', new: '5' },
    { key: 'weir', date: '2024-01-02', column: 'level', old: '7', new: null },
  ]);
  const before = await runtime.lake.list('results');
  expect(await all(movedRows(runtime, 'levels', diff))).toEqual([
    { result: 'station-means', key: 'pond', column: 'mean', old: '2', new: '3' },
    { result: 'station-means', key: 'weir', column: 'mean', old: '6', new: '5' },
  ]);
  expect(await runtime.lake.list('results')).toEqual(before);
});

test('diff takes the last two versions by default', async () => {
  const { before, after } = await diffSource(runtime, 'levels');
  expect([before.version.hash, after.version.hash]).toEqual([versions[1].hash, versions[2].hash]);
});

test('as-of a hash needs no publisher, and takes the other source as it stood then', async () => {
  await runtime.run({ pipeline: 'river', asOf: versions[0].hash.slice(0, 10) });
  expect((await runtime.rows('station-means')).map(({ mean }) => mean)).toEqual([2, 2, 6]);
  expect((await provenanceOf(runtime, 'station-means')).asOf).toBe(versions[0].hash.slice(0, 10));
  const second = await runtime.run({ pipeline: 'river', asOf: versions[1].hash });
  expect(second.sources.map(({ hash }) => hash)).toEqual(records[1].sources.map(({ hash }) => hash));
});

test('as-of a time takes what had been fetched by then', async () => {
  const record = await runtime.run({ pipeline: 'river', asOf: records[1].startedAt });
  expect(record.sources.map(({ hash }) => hash)).toEqual(records[0].sources.map(({ hash }) => hash));
  expect((await runtime.attempt({ pipeline: 'river', asOf: '2001-01-01' })).error).toMatch(
    /no version of levels as of 2001-01-01. The first was fetched at/,
  );
});

test('prune spares the newest version and the published one, and a dry run everything', async () => {
  await runtime.run({ pipeline: 'river', asOf: versions[0].hash });
  expect((await prune(runtime, new Date(0), false)).versions).toEqual([]);
  const files = await runtime.lake.list('');
  expect((await prune(runtime, new Date(), true)).versions.map(({ hash }) => hash)).toEqual([versions[1].hash]);
  expect(await runtime.lake.list('')).toEqual(files);

  await prune(runtime, new Date(), false);
  expect((await all(readSnapshots(runtime, 'levels'))).map(({ state }) => state)).toEqual(['kept', 'pruned', 'kept']);
  expect((await runtime.lake.list('')).filter(({ path }) => path.includes(versions[1].hash))).toEqual([]);
  expect((await runtime.attempt({ pipeline: 'river', asOf: versions[1].hash })).error).toMatch(/was pruned/);
  await runtime.run({ pipeline: 'river', asOf: versions[0].hash, options: { datum: 1 } });
  expect((await runtime.rows('station-means')).map(({ mean }) => mean)).toEqual([3, 3, 7]);
});

test('a note gives the decrease of a running total with decimals as a plain number', async () => {
  const feed = await newFeed({
    columns: { day: 'date', mm: 'number' },
    key: ['day'],
    date: 'day',
    totals: ['mm'],
  });
  const { notes } = await feed.publish('day,mm / 2024-01-01,5234.6 / 2024-01-02,5234.3 / 2024-01-03,4000.1875');
  expect(notes).toEqual([
    'a running total decreased 2 times (mm by 1,234.1125 on 2024-01-03; mm by 0.3 on 2024-01-02)',
  ]);
});
