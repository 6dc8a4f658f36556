import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { covidSample } from '../../pipelines/covid/sample.ts';
import { runningRuns } from '../../worker/runs.ts';
import { newProject } from '../support/cli.ts';
import { scratchFile } from '../support/scratch.ts';
import { clientOf } from '../support/temporal.ts';

test('bench measures, prints and publishes, and leaves covid alone', async () => {
  let asked = 0;
  let running;
  const geocoder = createServer((_, response) => void answer(response));
  async function answer(response) {
    running ??= await runningRuns(await clientOf(project.home));
    response.end(JSON.stringify({ countryCode: asked++ ? 'IT' : '' }));
  }
  await once(geocoder.listen(0, '127.0.0.1').unref(), 'listening');
  const project = newProject({
    MILLRACE_GEOCODER_KEY: 'test',
    MILLRACE_GEOCODER: `bigdatacloud+http://127.0.0.1:${geocoder.address().port}`,
  });
  const file = scratchFile('global.csv', covidSample({ days: 60 }).global);

  const counts = ['--repeats', '2', '--seeds', '6', '--points', '1000'];
  const { stdout, stderr } = await project.run('bench', '--from', `global=${file}`, '--top', '20', ...counts);
  geocoder.close();

  expect(stderr).toContain('No --from italy=');
  expect(stdout).toMatch(/^machine +.*core/m);
  expect(stdout).toMatch(/^--repeats +2$/m);
  expect(stdout).toMatch(/^ml-kmeans +\d+\./m);
  expect(stdout).toMatch(/^ +1000 +library +2 /m);
  expect(stdout).toMatch(/^trend-clusters +duckdb +60 +2 /m);
  expect(stdout).toMatch(/^polygons +(\d+) +\1 +2 /m);
  expect(stdout).toMatch(/^bigdatacloud +5 +4 +1 /m);
  expect(stderr).toContain('lloyd is the naive');
  expect(asked).toBe(5);
  expect(running).toMatchObject([{ pipeline: 'bench', state: 'running' }]);

  const [months, clusters] = await Promise.all([
    project.json('show', 'bench-months'),
    project.json('query', 'trend-clusters', file, '--top', '20'),
  ]);
  const optima = new Map(clusters.map(({ month, wssse }) => [month, wssse]));
  expect(months).toHaveLength(3 * optima.size);
  for (const row of months) {
    expect(row).toMatchObject({ points: 20, runs: 6, optimum: optima.get(row.month) });
    expect(row.gap).toBeCloseTo(row.wssse / row.optimum - 1, 9);
    expect(row.optimal_share === 1).toBe(row.gap < 1e-9);
  }
  expect(months.some(({ gap }) => gap > 0.01)).toBe(true);

  const lake = readdirSync(join(project.home, 'lake'), { recursive: true }).map(String);
  expect(lake.filter((path) => /global|covid/.test(path))).toEqual([]);
});

test.each([
  [['--repeats', '0'], '"repeats" takes a whole number'],
  [['--from', 'world=x.csv'], 'Choose from: italy, global'],
])('bench %j is wrong usage', async (flags, message) => {
  expect(await newProject().attempt('bench', ...flags)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(message),
  });
});
