import { execFile } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { newProject } from '../support/cli.ts';
import { serveCovid } from '../support/covid.ts';
import { scratchFile } from '../support/scratch.ts';

async function initialised(name, ...flags) {
  const project = newProject();
  const output = await project.run('init', name, ...flags);
  project.env.MILLRACE_CONFIG = join(project.folder, name, 'millrace.config.json');
  const file = join(project.folder, name, 'pipeline.ts');
  return { ...project, output, file, text: readFileSync(file, 'utf8') };
}

const passesItsTest = (folder) =>
  promisify(execFile)(process.execPath, ['--test'], { cwd: folder, env: { ...process.env, NODE_OPTIONS: '' } }).then(
    () => true,
    () => false,
  );

test('a feed as a European spreadsheet saves it is drafted, reported, and runs with nothing installed', async () => {
  const csv =
    'Rainfall\n\nDatum;Größe (mm);Post Code;limit\n25.03.2024;1,5;01067;NA\n25.03.2024;2,5;80331;3\n26.03.2024;3,5;01067;4\n26.03.2024;1,0;80331;5\nSource: made up\n';
  const project = await initialised('Rain Gauge', '--from', scratchFile('rain.csv', Buffer.from(csv, 'latin1')));
  expect(project.output.stdout).toMatch(
    /Format +CSV\nRows +4, in 4 columns\nKey +datum, post_code\n[^]*2024-03-25 +1.5 +01067[^]*line 1 .*Rainfall\n.*line 8 .*Source: made up/,
  );
  expect(project.text).toContain("limit: { type: 'integer', from: ['limit'], nulls: ['NA']");
  await project.run('run', 'rain-gauge', '--direct');
  expect(await project.json('show', 'rain-gauge-rows')).toEqual(await project.json('show', 'rain-gauge'));
  expect((await project.json('show', 'rain-gauge-weekly')).map(Object.values)).toEqual([
    ['01067', '2024-03-25', 2.5, 4, 2, 2],
    ['80331', '2024-03-25', 1.75, 4, 2, 2],
  ]);
  expect(await passesItsTest(join(project.folder, 'Rain Gauge'))).toBe(true);
});

test('dates that can be read in two ways are named, and fail both the run and the generated test', async () => {
  const project = await initialised('rain', '--from', scratchFile('rain.csv', 'day,mm\n01/02/2024,1\n03/02/2024,2\n'));
  expect(project.output.stderr).toContain('Give --date-order dmy or --date-order mdy');
  expect(await project.attempt('run', 'rain', '--direct')).toMatchObject({ code: 1 });
  expect(await passesItsTest(join(project.folder, 'rain'))).toBe(false);
});

test('inside a project, init adds a pipeline', async () => {
  const project = await initialised('river');
  const { stdout } = await project.run(
    'init',
    'river/towns',
    '--from',
    scratchFile('t.json', '[{"名前":"奈良","人口":35}]'),
  );
  expect(stdout).toContain("towns is now one of this project's pipelines");
  expect(existsSync(join(project.folder, 'river/towns/package.json'))).toBe(false);
  await project.run('run', 'towns', '--direct');
  expect(await project.json('show', 'towns')).toEqual([{ 名前: '奈良', 人口: 35 }]);
  await project.run('run', 'river', '--direct');
});

test('a feed with a column a day, at a URL, is drafted with a row a day', async () => {
  const publisher = await serveCovid(14);
  const project = await initialised('covid', '--from', publisher.url('global'));
  expect(project.text).toContain("name: 'my-covid'");
  const places = publisher.files.global.trim().split('\n').length - 1;
  const weeks = await project.json('query', 'my-covid-weekly', publisher.url('global'));
  expect(weeks.reduce((sum, { row_count }) => sum + row_count, 0)).toBe(14 * places);
});

test('a mistake is reported at load, by file and name, and init overwrites nothing', async () => {
  const project = await initialised('river');
  expect(project.text.split('\n').length).toBeLessThan(40);
  expect(await project.attempt('init', 'river')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Nothing was written'),
  });

  for (const [from, to, message] of [
    ["key: ['date',", "key: ['day',", 'source "river" names "day" in key'],
    ['sources: [{', 'sources: [{{', 'pipeline.ts, line 5:'],
    [/river-weekly/g, 'run-health', 'the name "run-health" is Millrace'],
  ]) {
    writeFileSync(project.file, project.text.replace(from, to as string));
    expect(await project.attempt('status')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(message as string),
    });
  }
});

test('a run uses the pipeline file as it is now, though `up` started with an earlier one', async () => {
  const project = await initialised('river');
  const up = project.start('up', '--port', '0');
  await up.printed(/See the results/);
  expect((await project.run('run', 'river')).stderr).not.toContain('does the work itself');

  writeFileSync(project.file, project.text.replace('avg("level")', '7'));
  await project.run('run', 'river');
  expect(new Set((await project.json('show', 'river-weekly')).map((row) => row.mean_level))).toEqual(new Set([7]));
  await up.stop();

  await project.run('grafana', 'grafana');
  const { time } = JSON.parse(readFileSync(join(project.folder, 'grafana/dashboards/river.json'), 'utf8'));
  expect(time).toEqual({ from: '2024-01-01T00:00:00.000Z', to: 'now' });
});

test("a source may share its name with a built-in's stream, and a stream of that name shadows it", async () => {
  const project = await initialised('messages');
  expect(project.text).toContain("name: 'my-messages'");
  writeFileSync(project.file, project.text.replace(/my.messages/g, 'messages'));
  await project.run('run', 'messages', '--direct');
  expect(await project.json('snapshots', 'messages')).toMatchObject([{ rows: 252 }]);

  const stream =
    "stream: { name: 'messages', tables: { seen: { columns: { n: 'integer' }, merge: 'FROM rows' } }, fold() {} },";
  writeFileSync(project.file, project.text.replace('sources: [', `${stream} sources: [`));
  expect(await project.attempt('run', 'geo')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('The built-in pipeline geo is shadowed'),
  });
});
