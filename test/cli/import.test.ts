import { join } from 'node:path';
import { listRuns } from '../../core/catalog/runs.ts';
import { openTemporal } from '../../worker/temporal.ts';
import { startWorker } from '../../worker/worker.ts';
import { commitTo, newClone } from '../support/archives.ts';
import { newProject } from '../support/cli.ts';
import { newRuntime } from '../support/runtime.ts';

const HOUR_MS = 3_600_000;
const commit = (hour, text) => ({
  at: new Date(hour * HOUR_MS + 1e12).toISOString(),
  files: { 'data/river.csv': text },
});
const levels = (header, last) => `station,${header}\na,11\nb,12\nc,13\nd,${last}\n`;

test('init drafts from a clone, its import command runs on Temporal, and a long import continues as new', async () => {
  const clone = newClone([commit(0, levels('Pegel', 1)), commit(1, ''), commit(2, levels('level', 2))]);
  const project = newProject();
  const { stdout } = await project.run(
    'init',
    'river',
    '--from',
    clone,
    '--path',
    'data/river.csv',
    '--key',
    'station',
  );
  expect(stdout).toContain('level was "Pegel" until 2001-09-09');
  const command = /^ {2}\S*millrace (import .*)$/m.exec(stdout)![1].split(' ');

  const folder = join(project.folder, 'river');
  const river = newProject({}, { folder });
  const runtime = await newRuntime({
    env: { MILLRACE_HOME: river.home, MILLRACE_CONFIG: join(folder, 'millrace.config.json') },
  });
  // The command joins this server, which saves a start.
  const temporal = await openTemporal(runtime.settings, { say: () => undefined });
  const worker = await startWorker(runtime, temporal, 'test');
  try {
    expect(await river.json(...command, '--dry-run')).toHaveLength(3);
    const imported = await river.run(...command);
    expect(imported.stdout).toMatch(/^History +3 versions, 1 refused; 4 rows added, 1 revised, 0 removed$/m);
    expect(imported.stdout).toMatch(/2001-09-09T02:46:40Z +\w{12} +git:\w{12}:data\/river.csv/);
    expect(imported.stderr).toContain('1 version of river could not be read');

    const more = Array.from({ length: 260 }, (_, at) => commit(at + 3, levels('level', 3 + (at % 2))));
    commitTo(clone, [{ ...more[0], from: 'main^0' }, ...more.slice(1)]);
    const input = { source: 'river', location: clone, path: 'data/river.csv', batchesPerRound: 1 };
    const { workflow } = temporal.client;
    const handle = await workflow.start('import', { taskQueue: 'test', workflowId: 'long', args: [input] });
    expect(await handle.result()).toMatchObject({
      pipeline: 'river',
      import: { added: 260, known: 3, rows: { revised: 261 } },
    });
    const { events } = await workflow.getHandle('long', handle.firstExecutionRunId).fetchHistory();
    expect(events.at(-1).workflowExecutionContinuedAsNewEventAttributes).toBeTruthy();
    // The list of versions stays in the lake.
    expect(JSON.stringify(events).length).toBeLessThan(30_000);
  } finally {
    await worker.stop();
    await temporal.close();
  }
  expect(await listRuns(runtime.lake)).toHaveLength(2);
  expect(await runtime.lake.list('work')).toEqual([]);
}, 200_000);
