import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runDirect } from '../../worker/direct.ts';
import { eventually, newProject } from '../support/cli.ts';
import { editFile, newLiveProject } from '../support/live.ts';
import { MEANS, writeProject } from '../support/project.ts';
import { clientOf } from '../support/temporal.ts';
import { serveWeb } from '../support/web.ts';

const MAXIMA = [
  { station: 'north', mean: 3 },
  { station: 'south', mean: 5 },
];
const SQL = /sql: '.*'/;
const sqlOf = async (live) => (await live.refresh()).pipelines[0].results[0].sql;

function addPipeline(folder: string, name: string) {
  const text = readFileSync(join(folder, 'pipeline.ts'), 'utf8');
  writeFileSync(join(folder, `${name}.ts`), text.replaceAll('river', name).replace(/levels(?!\.)/g, `${name}levels`));
  editFile(folder, 'millrace.config.json', ']', `, "./${name}.ts"]`);
}

test.each([
  ['imports', "import text from './means.sql';"],
  [
    'reads',
    "import { readFileSync } from 'fs'; const text = readFileSync(new URL('means.sql', import.meta.url), 'utf8');",
  ],
  [
    'awaits',
    "import fs from 'node:fs'; const text = await fs.promises.readFile(new URL('means.sql', import.meta.url), 'utf8');",
  ],
])('an edit to a file that the pipeline %s is taken up, and makes another deployment', async (_, code) => {
  const { live, runtime, folder } = await newLiveProject({
    prepare(folder) {
      writeFileSync(join(folder, 'means.sql'), 'SELECT 1');
      editFile(folder, 'pipeline.ts', SQL, 'sql: text');
      editFile(folder, 'pipeline.ts', /^/, code);
    },
  });
  expect(await live.refresh()).toBe(runtime);
  writeFileSync(join(folder, 'means.sql'), 'SELECT 2');
  expect(await sqlOf(live)).toBe('SELECT 2');
  expect(live.deployment).not.toBe(runtime.deployment);

  renameSync(join(folder, 'means.sql'), join(folder, 'away.sql'));
  expect([await sqlOf(live), live.notices]).toEqual(['SELECT 2', [expect.stringContaining('means.sql')]]);
  writeFileSync(join(folder, 'means.sql'), 'SELECT 1');
  expect([await sqlOf(live), live.notices, live.deployment]).toEqual(['SELECT 1', [], runtime.deployment]);
});

