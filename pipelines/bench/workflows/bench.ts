import type { RunSteps } from '../../../activities/steps.ts';
import type { RunRecord } from '../../../core/catalog/run-record.ts';
import { formatCount } from '../../../core/util/text.ts';
import { buildAndPublish, planOf } from '../../../workflows/run-steps.ts';
import { asWorkflow } from '../../../workflows/temporal-host.ts';
import type { BenchSteps } from '../activities/index.ts';
import type { BenchInput } from '../activities/prepare.ts';

/** Takes each measurement alone, in an activity, and then publishes them as the pipeline `bench`. */
export async function runBench(input: BenchInput = {}): Promise<RunRecord> {
  return asWorkflow({ pipeline: 'bench' }, async (tracker) => {
    const run = tracker.record.id;
    const step = <T extends { warnings: string[] }>(summary: string, call: (steps: BenchSteps) => Promise<T>) =>
      // The host's steps are a proxy for any activity that the worker has.
      tracker.step(summary, (steps) => call(steps as RunSteps & BenchSteps));

    const plan = await planOf(tracker, { pipeline: 'bench' });
    const prepared = await step('prepare covid', (steps) => steps.prepareBench({ ...input, run }));
    const { k, seeds, repeats, hasPlaces } = prepared;

    if (hasPlaces)
      await step("time clustering of each month's slopes", (steps) => steps.measureMonths({ run, k, seeds }));
    for (let points = 1000; points <= prepared.points; points *= 10) {
      await step(`time clustering of ${formatCount(points)} points`, (steps) =>
        steps.measurePoints({ run, k, points, repeats }),
      );
    }
    for (const engine of prepared.engines) {
      for (const result of prepared.queries) {
        await step(`time ${result} on ${engine}`, (steps) => steps.measureQuery({ run, result, engine, repeats }));
      }
    }
    if (hasPlaces) await step('time geocoding', (steps) => steps.measureGeocoding({ run, repeats }));

    const { position, report } = await step('collect the measurements', (steps) => steps.collectMeasurements({ run }));
    tracker.record.sources = [report];
    await buildAndPublish(tracker, { pipeline: 'bench' }, plan, [{ position, report }]);
  });
}
