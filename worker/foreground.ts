import type { Runtime } from '../runtime/open.ts';
import type { Job } from './run-job.ts';
import { openTemporal } from './temporal.ts';

/**
 * Runs one workflow to its end. It goes to a running `up` or `worker` that has the same settings. Otherwise this
 * process is its worker, on a task queue of its own, so that it picks up nobody else's work.
 */
export async function runInForeground<Progress, Outcome = Progress>(
  runtime: Runtime,
  job: Job<Progress>,
): Promise<Outcome> {
  // Loading Temporal's SDK takes about as long as starting the embedded server, so the two overlap.
  const load = async () => {
    const jobs = await import('./run-job.ts');
    await runtime.builtIns.steps();
    return jobs;
  };
  const temporal = await openTemporal(runtime.settings, { say: job.say, meanwhile: load });
  try {
    return await (await load()).runJob(runtime, temporal, job);
  } finally {
    await temporal.close();
  }
}
