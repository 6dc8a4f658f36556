import { setMaxListeners } from 'node:events';
import { claimLake } from '../catalog/documents.ts';
import type { Context, Task } from '../context.ts';
import type { Topic } from '../contracts/stream.ts';
import type { OptionValues } from '../define/option.ts';
import { topicOf } from '../define/stream.ts';
import type { Bound } from './index.ts';
import { Shard, shardName } from '../stream/checkpoints.ts';
import { followShard } from '../stream/follow-shard.ts';
import { withOutlet } from '../stream/outlet.ts';
import { chooseSettings, findStreaming, settingsInForce } from '../stream/settings.ts';

/** A reader holds one of its worker's activity slots, so a topic with more partitions gives each reader several. */
export const READERS_A_STREAM = 4;
const SETTINGS_CHECK_MS = 1000;
/** How long the end of a turn waits for the stores, during which nothing is read. */
const DRAIN_MS = 1000;

export interface StreamPlan {
  topic: Topic;
  /** The partitions of each reader. */
  readers: number[][];
  attempts: number;
}

export interface Turn {
  pipeline: string;
  topic: Topic;
  partitions: number[];
  /** When to stop, in milliseconds since 1970. Without it, the turn ends once it has caught up. */
  endsAt?: number;
}

export interface TurnReport {
  messages: number;
  caughtUp: boolean;
  /** What the newest checkpoints have not reached, and why. */
  behind: string[];
}

async function planStream(context: Context, input: { pipeline: string; options?: OptionValues }): Promise<StreamPlan> {
  const pipeline = findStreaming(context.pipelines, input.pipeline);
  await claimLake(context.lake);
  if (input.options) await chooseSettings(context, pipeline, input.options);
  const topic = await (await context.stream()).ensure(topicOf(pipeline.stream));
  const readers = Array.from({ length: Math.min(topic.partitions, READERS_A_STREAM) }, (): number[] => []);
  for (let partition = 0; partition < topic.partitions; partition++)
    readers[partition % readers.length]!.push(partition);
  return { topic, readers, attempts: context.attempts };
}

/** Folds some partitions for a while, and releases and publishes as it goes. New settings end the turn early. */
async function foldStream(context: Context, turn: Turn, task: Task): Promise<TurnReport> {
  const { topic, endsAt } = turn;
  const pipeline = findStreaming(context.pipelines, turn.pipeline);
  const [log, { options, folder }] = await Promise.all([context.stream(), settingsInForce(context, pipeline)]);
  const failed = new AbortController();
  const signal = AbortSignal.any([failed.signal, ...(task.signal ? [task.signal] : [])]);
  // Each partition's reader listens to it.
  setMaxListeners(0, signal);
  let outdated = false;
  const checkSettings = async (): Promise<void> =>
    void (outdated ||= (await settingsInForce(context, pipeline)).folder !== folder);
  const timer = setInterval(() => void checkSettings().catch(() => undefined), SETTINGS_CHECK_MS);
  const shouldStop = (): boolean => outdated || (!log.sequential && Date.now() >= (endsAt ?? Infinity));
  const untilIdle = endsAt === undefined;

  const job = { stream: pipeline.stream, options, log, topic, untilIdle, signal, shouldStop };

  return withOutlet(context, pipeline, async (outlet) => {
    const readers = turn.partitions.map((partition) =>
      followShard(context, {
        ...job,
        partition,
        shard: new Shard(context.lake, folder, shardName(topic, partition)),
        onCheckpoint: () => outlet.accept(signal),
      }),
    );
    const followed = await Promise.all(readers).finally(() => {
      clearInterval(timer);
      failed.abort();
      return Promise.allSettled(readers);
    });
    // A reader that stood by has saved nothing, but its rival may have been killed before it released.
    await outlet.accept(task.signal);
    const behind = await (untilIdle || log.sequential
      ? outlet.drain(context.attempts, Infinity, task.signal)
      : outlet.drain(1, DRAIN_MS, task.signal));
    outlet.warnings.forEach((warning) => task.warn(warning));
    return {
      messages: followed.reduce((sum, { messages }) => sum + messages, 0),
      caughtUp: !outdated && followed.every(({ caughtUp }) => caughtUp),
      behind,
    };
  });
}

export const STREAM_STEPS = { planStream, foldStream };
export type StreamSteps = Bound<typeof STREAM_STEPS>;
