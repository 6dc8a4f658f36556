import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { makeSample } from '../../activities/make-sample.ts';
import { SAMPLES } from '../../pipelines/samples.ts';
import { prepareSample } from '../../runtime/sample.ts';
import { newRuntime } from '../support/runtime.ts';
import { scratchFolder } from '../support/scratch.ts';
import { serveWeb } from '../support/web.ts';

const home = scratchFolder();
let runtime;

beforeAll(async () => {
  await prepareSample(home, SAMPLES.starter);
  runtime = await newRuntime({ env: { MILLRACE_HOME: home } });
});

test.each([
  ['reports', 'daily', 'region-daily', { country: 'US', state: 'Illinois' }, 60],
  ['gdelt', 'events', 'country-pairs', { actor1: 'USA', actor2: 'CHN' }, 28],
  ['flights', 'flights', 'airport-carriers', { origin: 'ATL' }, 10],
])(
  'a run of %s makes up its files, and fills the chart that its page opens on',
  async (pipeline, source, result, place, rows) => {
    expect(existsSync(join(home, 'made-up', source))).toBe(false);
    expect(await runtime.run({ pipeline })).toMatchObject({ warnings: [], sources: [{ rejected: 0, failed: 0 }] });
    const isThere = (row) => Object.entries(place).every(([column, value]) => row[column] === value);
    expect((await runtime.rows(result)).filter(isThere)).toHaveLength(rows);
  },
);

test("a download's name says that it is made up", async () => {
  const { ask } = await serveWeb(runtime);
  expect((await ask('/api/results/top-airports?format=csv')).headers).toMatchObject({
    'content-disposition': 'attachment; filename="made-up-sample-top-airports.csv"',
    'x-millrace-sample': 'made-up',
  });
});

test('a run of geo sends and counts its messages, and a second run sends none', async () => {
  await runtime.run({ pipeline: 'geo' });
  const cells = await runtime.rows('grid-counts');
  expect(cells.length).toBeGreaterThan(50);
  await runtime.run({ pipeline: 'geo' });
  expect(await runtime.rows('grid-counts')).toEqual(cells);
});

test('a real home gets no made-up data, even from a worker that is asked for it', async () => {
  const real = await newRuntime();
  await expect(makeSample(real, { pipeline: 'geo' }, { warn() {} })).rejects.toThrow('no made-up sample');
  expect((await real.attempt({ pipeline: 'geo' })).steps.map(({ name }) => name)).not.toContain('make up the sample');
});
