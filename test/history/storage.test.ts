import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { applyDelta, encodeDelta } from '../../core/catalog/delta.ts';
import { packPath, Packs } from '../../core/catalog/packs.ts';
import { rawFile, SourceLog } from '../../core/catalog/source-log.ts';
import { findSource } from '../../core/define/pipeline.ts';
import { partsAsOf } from '../../core/history/as-of.ts';
import { addPastVersions } from '../../core/import/past-versions.ts';
import { prune } from '../../core/retention/prune.ts';
import { hashBytes } from '../../core/util/hash.ts';
import { PACKAGE_ROOT } from '../../core/util/version.ts';
import { versionsOf } from '../../core/versions/stored.ts';
import { verifyLake } from '../../core/retention/verify.ts';
import { importDirect } from '../../worker/direct.ts';
import { folderWith } from '../support/archives.ts';
import { killedAt } from '../support/dying-lake.ts';
import { newFeed } from '../support/feed.ts';
import { day, historyLines, importDays } from '../support/history.ts';
import { newRuntime } from '../support/runtime.ts';
import { scratchFolder } from '../support/scratch.ts';

const FEED = { columns: { id: 'integer', code: 'text' }, key: ['id'] };
const CODES = Array.from({ length: 3000 }, (_, id) => `${id},${hashBytes(Buffer.from([id, id >> 8])).slice(0, 30)}`);
/** Each version has one more revised row than the one before. */
const version = (number) => ['id,code', ...CODES.map((line, id) => (id < number ? `${id},new` : line)), ''].join('\n');
const bytesIn = async (lake, folder) => (await lake.list(folder)).reduce((sum, { size }) => sum + size, 0);

async function contents({ lake, files }, name = 'feed') {
  const versions = (await versionsOf(lake, name)).filter(({ status }) => status !== 'pruned');
  return Promise.all(
    versions.map(async ({ part }) => readFileSync(await files.local(rawFile(name, part.version)), 'utf8')),
  );
}

test('a delta gives back its target, across blocks and for unrelated or empty bytes', async () => {
  const base = randomBytes(5 * 2 ** 20);
  const edited = Buffer.concat([Buffer.from('start'), base.subarray(0, 3e6), base.subarray(3.2e6)]);
  expect((await encodeDelta(base, edited)).length).toBeLessThan(1000);
  const pairs = [
    [base, edited],
    [base.subarray(0, 99), randomBytes(500)],
    [Buffer.alloc(0), base.subarray(0, 9)],
    [edited, Buffer.alloc(0)],
  ];
  for (const [from, to] of pairs)
    expect(applyDelta(from, await encodeDelta(from, to), to.length).equals(to)).toBe(true);
});

test('runs keep only the last two versions whole, and the older ones still give their bytes and rows', async () => {
  const feed = await newFeed(FEED);
  const { lake } = feed.runtime;
  const texts = [0, 1, 2, 3, 4, 5].map(version);
  const runs = [];
  for (const text of texts) runs.push(await feed.publish(text.trim()));
  expect([(await lake.list('raw')).length, (await lake.list('staged')).length]).toEqual([2, 2]);
  expect(await bytesIn(lake, 'packs')).toBeLessThan(texts[0].length);
  expect(await contents(feed.runtime)).toEqual(texts);
  expect((await feed.diff(runs[0].hash, runs[2].hash)).map(({ key }) => key)).toEqual(['0', '1']);
  expect((await feed.snapshots()).map(({ rows }) => rows)).toEqual(texts.map(() => 3000));
});

test.each([
  ['cut short', (path) => writeFileSync(path, readFileSync(path).subarray(0, -9)), 'is damaged'],
  [
    'of another size',
    (path) => writeFileSync(path, readFileSync(path, 'latin1').replace('"size":', '"size":-'), 'latin1'),
    'is damaged',
  ],
  ['removed', (path) => rmSync(path), 'is missing'],
])(
  'a pack that is %s is named by readers and by a verification, and the same import mends it',
  async (_, damage, problem) => {
    const { runtime } = await newFeed(FEED);
    const texts = [0, 1, 2, 3].map(version);
    const location = folderWith(Object.fromEntries(texts.map((text, at) => [`2020-01-0${at + 1}.csv`, text])));
    await importDirect(runtime, { source: 'feed', location });
    expect(await verifyLake(runtime)).toMatchObject({ damaged: [] });
    const [, second, , last] = texts.map((text) => hashBytes(Buffer.from(text)));
    const path = packPath('feed', second);
    damage(runtime.lake.localPath(path));

    await expect(new Packs(runtime.lake, 'feed').bytes(last)).rejects.toThrow(`${path} ${problem}`);
    expect((await verifyLake(runtime)).damaged).toMatchObject([
      { path, problem: expect.stringContaining('3 versions') },
    ]);
    expect((await importDirect(runtime, { source: 'feed', location })).import).toMatchObject({
      known: 1,
      mended: 3,
      added: 0,
      notes: [expect.stringContaining(`${path} ${problem}`)],
    });
    expect([await contents(runtime), (await verifyLake(runtime)).damaged]).toEqual([texts, []]);
  },
);

