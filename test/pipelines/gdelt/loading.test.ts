import { utimesSync } from 'node:fs';
import { currentCommit, slicesOf } from '../../../core/catalog/commits.ts';
import { SourceLog } from '../../../core/catalog/source-log.ts';
import { prune } from '../../../core/retention/prune.ts';
import { diffSource } from '../../../core/serve/diff.ts';
import { readSnapshots } from '../../../core/serve/snapshots.ts';
import { readRejects } from '../../../core/serve/sources.ts';
import { gdelt as pipeline } from '../../../pipelines/gdelt/index.ts';
import { all } from '../../support/feed.ts';
import { event, serveGdelt, slot, zipOf } from '../../support/gdelt.ts';
import { newRuntime } from '../../support/runtime.ts';

const DAY = '2024-10-22';
const one = (id, day = DAY, more = {}) => event(id, day, 'FRA', 'DEU', more);
/** The newest file is asked for once to see that it is served, and once to load it. */
const twice = (name) => [name, name];

async function start() {
  const [gdelt, runtime] = await Promise.all([serveGdelt(), newRuntime()]);
  return {
    gdelt,
    runtime,
    run: (from = gdelt.master) => runtime.run({ pipeline: 'gdelt', from }),
    events: async () => (await runtime.rows('country-pairs')).reduce((sum, { events }) => sum + events, 0),
  };
}

test('a bad file is named with its cause, the rest loads, and the next run tries it again', async () => {
  const { gdelt, runtime, run, events } = await start();
  const name = (number) => slot(DAY, number);
  for (let number = 0; number < 14; number++) await gdelt.add(name(number), one(number));
  await gdelt.add(name(14), `${one(14)}1\t2\t3\n${one(15)}`);
  await gdelt.add(name(15), '');
  await gdelt.add(name(16), gdelt.files[name(0)].subarray(0, 60));
  await gdelt.add(name(17), `${Array(58).fill(1).join('\t')}\n`);
  await gdelt.add(name(18), await zipOf('bomb.CSV', Buffer.alloc(65 * 2 ** 20, '\n')));
  await gdelt.add(name(19), await zipOf('../../escape.CSV', one(19)));
  const good = { [name(1)]: gdelt.files[name(1)], [name(2)]: gdelt.files[name(2)], [name(3)]: gdelt.files[name(3)] };
  Object.assign(gdelt.files, {
    [name(1)]: undefined,
    [name(2)]: good[name(2)].subarray(0, 10),
    [name(3)]: Buffer.alloc(good[name(3)].length),
  });
  gdelt.files['masterfilelist.txt'] += `http://no-size.example/\n1 ${'0'.repeat(32)} /tmp/${name(20)}\n`;

  const { sources, warnings } = await run();
  const causes = [
    [1, 'answered 404'],
    [2, 'has 10 bytes, but its list says'],
    [3, 'has the MD5'],
    [15, 'the file is empty'],
    [16, 'cut short or damaged'],
    [17, 'GDELT 1.0'],
    [18, 'expands past the limit'],
  ].map(([number, cause]) => expect.stringMatching(`${name(number)}.*${cause}`));
  expect(sources[0]).toMatchObject({ loaded: 13, rejected: 1, failures: causes });
  expect(warnings).toEqual([expect.stringContaining('2 lines with no size, MD5 or URL skipped (line 22; line 23)')]);
  expect(await events()).toBe(14);
  const rejects = await all(readRejects(runtime, 'events'));
  expect(rejects[0]).toEqual({
    file: gdelt.url(name(14)),
    line: 2,
    place: 'line 2',
    cause: expect.stringContaining('3 fields'),
    text: '1\t2\t3',
  });
  expect(rejects.slice(1).map(({ cause }) => cause)).toEqual(causes);

  Object.assign(gdelt.files, good);
  gdelt.fetched();
  await run();
  expect(gdelt.fetched()).toEqual([1, 2, 3, 15, 16, 17, 18].map(name));
  expect(await events()).toBe(17);
  expect(await all(readRejects(runtime, 'events'))).toHaveLength(5);
});

test('following fills a gap without the master list, and computes only the periods that a file touches', async () => {
  const { gdelt, runtime, run, events } = await start();
  await gdelt.add(slot('2024-10-21', 93), one(1, '2024-10-21'));
  await gdelt.add(slot('2024-10-21', 94), one(2, '2024-10-21') + one(3, '2023-01-05') + one(4, '2014-10-24'));
  await run(gdelt.latest);
  expect(gdelt.fetched(/zip|master/)).toEqual(twice(slot('2024-10-21', 94)));

  const recipes = async () =>
    Object.values((await currentCommit(runtime.lake, 'gdelt')).results).flatMap((version) =>
      [...slicesOf(version)].map(([period, { recipe }]) => `${period} ${recipe}`),
    );
  const before = await recipes();
  await gdelt.add(slot('2024-10-21', 95), one(5, '2014-10-24'));
  await gdelt.add(slot(DAY, 0), one(6));
  await run(gdelt.latest);
  expect(gdelt.fetched(/zip|master/)).toEqual([slot('2024-10-21', 95), ...twice(slot(DAY, 0))]);
  expect(await events()).toBe(5);
  const computed = (await recipes()).filter((recipe) => !before.includes(recipe)).map((each) => each.split(' ')[0]);
  expect(computed.sort((a, b) => (a < b ? -1 : 1))).toEqual(['2014', '2014-10', '2014-10-24', '2024', '2024-10', DAY]);

  await gdelt.add(slot('2025-03-01'), one(7, '2025-03-01'));
  expect((await run(gdelt.latest)).warnings).toEqual([
    expect.stringContaining('--since 2024-10-22 --until 2025-03-01'),
  ]);
  expect(gdelt.fetched()).toEqual(twice(slot('2025-03-01')));
});

