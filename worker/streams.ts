import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@temporalio/client';
import { topicOf } from '../core/define/stream.ts';
import { messageOf } from '../core/util/errors.ts';
import { chooseSettings, streamingPipelines, type StreamingPipeline } from '../core/stream/settings.ts';
import { streamStatus } from '../core/stream/status.ts';
import type { Runtime } from '../runtime/open.ts';
import type { StreamInput, StreamOutcome } from '../workflows/follow-stream.ts';
import { STREAM_WORKFLOW } from '../workflows/names.ts';
import { streamQueue } from './deployment.ts';
import { outcomeOf } from './runs.ts';

const POLL_MS = 200;
const RETRY_DELAY_MS = 3000;

/**
 * Keeps a workflow running for each always-on stream, until the returned function is called.
 * A quiet stream's workflow ends, and its next message starts it again, so an idle home writes nothing.
 */
export function keepStreamsRunning(runtime: Runtime, client: Client, warn: (message: string) => void): () => void {
  const stopping = new AbortController();
  const { signal } = stopping;
  const follow = async (pipeline: StreamingPipeline): Promise<void> => {
    let lastWarning = '';
    for (let isFirst = true; !signal.aborted;) {
      try {
        if (!(await awaitWork(runtime, pipeline, isFirst, signal))) return;
        if (isFirst) await chooseSettings(runtime, pipeline);
        await followUntilQuiet(runtime, client, pipeline.name);
        [isFirst, lastWarning] = [false, ''];
      } catch (error) {
        if (signal.aborted) return;
        if (messageOf(error) !== lastWarning)
          warn(`The stream of ${pipeline.name} will be retried: ${(lastWarning = messageOf(error))}`);
        await sleep(RETRY_DELAY_MS, undefined, { signal }).catch(() => undefined);
      }
    }
  };
  for (const pipeline of streamingPipelines(runtime.pipelines)) if (pipeline.stream.alwaysOn) void follow(pipeline);
  return () => stopping.abort();
}

/**
 * Waits for an unprocessed message. The first time, any message counts, since the last process may have been killed
 * after a checkpoint but before publishing it. Returns false for a stream whose offsets cannot be polled.
 */
async function awaitWork(
  runtime: Runtime,
  pipeline: StreamingPipeline,
  isFirst: boolean,
  signal: AbortSignal,
): Promise<boolean> {
  const log = await runtime.stream();
  if (log.sequential) return false;
  for (let seen = ''; ; await sleep(POLL_MS, undefined, { signal })) {
    const topic = await log.find(topicOf(pipeline.stream));
    const ends = topic ? (await log.offsets(topic)).map(({ end }) => end) : [];
    const now = `${topic?.id} ${ends.join()}`;
    if (now === seen || !ends.some(Boolean)) continue;
    if (isFirst || (await streamStatus(runtime, pipeline)).lag !== 0) return true;
    seen = now;
  }
}

/** All workers of a stream ask for the same workflow id, so there is one however many they are. */
async function followUntilQuiet(runtime: Runtime, client: Client, pipeline: string): Promise<void> {
  const taskQueue = streamQueue(runtime);
  const handle = await client.workflow.start(STREAM_WORKFLOW, {
    taskQueue,
    workflowId: `${taskQueue}-stream-${pipeline}`,
    workflowIdConflictPolicy: 'USE_EXISTING',
    args: [{ pipeline, until: 'quiet' } satisfies StreamInput],
  });
  const { error } = await outcomeOf<StreamOutcome>(handle);
  if (error) throw new Error(error);
}
