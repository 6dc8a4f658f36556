// SeaweedFS takes minutes to build, so this runs only with `weed` on the PATH, or after `services install seaweedfs`.
import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { openLake } from '../../adapters/lakes/s3.ts';
import { commitJournal } from '../../core/catalog/commits.ts';
import { awaitLease, holding } from '../../core/catalog/lease.ts';
import { listRuns } from '../../core/catalog/runs.ts';
import { findOnPath } from '../../core/util/machine.ts';
import { cacheFolder } from '../../services/install/cache.ts';
import { SEAWEEDFS_INSTALLATION } from '../../services/servers/seaweedfs.ts';
import { joinDevServer } from '../../worker/dev-server.ts';
import { newProject } from '../support/cli.ts';
import { lakeContract } from '../support/lake-contract.ts';
import { writeProject } from '../support/project.ts';
import { servePublisher } from '../support/publisher.ts';
import { scratchFolder } from '../support/scratch.ts';
import { SERVICES_TIMEOUT, useServices } from '../support/services.ts';
import { clientOf } from '../support/temporal.ts';

const isInstalled = findOnPath('weed') ?? existsSync(cacheFolder(SEAWEEDFS_INSTALLATION));

(isInstalled ? describe : describe.skip)('a lake on SeaweedFS', () => {
  let env;

  beforeAll(async () => {
    env = await useServices('seaweedfs');
  }, SERVICES_TIMEOUT);

  lakeContract((name) => openLake(`s3://millrace/${name}`, env));

  test('gives a lease to one client at a time', async () => {
    const url = `s3://millrace/${randomUUID()}`;
    const holders = [];
    let inside = 0;
    async function takeTurns() {
      const lake = openLake(url, env);
      for (let turn = 0; turn < 4; turn++) {
        await holding(await awaitLease(lake, 'publish'), undefined, async () => {
          holders.push(++inside);
          await sleep(20);
          inside--;
        });
      }
      await lake.close();
    }
    await Promise.all(Array.from({ length: 4 }, takeTurns));
    expect(holders).toEqual(Array(16).fill(1));
  });

  test('holds whole commits when two workers race through runs of one pipeline', async () => {
    const home = scratchFolder();
    const server = await joinDevServer({ home, namespace: 'default', offline: true, env: process.env, say() {} });
    const shared = {
      ...env,
      MILLRACE_LAKE: `s3://millrace/${randomUUID()}`,
      MILLRACE_CONFIG: writeProject(scratchFolder()),
      TEMPORAL_ADDRESS: server.address,
    };
    const lake = openLake(shared.MILLRACE_LAKE, env);
    const workers = [newProject(shared).start('worker'), newProject(shared).start('worker')];
    try {
      await Promise.all(workers.map((worker) => worker.printed(/Worker ready/)));
      const [client, publisher] = await Promise.all([clientOf(home), servePublisher()]);
      const levels = [1, 2, 3, 4, 5, 6];
      const handles = await Promise.all(
        levels.map((level) => {
          publisher.files[level] = `station,level\nnorth,${level}\nsouth,${level}\n`;
          const args = [{ pipeline: 'river', from: { levels: publisher.url(String(level)) } }];
          return client.workflow.start('runPipeline', { taskQueue: 'millrace', workflowId: `race-${level}`, args });
        }),
      );
      const runs = await Promise.all(handles.map((handle) => handle.result()));
      expect(runs.map(({ state }) => state)).toEqual(levels.map(() => 'succeeded'));
      const events = (await Promise.all(handles.map((handle) => handle.fetchHistory()))).flatMap((each) => each.events);
      const busy = events.flatMap((event) => event.activityTaskCompletedEventAttributes?.identity.split('@')[0] ?? []);
      expect(new Set(busy)).toEqual(new Set(workers.map(({ child }) => String(child.pid))));

      expect(await listRuns(lake)).toHaveLength(levels.length);
      const numbers = (await commitJournal(lake, 'river').entries()).map(({ number }) => number);
      expect(numbers).toEqual(levels.slice(0, numbers.length));
      const user = newProject(shared);
      const versions = await user.json('snapshots', 'levels');
      expect(new Set(versions.map(({ hash }) => hash)).size).toBe(levels.length);
      const [{ level: mean }] = await user.json('show', 'levels');
      expect(await user.json('show', 'river-means')).toEqual(['north', 'south'].map((station) => ({ station, mean })));
    } finally {
      await Promise.all(workers.map((worker) => worker.stop()));
      await Promise.all([lake.close(), server.leave()]);
    }
  }, 600_000);
});
