import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { Worker } from '@temporalio/worker';
import { PACKAGE_ROOT } from '../../core/util/version.ts';
import { installSdk, WORKFLOW_BUNDLE } from '../../worker/worker.ts';
import { newProject } from '../support/cli.ts';

const FIXTURES = join(PACKAGE_ROOT, 'test/compatibility/fixtures');

describe.each(readdirSync(FIXTURES))('what %s stored', (name) => {
  const read = (file) => readFileSync(join(FIXTURES, name, file));

  test('opens whole, rebuilds from its old versions, and goes on from its checkpoints', async () => {
    const project = newProject();
    mkdirSync(project.home);
    execFileSync('tar', ['-xzf', '-', '-C', project.home], { input: read('home.tar.gz') });
    const answers = JSON.parse(read('answers.json').toString());
    const answerTo = (...command) => answers.find((each) => each.command.join() === command.join()).rows;
    // Format 2 left an imported version's rejected rows out of its `rows`, which count them for every version now.
    const withRejected = (row) =>
      row.url.endsWith('.csv') && row.url.startsWith('/') ? { ...row, rows: row.rows + row.rejected } : row;
    for (const { command, rows } of answers)
      expect(await project.json(...command)).toMatchObject(
        name === 'format-2' && command[0] === 'snapshots' ? rows.map(withRejected) : rows,
      );

    await project.run('run', 'covid', '--direct', '--as-of', answerTo('snapshots', 'italy').at(-1).hash, '--top', '3');
    expect(await project.json('show', 'italy-weekly')).toMatchObject(answerTo('show', 'italy-weekly'));
    await project.run('stream', 'geo', '--until-idle');
    expect(await project.json('show', 'grid-counts')).toMatchObject(
      answerTo('show', 'grid-counts').map((row) => ({ ...row, count: row.count + 1 })),
    );
  });

  test("replays on today's workflows, of which it has every kind", async () => {
    const histories = JSON.parse(gunzipSync(read('histories.json.gz')).toString());
    const kinds = histories.map(
      ({ history }) => history.events[0].workflowExecutionStartedEventAttributes.workflowType.name,
    );
    expect(new Set(kinds).size).toBeGreaterThanOrEqual(5);

    installSdk();
    const outcomes = [];
    const replays = Worker.runReplayHistories({ workflowBundle: { codePath: WORKFLOW_BUNDLE } }, histories);
    for await (const { workflowId, error } of replays) outcomes.push({ workflowId, error: error?.message });
    expect(outcomes).toEqual(histories.map(({ workflowId }) => ({ workflowId })));
  });
});
