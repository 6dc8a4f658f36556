// Tells whether the workers of a deployment share this process's lake and stream. Equal settings do not prove that, since
// two containers can each have a folder of the same name. So each worker registers in its lake, and shows the
// registration's name in its identity on Temporal.
import { hostname } from 'node:os';
import { posix } from 'node:path';
import { createDocument } from '../core/catalog/documents.ts';
import { Journal } from '../core/catalog/journal.ts';
import { messageOf, ServiceError, UsageError } from '../core/util/errors.ts';
import { fingerprint } from '../core/util/hash.ts';
import { processState } from '../core/util/processes.ts';
import { homeId } from '../runtime/home.ts';
import type { Runtime } from '../runtime/open.ts';
import type { Temporal } from './temporal.ts';

export interface PollingWorker {
  identity: string;
  host: string;
  /** Both are undefined for a worker that is not registered, or while the lake is down. */
  sharesLake?: boolean;
  sharesStream?: boolean;
}

const REGISTRY = 'workers';
const IDENTITY = /^(?<pid>\d+)@(?<host>[^/]*)\/(?:(?<registration>[^/]+)\/)?(?<deployment>[^/]+)$/;
/** A worker's long poll lasts a minute, so one that was seen longer ago than this is gone. */
const POLLER_AGE_MS = 70_000;

/** A configured stream can have several addresses, so those are not compared. */
function streamId({ settings }: Runtime): string {
  return settings.stream ? 'configured' : homeId(settings.home);
}

export function sharesStream(runtime: Runtime, registration: string): boolean {
  return registration.startsWith(`${streamId(runtime)}-`);
}

/** An embedded stream can be read only in its own home, so on a shared Temporal it has a task queue of its own. */
export function streamQueue({ settings: { temporal, stream, home } }: Runtime): string {
  return temporal.address && !stream ? `${temporal.taskQueue}-${homeId(home)}` : temporal.taskQueue;
}

/** A worker can start while its lake is down, and is then not checked. */
function unlessLakeIsDown(error: unknown): undefined {
  if (!(error instanceof ServiceError)) throw error;
}

async function register(runtime: Runtime): Promise<string> {
  const { lake, settings } = runtime;
  const name = `${streamId(runtime)}-${fingerprint([homeId(settings.home), lake.address]).slice(0, 8)}`;
  await createDocument(lake, `${REGISTRY}/${name}.json`, { host: hostname(), home: settings.home });
  return name;
}

/** Of all the workers that have ever served this lake. */
export async function registrations({ lake }: Runtime): Promise<string[] | undefined> {
  const files = await lake.list(REGISTRY).catch(unlessLakeIsDown);
  return files?.filter(({ path }) => posix.dirname(path) === REGISTRY).map(({ path }) => posix.basename(path, '.json'));
}

/** The worker's name in Temporal and its UI. A worker of the shared task queue is registered first. */
export async function workerIdentity(runtime: Runtime, taskQueue: string): Promise<string> {
  const shared = taskQueue === runtime.settings.temporal.taskQueue;
  const registration = shared ? await register(runtime).catch(unlessLakeIsDown) : undefined;
  return [`${process.pid}@${hostname()}`, registration, runtime.deployment].filter(Boolean).join('/');
}

const editsFolder = (identity: string): string => `${REGISTRY}/edited/${fingerprint(identity)}`;

/**
 * A worker keeps its identity through an edit, so it notes in the lake which deployment it has become. Without
 * `deployment`, the note is removed.
 */
export async function noteDeployment({ lake }: Runtime, identity: string, deployment?: string): Promise<void> {
  const journal = new Journal<{ deployment: string }>(lake, editsFolder(identity));
  const write = async (): Promise<unknown> =>
    deployment ? journal.create((await journal.lastNumber()) + 1, { deployment }) : lake.remove(editsFolder(identity));
  await write().catch(unlessLakeIsDown);
}

/** The deployment that a worker has now: the last that it has noted, or else the one that it started with. */
export async function deploymentOf({ lake }: Runtime, { identity }: PollingWorker): Promise<string> {
  const last = await new Journal<{ deployment: string }>(lake, editsFolder(identity)).last().catch(unlessLakeIsDown);
  return last?.value.deployment ?? IDENTITY.exec(identity)?.groups?.deployment ?? '';
}

/** The workers that serve the shared task queue now. */
export async function pollingWorkers(runtime: Runtime, { client, connection }: Temporal): Promise<PollingWorker[]> {
  const { namespace, taskQueue } = runtime.settings.temporal;
  const { pollers } = await client.workflowService
    .describeTaskQueue({ namespace, taskQueue: { name: taskQueue } })
    .catch((error: unknown) => {
      throw new ServiceError(`Temporal at ${connection.address}`, messageOf(error), { retryable: false });
    });
  const recent = pollers.filter(
    ({ lastAccessTime }) => Number(lastAccessTime?.seconds) * 1000 > Date.now() - POLLER_AGE_MS,
  );
  const registered = recent.length ? await registrations(runtime) : [];
  return recent.flatMap((poller): PollingWorker | [] => {
    const identity = poller.identity ?? '';
    const { pid, host = '', registration } = IDENTITY.exec(identity)?.groups ?? {};
    // Temporal goes on listing a worker that has stopped.
    if (pid && host === hostname() && processState({ host, pid: Number(pid) }) === 'ended') return [];
    if (!registration || !registered) return { identity, host };
    return {
      identity,
      host,
      sharesLake: registered.includes(registration),
      sharesStream: sharesStream(runtime, registration),
    };
  });
}

export function otherLakeError({ lake, settings }: Runtime, { host }: PollingWorker): UsageError {
  return new UsageError(
    `The worker on ${host} serves the task queue ${settings.temporal.taskQueue}, but its lake is not this one (${lake.address}). ` +
      'Give both the same MILLRACE_LAKE: HDFS, S3 or a folder that they share. For a separate deployment, set MILLRACE_TASK_QUEUE. ' +
      'If that worker has just stopped, try again in a minute.',
  );
}

/** A run's steps go to any worker of the queue, so workers with different lakes would each hold a part of it. */
export async function assertWorkersShareLake(runtime: Runtime, temporal: Temporal): Promise<void> {
  if (!runtime.settings.temporal.address) return;
  const other = (await pollingWorkers(runtime, temporal)).find(({ sharesLake }) => sharesLake === false);
  if (other) throw otherLakeError(runtime, other);
}
