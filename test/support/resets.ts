import { randomUUID } from 'node:crypto';
import { bindSteps } from '../../activities/bind.ts';
import { RUN_STEPS } from '../../activities/steps.ts';
import { runSteps } from '../../workflows/run-steps.ts';
import { newRecord, RunTracker } from '../../workflows/run-tracker.ts';

/**
 * Runs a pipeline in this process, and gives its record and `resetTo`. That does what Temporal's reset does: it keeps what
 * the steps before the named one returned, and takes the others again. With `failAt`, the first run fails at that step.
 */
export async function resettableRun(runtime, input, { failAt = undefined }: any = {}) {
  const firstStartedAt = new Date().toISOString();
  const outputs = new Map();
  const real = bindSteps(RUN_STEPS, runtime, (call) => call(new AbortController().signal));

  async function run(isKept, fails?) {
    const steps = ({ summary }) =>
      Object.fromEntries(
        Object.entries<any>(real).map(([name, step]) => [
          name,
          async (given) => {
            if (name === fails) throw new Error('The worker was lost.');
            if (isKept(name) && outputs.has(summary)) return structuredClone(outputs.get(summary));
            const output = await step(JSON.parse(JSON.stringify(given)));
            if (!outputs.has(summary)) outputs.set(summary, JSON.parse(JSON.stringify(output)));
            return output;
          },
        ]),
      );
    const host: any = { steps, isCancellation: () => false, nonCancellable: (work) => work() };
    const tracker = new RunTracker(host, newRecord({ id: randomUUID(), pipeline: input.pipeline }), firstStartedAt);
    return tracker.runAndRecord(() => runSteps(tracker, input));
  }

  const order = Object.keys(RUN_STEPS);
  return {
    record: await run(() => false, failAt),
    resetTo: (step) => run((name) => order.indexOf(name) < order.indexOf(step)),
  };
}
