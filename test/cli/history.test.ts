import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { newProject } from '../support/cli.ts';
import { cases, casesVersion, csvOf, documentedResults, evening, importVersions } from '../support/revised-cases.ts';
import { newRuntime } from '../support/runtime.ts';
import { scratchFile } from '../support/scratch.ts';

const project = newProject();
let runtime;

beforeAll(async () => {
  const pipeline = { name: 'cases', sources: [cases], results: documentedResults };
  const definition = `import { definePipeline } from 'millrace';\nexport default definePipeline(${JSON.stringify(pipeline)});`;
  writeFileSync(join(project.folder, 'pipeline.ts'), definition);
  writeFileSync(join(project.folder, 'millrace.config.json'), '{"pipelines": ["./pipeline.ts"]}');
  runtime = await newRuntime({ env: { MILLRACE_HOME: project.home }, pipelines: [pipeline] });
  await importVersions(runtime, cases, [1, 2, 4].map(casesVersion));
});

test('revisions opens with a summary, and history writes a file', async () => {
  const { stdout } = await project.run('revisions', 'cases', '--within', '0.05', '--where', 'region=north');
  expect(stdout.replace(/ +/g, ' ').split('\n')).toEqual([
    'reported: 2 keys, of which 1 was revised',
    '',
    'for each key least median mean greatest',
    'revisions 0 1 1 2',
    'days until first known 0 0 0 0',
    'days until it stayed within 5% of the latest 0 1.5 1.5 3',
    'change from first to latest, in % of the first 0 +25 +25 +50',
    '',
    'region day revisions first latest min max first_lag settled_lag',
    'north 2024-03-01 2 10 15 10 15 0 3',
    'north 2024-03-02 0 20 20 20 20 0 0',
    '',
  ]);
  await project.run('history', 'cases', '--where', 'ended=removed', '--output', 'gone.csv');
  expect(readFileSync(join(project.folder, 'gone.csv'), 'utf8')).toContain(
    `south,2024-03-01,100,${evening(1)},${evening(2)},removed`,
  );
});

test('show and sql look at the past of a pipeline that has never been published', async () => {
  expect(await project.json('show', 'first-published', '--as-of', '2024-03-01', '--where', 'region=north')).toEqual([
    { region: 'north', day: '2024-03-01', reported: 10, published: evening(1) },
  ]);
  expect(await project.json('sql', 'SELECT sum(reported) AS n FROM cases', '--as-of', '2024-03-02')).toEqual([
    { n: 34 },
  ]);
});

test('diff says why a version is held, and accept publishes it although its file is gone', async () => {
  const fileOf = (...values) =>
    scratchFile(
      'cases.csv',
      csvOf('region,day,reported', values.map((value, at) => `r${at},2024-03-05,${value}`).join(' / ')),
    );
  await runtime.run({ pipeline: 'cases', from: { cases: fileOf(12, 25, 31) } });
  const scaled = fileOf(12_000, 25_000, 31_000, 7000);
  await runtime.run({ pipeline: 'cases', from: { cases: scaled } });
  rmSync(scaled);
  expect((await project.run('diff', 'cases')).stderr).toMatch(
    /Why: .*multiplied by 1,000.*\nRows, if it is accepted: 1 added, 3 revised/,
  );
  await project.run('accept', 'cases');
  expect(await runtime.rows('first-published', { where: { region: 'r3' } })).toMatchObject([{ reported: 7000 }]);
});