test('a file that is listed before it is served fails no run, and a later run loads it', async () => {
  const { gdelt, run, events } = await start();
  for (const number of [0, 1, 2]) await gdelt.add(slot(DAY, number), one(number));
  const late = { [slot(DAY, 1)]: gdelt.files[slot(DAY, 1)], [slot(DAY, 2)]: gdelt.files[slot(DAY, 2)] };
  for (const name of Object.keys(late)) delete gdelt.files[name];
  const warnings = [expect.stringMatching(`${slot(DAY, 2)} is listed but not served yet.*${slot(DAY, 0)}`)];
  expect(await run(gdelt.latest)).toMatchObject({ warnings, sources: [{ loaded: 1, failed: 0 }] });
  expect(await run(gdelt.latest)).toMatchObject({ warnings, sources: [{ loaded: 0, failed: 0 }] });

  Object.assign(gdelt.files, late);
  expect((await run(gdelt.latest)).warnings).toEqual([]);
  expect(await events()).toBe(3);
});

test('with no earlier file to take, a first run asks again', async () => {
  const { gdelt, run, events } = await start();
  await gdelt.add(slot(DAY), one(1));
  const zip = gdelt.files[slot(DAY)];
  gdelt.files[slot(DAY)] = (_, response) => {
    gdelt.files[slot(DAY)] = zip;
    response.writeHead(404).end();
  };
  await run(gdelt.latest);
  expect(await events()).toBe(1);
});

test('a day that grows frees its earlier copies, and --as-of makes one again', async () => {
  const { gdelt, runtime, run, events } = await start();
  const { lake } = runtime;
  const hashes = [];
  for (let number = 0; number < 4; number++) {
    for (const { path } of await lake.list('superseded')) utimesSync(lake.localPath(path), 0, 0);
    await gdelt.add(slot(DAY, number), one(number));
    await run(gdelt.latest);
    hashes.push((await SourceLog.of(lake, 'events').state()).parts.get(DAY).version.hash);
  }
  expect((await lake.list('staged')).map(({ path }) => path.split('/')[2]).sort()).toEqual(
    [hashes[2], hashes[3]].sort((a, b) => (a < b ? -1 : 1)),
  );
  expect(await all(readSnapshots(runtime, 'events'))).toMatchObject([{ hash: hashes[3], files: 4, rows: 4 }]);

  await runtime.run({ pipeline: 'gdelt', asOf: hashes[1] });
  expect(await events()).toBe(2);
  await run(gdelt.latest);
  expect(await events()).toBe(4);
});

test('a rewritten file is a revision, and pruning frees only what no kept version needs', async () => {
  const { gdelt, runtime, run } = await start();
  await gdelt.add(slot(DAY, 0), one(1));
  await gdelt.add(slot(DAY, 1), one(2, DAY, { articles: 5 }));
  await run();
  await gdelt.add(slot(DAY, 1), one(2, DAY, { articles: 7 }));
  expect((await run()).sources[0]).toMatchObject({ loaded: 1, revised: 1 });
  await gdelt.add(slot(DAY, 2), one(3));
  await run();
  expect(await all((await diffSource(runtime, 'events')).revisions())).toEqual([
    { key: '2', date: DAY, column: 'articles', old: '5', new: '7' },
  ]);

  await prune(runtime, new Date(), false);
  // Three zips and their manifest.
  expect(await runtime.lake.list('raw')).toHaveLength(4);
  // A changed definition reads the day again from those.
  const [source] = pipeline.sources;
  runtime.pipelines = [
    { ...pipeline, sources: [{ ...source, maxRejectedShare: 1, rules: [{ when: 'id = 3', cause: 'no' }] }] },
  ];
  gdelt.fetched();
  await run();
  expect(gdelt.fetched()).toEqual([]);
  expect(await runtime.rows('country-pairs')).toMatchObject([{ events: 2, articles: 8 }]);
});

test("two runs that add to one day at once lose neither's files", async () => {
  const { gdelt, run, events } = await start();
  await Promise.all([0, 1].map((number) => gdelt.add(slot(DAY, number), one(number))));
  await Promise.all([0, 1].map((number) => run({ events: gdelt.url(slot(DAY, number)) })));
  expect(await events()).toBe(2);
});
