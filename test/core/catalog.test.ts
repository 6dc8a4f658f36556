import { spawnSync } from 'node:child_process';
import { readdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { FolderLake } from '../../adapters/lakes/folder.ts';
import { trimCommits } from '../../core/catalog/commits.ts';
import { Journal } from '../../core/catalog/journal.ts';
import { awaitLease, holding, tryLease } from '../../core/catalog/lease.ts';
import { SourceLog } from '../../core/catalog/source-log.ts';
import { processId } from '../../core/util/processes.ts';
import { levelsCsv, river } from '../support/levels.ts';
import { newRuntime } from '../support/runtime.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';

const newLake = (folder = scratchFolder()) => new FolderLake(folder, false);

test('a lease has one holder at a time', async () => {
  const lake = newLake();
  const holders = [];
  let inside = 0;
  const contend = async () =>
    holding(await awaitLease(lake, 'job'), undefined, async () => {
      holders.push(++inside);
      await new Promise((resolve) => setTimeout(resolve, 5));
      inside--;
    });
  await Promise.all(Array.from({ length: 12 }, contend));
  expect(holders).toEqual(Array(12).fill(1));
});

test("a dead process's lease is taken at once, and another host's when it has lapsed", async () => {
  const lake = newLake();
  const leave = (name, holder, until) => new Journal(lake, `leases/${name}`).create(1, { holder, until });
  await leave('dead', processId(spawnSync(process.execPath, ['-v']).pid), Date.now() + 1e6);
  await leave('held', { host: 'elsewhere', pid: 1 }, Date.now() + 1e6);
  await leave('lapsed', { host: 'elsewhere', pid: 1 }, Date.now() - 1);
  const leases = await Promise.all(['dead', 'held', 'lapsed'].map((name) => tryLease(lake, name)));
  expect(leases.map(Boolean)).toEqual([true, false, true]);
  await Promise.all(leases.map(async (lease) => lease?.release()));
});

test('a source log loses no entry between writers, and gives the state at any position to a new reader', async () => {
  const folder = scratchFolder();
  const write = async (writer) => {
    const log = SourceLog.of(newLake(folder), 'feed');
    for (let at = 0; at < 40; at++)
      await log.update(() => ({ parts: [{ version: { partition: `${writer}${at}` }, staged: { notes: [] } }] }) as any);
  };
  await Promise.all(['a', 'b', 'c'].map(write));
  const reader = SourceLog.of(newLake(folder), 'feed');
  expect(await reader.lastPosition()).toBe(120);
  for (const position of [101, 49, 50, 120, 0]) expect((await reader.state(position)).parts.size).toBe(position);
});

test('old releases go with the files that only they used', async () => {
  const runtime = await newRuntime({ pipelines: [river] });
  for (let level = 0; level < 12; level++)
    await runtime.run({ pipeline: 'river', from: { levels: scratchFile('levels.csv', levelsCsv({ pond: [level] })) } });
  const releases = join(runtime.lake.address, 'releases/river');
  for (const name of readdirSync(releases)) utimesSync(join(releases, name), 0, 0);
  await trimCommits(runtime.lake, 'river');
  expect([readdirSync(releases).length, (await runtime.lake.list('results')).length]).toEqual([10, 10]);
  const other = await newRuntime({ pipelines: [river], env: { MILLRACE_LAKE: runtime.lake.address } });
  expect(await other.rows('station-means')).toEqual([{ station: 'pond', mean: 11 }]);
});
