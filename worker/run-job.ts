import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { ServiceError as TemporalServiceError, type WorkflowHandle } from '@temporalio/client';
import { messageOf, ServiceError } from '../core/util/errors.ts';
import { processState } from '../core/util/processes.ts';
import type { Runtime } from '../runtime/open.ts';
import { deploymentOf, pollingWorkers, type PollingWorker } from './deployment.ts';
import { announce, presences } from './presence.ts';
import { newWorkflowId, outcomeOf, privateQueue, progressOf } from './runs.ts';
import type { Temporal } from './temporal.ts';
import { startWorker, type RunningWorker } from './worker.ts';

export interface Job<Progress> {
  workflow: string;
  /** The prefix of the workflow's id. */
  name: string;
  input: unknown;
  /** The input names files on this machine, which a worker elsewhere cannot read. */
  readsLocalFiles?: boolean;
  /** The workflow never ends by itself, so it must not outlive this command even on a shared worker. */
  endless?: boolean;
  /** Cancels the workflow. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  say(this: void, message: string): void;
}

const POLL_MS = 500;
/** After this many unanswered queries in a row, the workers are assumed to be gone. */
const MISSED_QUERIES_BEFORE_TAKEOVER = 2;
const MAX_OUTAGE_MS = 120_000;

export async function runJob<Progress, Outcome>(
  runtime: Runtime,
  temporal: Temporal,
  job: Job<Progress>,
): Promise<Outcome> {
  const { home } = runtime.settings;
  const sharedQueue = runtime.settings.temporal.taskQueue;
  await endAbandonedWorkflows(home, temporal);
  const workflowId = newWorkflowId(job.name);
  const shared = !runtime.secretLocations.size && (await isServed(runtime, temporal, job.readsLocalFiles));
  if (!shared && localDeployments(runtime).some((deployment) => !canWorkFor(runtime, deployment)))
    job.say('The running `up` or `worker` has other settings or pipeline files, so this command does the work itself.');
  const taskQueue = shared ? sharedQueue : privateQueue(sharedQueue, workflowId);
  const withdraw = shared && !job.endless ? undefined : announce(home, { ownWorkflow: workflowId });
  // A private worker is never shut down: it has no work left at the end, and exits with the process.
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
    for (let missed = 0; ;) {
      await sleep(POLL_MS, undefined, { signal: ended.signal });
      const progress = await progressOf<Progress>(handle);
      ended.signal.throwIfAborted();
      if (progress) job.onProgress?.(progress);
      missed = progress ? 0 : missed + 1;
      if (missed >= MISSED_QUERIES_BEFORE_TAKEOVER && !worker) {
        job.say('No worker is answering, so this command takes the work over.');
        worker = startWorker(runtime, temporal, taskQueue);
        await worker;
      }
    }
  };
  const workerFailure = async (): Promise<never> => {
    const running = await worker;
    await running?.stopped;
    return new Promise(() => undefined);
  };
  try {
    const outcome = await Promise.race([
      outcomeAcrossRestarts<Outcome>(temporal, handle),
      watch(),
      workerFailure(),
      temporal.lost,
    ]);
    withdraw?.();
    // On the shared queue it may hold steps of other runs, which a graceful shutdown hands back at once.
    if (shared) await (await worker)?.stop();
    return outcome;
  } finally {
    ended.abort();
  }
}

/** The workflow outlives a restart of Temporal, so the wait for it does too. */
async function outcomeAcrossRestarts<T>({ connection }: Temporal, handle: WorkflowHandle): Promise<T> {
  for (let answeredAt = Date.now(); ; await sleep(POLL_MS)) {
    const askedAt = Date.now();
    try {
      return await outcomeOf<T>(handle);
    } catch (error) {
      if (!(error instanceof TemporalServiceError)) throw error;
      if (Date.now() - askedAt > MAX_OUTAGE_MS / 2 || (await progressOf(handle))) answeredAt = Date.now();
      if (Date.now() - answeredAt > MAX_OUTAGE_MS)
        throw new ServiceError(`Temporal at ${connection.address}`, messageOf(error.cause ?? error), {
          retryable: true,
        });
    }
  }
}

/** The deployments of this home's processes that serve the shared task queue. */
function localDeployments({ settings }: Runtime): string[] {
  return presences(settings.home).flatMap(({ serves, process: id }) =>
    processState(id) !== 'ended' && serves?.taskQueue === settings.temporal.taskQueue ? [serves.deployment] : [],
  );
}

/** A deployment's suffix stands for its own source locations. A command that has none accepts the worker's. */
function canWorkFor(runtime: Runtime, deployment: string): boolean {
  return deployment.startsWith(runtime.deployment);
}

async function isServed(runtime: Runtime, temporal: Temporal, needsThisMachine = false): Promise<boolean> {
  if (!runtime.settings.temporal.address)
    return localDeployments(runtime).some((deployment) => canWorkFor(runtime, deployment));
  const workers = await pollingWorkers(runtime, temporal);
  const deployments = await Promise.all(workers.map((worker) => deploymentOf(runtime, worker)));
  const suits = ({ sharesLake, sharesStream, host }: PollingWorker): boolean =>
    sharesLake !== false && (!needsThisMachine || (host === hostname() && sharesStream !== false));
  return workers.length > 0 && workers.every(suits) && deployments.every((each) => canWorkFor(runtime, each));
}

/** A killed command's workflow has a task queue that nobody will ever serve, and would stay open forever. */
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
