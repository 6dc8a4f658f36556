import { bindSteps, RUN_STEPS } from '../core/steps/index.ts';
import { STREAM_STEPS } from '../core/steps/stream.ts';
import type { Runtime } from '../runtime/open.ts';
import { asActivity } from './as-activity.ts';
import { BENCH_STEPS } from './bench/index.ts';
import { observeRun } from './observe.ts';

const finish: typeof RUN_STEPS.finish = (context, run, task) => {
  observeRun(run);
  return RUN_STEPS.finish(context, run, task);
};

/** Every activity that a worker offers. */
export function createActivities(context: Runtime): object {
  return bindSteps({ ...RUN_STEPS, finish, ...STREAM_STEPS, ...BENCH_STEPS }, context, asActivity);
}
