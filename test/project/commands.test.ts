import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually, newProject } from '../support/cli.ts';
import { MEANS, writeProject } from '../support/project.ts';
import { clientOf } from '../support/temporal.ts';

const scheduled = async (project) => (await project.json('schedules')).map(({ pipeline, state }) => [pipeline, state]);

test("help speaks of the user's pipeline alone, and a built-in's command still works", async () => {
  const project = newProject();
  writeProject(project.folder);
  const help = await Promise.all(
    [[], ['run'], ['up'], ['show'], ['diff']].map((words) => project.run(...words, '--help')),
  );
  expect(help[0].stdout).toContain('millrace run river && millrace show river-means');
  expect(help.map(({ stdout }) => stdout).join()).not.toMatch(/covid|italy|gdelt|flights|produce|--top/);
  expect((await project.run('produce', '--count', '3')).stdout).toContain('Sent 3 messages');
});

test("a shadowed built-in's commands say so, and Grafana reads the user's own table", async () => {
  const project = newProject();
  writeProject(project.folder, { names: { pipeline: 'geo', result: 'italy-weekly' } });
  for (const words of [['produce', '--count', '3'], ['bench'], ['show', 'trend-clusters'], ['status', '--sample']])
    expect(await project.attempt(...words)).toMatchObject({ code: 2, stderr: expect.stringContaining('is shadowed') });

  await project.run('grafana', 'out');
  const dashboards = join(project.folder, 'out/dashboards');
  expect(readdirSync(dashboards)).toEqual(['geo.json', 'run-health.json']);
  expect(readFileSync(join(dashboards, 'geo.json'), 'utf8')).toContain('millrace_project_italy_weekly');
});

test('`up` removes the schedules that it finds of unused built-ins, and ends the run that one has started', async () => {
  const project = newProject();
  await project.run('schedules', 'register');
  await project.run('schedules', 'trigger', 'covid');

  // The built-in of this name was registered paused, which the user's own must not inherit.
  writeProject(project.folder, { names: { pipeline: 'reports' } });
  const up = project.start('up', '--port', '0');
  await up.printed(/reports succeeded/);
  expect(await project.json('show', 'river-means')).toEqual(MEANS);
  expect(await scheduled(project)).toEqual([['reports', 'active']]);
  const client = await clientOf(project.home);
  const covidRuns = async () => {
    const states = [];
    for await (const { workflowId, status } of client.workflow.list())
      if (workflowId.startsWith('covid')) states.push(status.name);
    return states;
  };
  await eventually(async () => !(await covidRuns()).includes('RUNNING'));
  expect(await covidRuns()).toEqual(['TERMINATED']);

  // A person can still ask for one by name, and that stands.
  await project.run('schedules', 'resume', 'covid');
  expect(await scheduled(project)).toEqual([
    ['reports', 'active'],
    ['covid', 'active'],
  ]);

  // Once the user's pipeline has another name, its old schedule must not run the built-in.
  writeProject(project.folder);
  await eventually(() => client.schedule.getHandle('millrace-river').describe());
  expect(await scheduled(project)).toEqual([
    ['river', 'active'],
    ['covid', 'active'],
  ]);
  await up.stop();
});
