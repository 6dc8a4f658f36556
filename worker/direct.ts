import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { bindSteps } from '../activities/bind.ts';
import { BACKFILL_STEPS, IMPORT_STEPS, RUN_STEPS, type RunSteps } from '../activities/steps.ts';
import type { ImportInput } from '../core/catalog/import-record.ts';
import type { RunRecord } from '../core/catalog/run-record.ts';
import { findSource } from '../core/define/pipeline.ts';
import type { RunInput } from '../core/plan/run.ts';
import { MillraceError } from '../core/util/errors.ts';
import { withRetries } from '../core/util/retry.ts';
import type { Runtime } from '../runtime/open.ts';
import { importSteps } from '../workflows/import-steps.ts';
import { RETRY_PAUSE } from '../workflows/names.ts';
import { waitingOutRateLimits } from '../workflows/rate-limits.ts';
import { runSteps } from '../workflows/run-steps.ts';
import { newRecord, RunTracker, type Host } from '../workflows/run-tracker.ts';

/** Without Temporal, a wait holds up this process and is lost with it, so a longer one fails the run. */
const LONGEST_WAIT_MS = 15 * 60_000;

export interface Watching {
  /** Cancels the run. */
  signal?: AbortSignal;
  onProgress?: (record: RunRecord) => void;
}

/** Runs the workflow's steps in this process, without Temporal. Nothing resumes it if the process is killed. */
export async function runDirect(runtime: Runtime, input: RunInput, watching: Watching = {}): Promise<RunRecord> {
  return inProcess(runtime, { pipeline: input.pipeline, asOf: input.asOf }, (run) => runSteps(run, input), watching);
}

/** The same for an import. */
export async function importDirect(runtime: Runtime, input: ImportInput, watching: Watching = {}): Promise<RunRecord> {
  const pipeline = findSource(runtime.pipelines, input.source).pipeline.name;
  return inProcess(runtime, { pipeline }, async (run) => void (await importSteps(run, input)), watching);
}

async function inProcess(
  runtime: Runtime,
  start: Pick<RunRecord, 'pipeline' | 'asOf'>,
  body: (run: RunTracker) => Promise<void>,
  { signal: cancelled, onProgress }: Watching,
): Promise<RunRecord> {
  const never = new AbortController().signal;
  let signal = cancelled ?? never;
  const retrying = (attempts: number): RunSteps =>
    bindSteps({ ...RUN_STEPS, ...BACKFILL_STEPS, ...IMPORT_STEPS }, runtime, (call) => {
      signal.throwIfAborted();
      const { firstMs: firstDelayMs, longestMs: longestDelayMs } = RETRY_PAUSE;
      return withRetries(() => call(signal), { attempts, firstDelayMs, longestDelayMs, signal });
    });
  const host: Host = {
    steps: (options) =>
      waitingOutRateLimits(retrying(options.attempts), {
        ...options,
        longestMs: LONGEST_WAIT_MS,
        sleep: (milliseconds) => sleep(milliseconds, undefined, { signal }),
        failure: (message) => new MillraceError(message),
      }),
    isCancellation: () => signal.aborted,
    nonCancellable(work) {
      signal = never;
      return work();
    },
  };
  const run = new RunTracker(host, newRecord({ id: randomUUID(), ...start }));
  const timer = setInterval(() => onProgress?.(run.record), 100);
  return run.runAndRecord(() => body(run)).finally(() => clearInterval(timer));
}