test('a verification names every kind of damaged file, and an import mends a whole file that a run stored', async () => {
  const all = { name: 'all', inputs: ['feed'], sql: 'SELECT id FROM feed', columns: { id: 'integer' }, key: ['id'] };
  const feed = await newFeed(FEED, [all]);
  const { runtime } = feed;
  await feed.publish(version(0).trim());
  await historyLines(runtime);
  const paths: string[] = [];
  for (const folder of ['raw', 'staged', 'results', 'history', 'runs']) {
    const { path } = (await runtime.lake.list(folder)).find(
      (file) => folder === 'runs' || !file.path.endsWith('.json'),
    );
    writeFileSync(runtime.lake.localPath(path), 'damaged');
    paths.push(path);
  }
  const damaged = async () => (await verifyLake(runtime)).damaged.map(({ path }) => path).sort();
  expect(await damaged()).toEqual(paths.toSorted());
  await addPastVersions(runtime, runtime.pipelines[0].sources[0], [
    { time: day(1), url: 'copy', partition: '', content: Buffer.from(version(0)) },
  ]);
  expect(await damaged()).toEqual(paths.slice(1).sort());
});

test('prune frees the packs of an import that was killed before it logged them', async () => {
  const { runtime } = await newFeed(FEED);
  await killedAt(runtime.lake, 3, () =>
    importDays(
      runtime,
      [0, 1, 2].map((at) => [at + 1, version(at)]),
    ),
  );
  // This version's pack is there already, and builds on one that no version needs.
  await importDays(runtime, [[2, version(1)]]);
  expect((await prune(runtime, new Date(0), false)).leftovers).toHaveLength(1);
  expect([await runtime.lake.list('packs'), await contents(runtime)]).toMatchObject([[{}], [version(1)]]);
});

test('prune says what history it costs, and keeps the versions that were packed against a freed one', async () => {
  const { runtime } = await newFeed({ ...FEED });
  const texts = ['1,a', '1,b', '1,c', '1,d'].map((line) => `id,code\n${line}\n${CODES.slice(2, 20).join('\n')}\n`);
  await importDays(
    runtime,
    texts.map((text, at) => [at + 1, text]),
  );
  const cutoff = new Date(day(3));
  const lost = [{ source: 'feed', versions: 2, from: day(1), until: day(2) }];
  expect((await prune(runtime, cutoff, true)).lost).toEqual(lost);
  for (let changes = 0; await killedAt(runtime.lake, changes, () => prune(runtime, cutoff, false)); changes++)
    for (const text of texts.slice(2))
      expect(String(await new Packs(runtime.lake, 'feed').bytes(hashBytes(Buffer.from(text))))).toBe(text);
  expect(await contents(runtime)).toEqual(texts.slice(2));
  expect(await runtime.lake.list('packs')).toHaveLength(2);
  expect((await historyLines(runtime)).filter((line) => line.startsWith('1,'))).toEqual(['1,c 0-1 revised', '1,d 1-']);
  await expect(partsAsOf(runtime, runtime.pipelines[0].sources[0], day(2))).rejects.toThrow('pruned');
});

test('a long log is read by pages, which are made again if they are damaged', async () => {
  const { lake } = await newRuntime();
  const log = SourceLog.of(lake, 'feed');
  for (let number = 1; number <= 53; number++)
    await log.update(() => ({
      imported: [{ partition: '', hash: String(number), size: 1, url: '', fetchedAt: day(number) }],
    }));
  const entries = await log.history();
  expect(entries.map(({ position }) => position)).toEqual(Array.from({ length: 53 }, (_, at) => at + 1));
  const [page] = await lake.list('pages');
  expect(await log.history()).toEqual(entries);
  writeFileSync(lake.localPath(page.path), 'damaged');
  expect(await log.history()).toEqual(entries);
});

test('a home of format 1 gains a history and is packed, wherever that is killed', async () => {
  const home = scratchFolder();
  execFileSync('tar', ['-xzf', join(PACKAGE_ROOT, 'test/compatibility/fixtures/format-1/home.tar.gz'), '-C', home]);
  const runtime = await newRuntime({ env: { MILLRACE_HOME: home } });
  const { source } = findSource(runtime.pipelines, 'italy');
  const before = await contents(runtime, 'italy');
  async function upgrade() {
    await historyLines(runtime, source);
    await prune({ ...runtime, pipelines: [findSource(runtime.pipelines, 'italy').pipeline] }, new Date(0), false);
  }
  let kills = 0;
  while (await killedAt(runtime.lake, kills, upgrade)) kills++;
  expect(kills).toBeGreaterThan(2);
  expect(await runtime.lake.list('raw/italy')).toHaveLength(2);
  expect(await contents(runtime, 'italy')).toEqual(before);
  expect((await historyLines(runtime, source)).filter((line) => !line.endsWith(' 0-'))).toEqual([
    expect.stringMatching(/,1 2-$/),
    expect.stringMatching(/ 0-2 revised$/),
  ]);
});
