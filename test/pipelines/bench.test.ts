import { benchPanels } from '../../pipelines/bench/panels.ts';
import { newRuntime } from '../support/runtime.ts';
import { scratchFile } from '../support/scratch.ts';

test('one pause moves no time that a chart draws', async () => {
  const subjects = { months: '2020-03', scaling: '10', queries: 'weekly', geocoding: 'polygons' };
  const lines = Object.entries(subjects).flatMap(([suite, subject]) =>
    [1, 900, 2].map((milliseconds, at) => `${suite},${subject},exact,${at + 1},1,${milliseconds},1,5,1,\n`),
  );
  const header = 'suite,subject,method,run,size,milliseconds,iterations,wssse,found,fact\n';
  const runtime = await newRuntime();
  await runtime.run({
    pipeline: 'bench',
    from: { measurements: scratchFile('measurements.csv', header + lines.join('')) },
  });
  const timed = benchPanels.filter(({ unit, y }: any) => unit === 'milliseconds' && y !== 'cold_ms');
  const drawn = timed.map(async ({ result, y }: any) => (await runtime.rows(result))[0][y]);
  expect(await Promise.all(drawn)).toEqual([2, 2, 2, 2]);
});
