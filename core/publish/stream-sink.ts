import { setTimeout as sleep } from 'node:timers/promises';
import type { Context } from '../context.ts';
import type { StreamingPipeline } from '../stream/settings.ts';
import { COMMIT_STEP, saveSinkError } from '../stream/status.ts';
import { commit } from '../transform/commit.ts';
import { MillraceError } from '../util/errors.ts';
import { publish } from './publish.ts';
import { RetryLoop } from './retry-loop.ts';

/** The longest that readers wait for a slow store. After that they continue, and the store skips to the newest commit. */
const MAX_BACKPRESSURE_MS = 3000;
const POLL_MS = 20;

/**
 * Commits results from a stream's newest checkpoints, and publishes them to each store. All readers in a process share
 * one sink.
 */
class Sink {
  readonly closing: AbortController = new AbortController();
  readonly committing: RetryLoop;
  private readonly stores: RetryLoop[];
  private readonly steps = new Map<RetryLoop, string>();
  readonly warnings: Set<string> = new Set();

  constructor(context: Context, pipeline: StreamingPipeline) {
    const { signal } = this.closing;
    const task = {
      signal,
      warn: (message: string): void => void (this.warnings.size < 20 && this.warnings.add(message)),
    };
    const retryLoop = (step: string, failure: string, job: () => Promise<unknown>): RetryLoop => {
      const made = new RetryLoop(job, signal, (error) =>
        saveSinkError(context.lake, pipeline.stream, step, error && `${failure}: ${error}`),
      );
      this.steps.set(made, failure);
      return made;
    };
    this.stores = context.stores.map((store) => {
      let trustSyncState = false;
      return retryLoop(store.name, `Not published to ${store.name}`, async () => {
        await publish(context, pipeline, store, task, { trustSyncState });
        trustSyncState = true;
      });
    });
    this.committing = retryLoop(COMMIT_STEP, 'Not committed', async () => {
      const request = { pipeline: pipeline.name, run: `stream-${pipeline.name}`, positions: {}, fromStream: true };
      const { results, blocked } = await commit(context, request, task);
      if (!blocked) return this.stores.forEach((store) => store.request());
      const causes = results.flatMap(({ result, checks }) =>
        checks.filter(({ outcome }) => outcome === 'blocked').map(({ name }) => `${result} fails the check "${name}"`),
      );
      throw new MillraceError(causes.join('; '));
    });
  }

  isBusy(attempts: number): boolean {
    return [...this.steps.keys()].some((step) => !step.isIdle && step.failures < attempts);
  }

  /** Requests a commit for a new checkpoint, then waits briefly for the healthy stores that are still publishing. */
  async accept(signal?: AbortSignal): Promise<void> {
    const holdsBack = ({ startedAt, failures }: RetryLoop): boolean =>
      !failures && startedAt !== undefined && performance.now() - startedAt < MAX_BACKPRESSURE_MS;
    const givesUpAt = performance.now() + MAX_BACKPRESSURE_MS;
    this.committing.request();
    while (this.stores.some(holdsBack) && performance.now() < givesUpAt) await sleep(POLL_MS, undefined, { signal });
  }

  /** Waits up to `waitMs` for each step to finish or fail `attempts` times. Returns a message for each unfinished step. */
  async drain(attempts: number, waitMs: number, signal?: AbortSignal): Promise<string[]> {
    const endsAt = performance.now() + waitMs;
    while (this.isBusy(attempts) && performance.now() < endsAt) await sleep(POLL_MS, undefined, { signal });
    return [...this.steps].flatMap(([step, failure]) =>
      step.isIdle ? [] : [`${failure}: ${step.error ?? 'it is slow'}`],
    );
  }
}

const sinks = new WeakMap<Context, Map<string, { sink: Sink; users: number }>>();

/**
 * Calls `work` with the pipeline's sink. It first requests a commit, in case a worker died after its last checkpoint.
 * If `work` succeeds, the sink stays open until a publish in progress ends, and the next interval may reuse it.
 */
export async function withSink<T>(
  context: Context,
  pipeline: StreamingPipeline,
  work: (sink: Sink) => Promise<T>,
): Promise<T> {
  const open = sinks.get(context) ?? new Map<string, { sink: Sink; users: number }>();
  const shared = open.get(pipeline.name) ?? { sink: new Sink(context, pipeline), users: 0 };
  sinks.set(context, open.set(pipeline.name, shared));
  const { sink } = shared;
  const leave = (): void => {
    if (--shared.users) return;
    open.delete(pipeline.name);
    sink.closing.abort();
  };
  shared.users++;
  sink.committing.request();
  const outcome = await work(sink).catch((error: unknown) => {
    leave();
    throw error;
  });
  if (sink.isBusy(1)) void sink.drain(1, Infinity).then(leave);
  else leave();
  return outcome;
}