test('a file that does not load keeps its last good definition, says so once, and holds back no other', async () => {
  const { live, folder, logged } = await newLiveProject({ prepare: (folder) => addPipeline(folder, 'lake') });
  const good = readFileSync(join(folder, 'lake.ts'), 'utf8');
  const names = async () => (await live.refresh()).pipelines.flatMap(({ name, file }: any) => (file ? name : []));
  for (const [text, cause] of [
    [good.slice(0, 200), /lake.ts, line \d/],
    ['', /lake.ts: it needs `export default/],
    [good.replace("key: ['station']", "key: ['place']"), /names "place" in key/],
  ] as const) {
    writeFileSync(join(folder, 'lake.ts'), text);
    expect(await names()).toEqual(['river', 'lake']);
    expect([live.deployment, ...live.notices]).toEqual(['outdated', expect.stringMatching(cause)]);
  }
  writeFileSync(join(folder, 'millrace.config.json'), '{ "pipelines": [');
  editFile(folder, 'pipeline.ts', 'avg(', 'max(');
  expect(await sqlOf(live)).toContain('max(');
  rmSync(join(folder, 'millrace.config.json'));
  expect(await names()).toEqual(['river', 'lake']);
  expect(logged.filter((line) => /^warn: .*last good definition.*"place"/s.test(line))).toHaveLength(1);

  writeFileSync(join(folder, 'millrace.config.json'), '{ "pipelines": ["./pipeline.ts"] }');
  expect([await names(), live.notices]).toEqual([['river'], []]);
});

test('settings are taken up, and those that need a restart are named', async () => {
  const { live, runtime, folder } = await newLiveProject();
  const config = { sources: { levels: 'other.csv' }, scheduleTime: '07:00', lake: 'other', taskQueue: 'other' };
  writeProject(folder, { config });
  expect(await live.refresh()).toMatchObject({
    locations: { levels: join(folder, 'other.csv') },
    settings: { schedule: { time: '07:00' }, lake: runtime.settings.lake, temporal: { taskQueue: 'millrace' } },
  });
  expect(live.notices).toEqual([expect.stringMatching(/^Restart .* "lake", "taskQueue" in/)]);

  writeProject(folder, { config: { sources: { level: 'other.csv' } } });
  expect((await live.refresh()).locations).toEqual({ levels: join(folder, 'other.csv') });
  expect(live.notices).toEqual([expect.stringContaining('Unknown source "level"')]);
});

test("the web app serves the edit, with no answer kept from before, also once it takes a built-in's name", async () => {
  const { live, runtime, folder } = await newLiveProject();
  await runtime.run({ pipeline: 'river' });
  const { ask } = await serveWeb(runtime, { port: 0, live } as any);
  const rows = async (path) => (await ask(`/api/results/${path}`)).body;
  const edited = async (edit) => {
    const { edition } = (await ask('/api/status')).body;
    edit();
    await eventually(async () => (await ask('/api/status')).body.edition !== edition);
  };
  expect(await rows('river-means?asOf=2999-01-01')).toEqual(MEANS);
  await edited(() => editFile(folder, 'pipeline.ts', 'avg(', 'max('));
  expect(await rows('river-means?asOf=2999-01-01')).toEqual(MAXIMA);

  await edited(() => writeProject(folder, { names: { source: 'events', result: 'italy-weekly' } }));
  await runDirect(live.current, { pipeline: 'river' });
  expect(await rows('italy-weekly')).toEqual(MEANS);
  expect(await runtime.lake.list('sources/events')).toEqual([]);
  expect(await runtime.lake.list('project/sources/events')).toHaveLength(1);
});

test('a running `up` runs, schedules and hands over by the files as they are now', async () => {
  const project = newProject();
  const { folder } = project;
  writeProject(folder);
  const up = project.start('up', '--port', '0');
  await up.printed(/river succeeded/);
  const [, url] = await up.printed(/Web app +(\S+)/);
  const get = async (path): Promise<any> => (await fetch(`${url}/api/${path}`)).json();
  const client = await clientOf(project.home);
  const schedule = (name) => client.schedule.getHandle(`millrace-${name}`);
  const scheduledRun = async () => {
    const before = (await schedule('river').describe()).info.recentActions.length;
    await schedule('river').trigger('ALLOW_ALL');
    const { action } = await eventually(async () => (await schedule('river').describe()).info.recentActions[before]);
    return client.workflow.getHandle(action.workflow.workflowId).result();
  };

  editFile(folder, 'pipeline.ts', 'avg(', 'max(');
  await scheduledRun();
  expect(await get('results/river-means')).toEqual(MAXIMA);

  editFile(folder, 'pipeline.ts', 'panels:', 'panels');
  expect((await scheduledRun()).warnings).toEqual([expect.stringMatching(/last good definition.*pipeline.ts, line/)]);
  expect(await get('results/river-means')).toEqual(MAXIMA);
  await up.printed(/warning: An edit does not load.*pipeline.ts, line/);
  expect((await get('status')).notices).toHaveLength(1);

  writeProject(folder, { extra: "schedule: { cron: '0 99 * * *' }" });
  await up.printed(/warning: The schedule of river was refused/);
  expect((await project.run('status')).stderr).toContain('The schedule of river was refused');
  editFile(folder, 'pipeline.ts', '0 99', '0 9');
  addPipeline(folder, 'lake');
  await up.printed(/lake succeeded/);
  await eventually(() => schedule('lake').describe());
  expect((await schedule('river').describe()).action.memo?.when).toBe('0 9 * * * UTC');

  await project.run('run', 'river');
  expect(await get('results/river-means')).toEqual(MEANS);
  const [{ workflow }] = await get('runs?pipeline=river');
  expect((await client.workflow.getHandle(workflow.id).describe()).taskQueue).toBe('millrace');

  writeProject(folder, { extra: 'schedule: false' });
  const isGone = (name) =>
    schedule(name)
      .describe()
      .then(
        () => false,
        (error) => error.name === 'ScheduleNotFoundError',
      );
  await eventually(async () => (await isGone('river')) && isGone('lake'));
  expect((await up.stop()).code).toBe(0);
});
