import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { WorkflowHandle } from '@temporalio/client';
import { messageOf, ServiceError } from '../core/errors.ts';
import type { Runtime } from '../runtime/open.ts';
import { announce, presences } from './presence.ts';
import { newWorkflowId, outcomeOf, progressOf } from './runs.ts';
import { clientSdk, loadSdk } from './sdk.ts';
import { openTemporal, type Temporal } from './temporal.ts';
import { startWorker, type RunningWorker } from './worker.ts';

export interface Job<Progress> {
  workflow: string;
  /** Starts the workflow's id. */
  name: string;
  input: unknown;
  /** The input names files on this machine, which a worker elsewhere cannot read. */
  readsLocalFiles?: boolean;
  /** The workflow never ends by itself, so it must not outlive this command even on another's worker. */
  endless?: boolean;
  /** Cancels the workflow. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  say(this: void, message: string): void;
}

const POLL_MS = 500;
/** A worker's long poll lasts a minute, so one that was seen longer ago than this is gone. */
const POLLER_AGE_MS = 70_000;
/** After this many unanswered queries in a row, the workers are taken to be gone. */
const SILENCES_BEFORE_TAKEOVER = 2;
const TEMPORAL_AWAY_MS = 120_000;

/**
 * Runs one workflow to its end. It goes to a running `up` or `worker` that has the same settings. Otherwise this
 * process is its worker, on a task queue of its own, so that it picks up nobody else's work.
 */
export async function runInForeground<Progress, Outcome = Progress>(
  runtime: Runtime,
  job: Job<Progress>,
): Promise<Outcome> {
  const temporal = await openTemporal(runtime.settings, { say: job.say, meanwhile: loadSdk });
  try {
    return await runOn(runtime, temporal, job);
  } finally {
    await temporal.close();
  }
}

async function runOn<Progress, Outcome>(runtime: Runtime, temporal: Temporal, job: Job<Progress>): Promise<Outcome> {
  const {
    home,
    temporal: { taskQueue: sharedQueue },
  } = runtime.settings;
  await endAbandonedWorkflows(home, temporal);
  const workflowId = newWorkflowId(job.name);
  const shared = !runtime.secretLocations.size && (await isServed(runtime, temporal, job.readsLocalFiles));
  if (!shared && servers(runtime).some((deployment) => deployment !== runtime.deployment))
    job.say('The running `up` or `worker` has other settings or pipeline files, so this command does the work itself.');
  const taskQueue = shared ? sharedQueue : `${sharedQueue}-${workflowId}`;
  const withdraw = shared && !job.endless ? undefined : announce(home, { ownWorkflow: workflowId });
  // It is not stopped in order: it has no work left by then, and goes with the process.
  let worker: Promise<RunningWorker> | undefined = shared ? undefined : startWorker(runtime, temporal, taskQueue);
  const [handle] = await Promise.all([
    temporal.client.workflow.start(job.workflow, { taskQueue, workflowId, args: [job.input] }),
    worker,
  ]);

  const cancel = (): void => void handle.cancel().catch(() => undefined);
  if (job.signal?.aborted) cancel();
  job.signal?.addEventListener('abort', cancel);

  const ended = new AbortController();
  const watch = async (): Promise<never> => {
    for (let silences = 0; ;) {
      await sleep(POLL_MS, undefined, { signal: ended.signal });
      const progress = await progressOf<Progress>(handle);
      ended.signal.throwIfAborted();
      if (progress) job.onProgress?.(progress);
      silences = progress ? 0 : silences + 1;
      if (silences >= SILENCES_BEFORE_TAKEOVER && !worker) {
        job.say('No worker is answering, so this command takes the work over.');
        worker = startWorker(runtime, temporal, taskQueue);
        await worker;
      }
    }
  };
  const workerFault = async (): Promise<never> => {
    await (
      await worker
    )?.stopped;
    return new Promise(() => undefined);
  };
  try {
    const outcome = await Promise.race([
      patientOutcome<Outcome>(temporal, handle),
      watch(),
      workerFault(),
      temporal.lost,
    ]);
    withdraw?.();
    // On the shared queue it may hold steps of other runs, which an orderly stop hands back at once.
    if (shared) await (await worker)?.stop();
    return outcome;
  } finally {
    ended.abort();
  }
}

/** The workflow outlives a restart of Temporal, so the wait for it does too. */
async function patientOutcome<T>({ connection }: Temporal, handle: WorkflowHandle): Promise<T> {
  for (let answeredAt = Date.now(); ; await sleep(POLL_MS)) {
    const askedAt = Date.now();
    try {
      return await outcomeOf<T>(handle);
    } catch (error) {
      if (!(error instanceof clientSdk().ServiceError)) throw error;
      if (Date.now() - askedAt > TEMPORAL_AWAY_MS / 2 || (await progressOf(handle))) answeredAt = Date.now();
      if (Date.now() - answeredAt > TEMPORAL_AWAY_MS)
        throw new ServiceError(`Temporal at ${connection.address}`, messageOf(error.cause ?? error), {
          retryable: true,
        });
    }
  }
}

/** The deployments of this home's processes that serve the shared task queue. */
function servers({ settings }: Runtime): string[] {
  return presences(settings.home).flatMap(({ serves, ended }) =>
    !ended && serves?.taskQueue === settings.temporal.taskQueue ? [serves.deployment] : [],
  );
}

async function isServed(runtime: Runtime, { client }: Temporal, onThisHostOnly = false): Promise<boolean> {
  const { settings, deployment } = runtime;
  const { address, namespace, taskQueue } = settings.temporal;
  if (!address) return servers(runtime).includes(deployment);
  const { pollers } = await client.workflowService
    .describeTaskQueue({ namespace, taskQueue: { name: taskQueue } })
    .catch((error: unknown) => {
      throw new ServiceError(`Temporal at ${address}`, messageOf(error), { retryable: false });
    });
  const recent = pollers.filter(
    ({ lastAccessTime }) => Number(lastAccessTime?.seconds) * 1000 > Date.now() - POLLER_AGE_MS,
  );
  const suits = `${onThisHostOnly ? `@${hostname()}` : ''}/${deployment}`;
  return recent.length > 0 && recent.every(({ identity }) => identity?.endsWith(suits));
}

/** A killed command's workflow has a task queue that nobody will ever serve, and would stay open for good. */
export async function endAbandonedWorkflows(home: string, { client }: Temporal): Promise<void> {
  for (const presence of presences(home).filter(({ ended }) => ended)) {
    if (presence.ownWorkflow)
      await client.workflow
        .getHandle(presence.ownWorkflow)
        .terminate('The command that ran it was killed.')
        .catch(() => undefined);
    presence.forget();
  }
}
