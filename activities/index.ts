import { bindSteps } from './bind.ts';
import { BACKFILL_STEPS, IMPORT_STEPS, RUN_STEPS, STREAM_STEPS } from './steps.ts';
import type { Runtime } from '../runtime/open.ts';
import { asActivity } from './as-activity.ts';
import { observeRun } from './observe.ts';

const finish: typeof RUN_STEPS.finish = (context, run, task) => {
  observeRun(run);
  return RUN_STEPS.finish(context, run, task);
};

/** Every activity that a worker offers. */
export async function createActivities(runtime: Runtime): Promise<object> {
  const pipelineSteps = await runtime.builtIns.steps();
  return bindSteps(
    { ...RUN_STEPS, finish, ...BACKFILL_STEPS, ...IMPORT_STEPS, ...STREAM_STEPS, ...pipelineSteps },
    runtime,
    asActivity,
  );
}
