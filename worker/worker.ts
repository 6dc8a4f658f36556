import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import type { RuntimeOptions } from '@temporalio/worker';
import { createActivities } from '../activities/index.ts';
import { ServiceError } from '../core/errors.ts';
import { withRetries } from '../core/retry.ts';
import { streamingPipelines } from '../core/stream/settings.ts';
import { READERS_A_STREAM } from '../core/steps/stream.ts';
import { PACKAGE_ROOT } from '../core/version.ts';
import type { Runtime } from '../runtime/open.ts';
import { workerSdk } from './sdk.ts';
import type { Temporal } from './temporal.ts';

export const WORKFLOW_BUNDLE: string = join(PACKAGE_ROOT, 'dist', 'workflows.bundle.js');

/** Steps are heavy, and DuckDB uses every core for each, so few run at once. */
const ACTIVITIES_AT_ONCE = 12;

export interface RunningWorker {
  /** Settles when the worker has stopped, by `stop` or by a fault. */
  stopped: Promise<void>;
  /** Running steps are interrupted, and go to another worker or wait for this one's return. */
  stop(): Promise<void>;
}

/** Says which worker is which in the Temporal UI, and lets a command tell whether it has the same settings. */
function workerIdentity({ deployment }: Runtime): string {
  return `${process.pid}@${hostname()}/${deployment}`;
}

let installed = false;

/** Sets up the SDK once for this process. By default it is silent, since a run reports its own failures. */
export function installSdk(options: RuntimeOptions = {}): void {
  if (installed) return;
  installed = true;
  const { Runtime, DefaultLogger } = workerSdk();
  const logging = { filter: { core: 'ERROR', other: 'ERROR' }, forward: {} } as const;
  Runtime.install({
    logger: new DefaultLogger('ERROR', () => undefined),
    shutdownSignals: [],
    ...options,
    telemetryOptions: { logging, ...options.telemetryOptions },
  });
}

/** Temporal has answered this process already, so if it does not now, it is being restarted and worth a minute's wait. */
export async function startWorker(runtime: Runtime, temporal: Temporal, taskQueue: string): Promise<RunningWorker> {
  installSdk();
  const explain = (error: unknown): never => {
    if (!(error instanceof workerSdk().TransportError)) throw error;
    const retryable = /connect|transport|unavailable|cancel|h2 /i.test(error.message);
    throw new ServiceError(`Temporal at ${temporal.connection.address}`, error.message, { retryable, cause: error });
  };
  return withRetries(() => connectWorker(runtime, temporal, taskQueue).catch(explain), {
    attempts: 60,
    longestDelayMs: 1000,
  });
}

async function connectWorker(runtime: Runtime, temporal: Temporal, taskQueue: string): Promise<RunningWorker> {
  const { NativeConnection, Worker } = workerSdk();
  const connection = await NativeConnection.connect(temporal.connection);
  const worker = await Worker.create({
    connection,
    namespace: runtime.settings.temporal.namespace,
    taskQueue,
    identity: workerIdentity(runtime),
    workflowBundle: { code: readFileSync(WORKFLOW_BUNDLE, 'utf8') },
    activities: createActivities(runtime),
    maxConcurrentActivityTaskExecutions:
      ACTIVITIES_AT_ONCE + READERS_A_STREAM * streamingPipelines(runtime.pipelines).length,
    maxCachedWorkflows: 100,
    // A cancellation reaches an activity only with a heartbeat.
    maxHeartbeatThrottleInterval: '2s',
    stickyQueueScheduleToStartTimeout: '3s',
  }).catch(async (error: unknown) => {
    await connection.close();
    throw error;
  });
  const stopped = worker.run().finally(() => connection.close());
  stopped.catch(() => undefined);
  return {
    stopped,
    async stop() {
      if (worker.getState() === 'RUNNING') worker.shutdown();
      await stopped;
    },
  };
}
