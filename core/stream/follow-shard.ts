import { setTimeout as sleep } from 'node:timers/promises';
import type { Context } from '../context.ts';
import type { MessageBatch, Stream, Topic } from '../contracts/stream.ts';
import type { Checkpoint } from './checkpoints.ts';
import { foldMicroBatch, type FoldJob } from './micro-batch.ts';

const BATCH = { messages: 1_000_000, milliseconds: 1000 };
/** The embedded log retains this many consumed messages, so that they can be replayed with new options. */
const MESSAGES_KEPT = 1_000_000;

export interface ShardJob extends FoldJob {
  log: Stream;
  topic: Topic;
  partition: number;
  untilIdle: boolean;
  /** The reader calls this between reads, and stops if it returns true. */
  shouldStop(): boolean;
  /** The reader awaits this after each checkpoint, which gives backpressure. */
  onCheckpoint(): Promise<void>;
}

export interface Followed {
  /** How many messages this reader folded and saved. */
  messages: number;
  caughtUp: boolean;
}

/** Folds one partition into checkpoints. Each message counts once, even if several readers compete. */
export async function followShard(context: Context, job: ShardJob): Promise<Followed> {
  const followed = { messages: 0, caughtUp: false };
  for (;;) {
    const end = await readFromCheckpoint(context, job, followed);
    if (end === undefined) return followed;
    // Another reader has the shard. This reader waits for as long as the other keeps saving checkpoints.
    const pauseMs = 2 * (job.stream.batch?.milliseconds ?? BATCH.milliseconds) + 250;
    for (let seen = -1; ; await sleep(pauseMs, undefined, { signal: job.signal })) {
      const { number, offset } = await job.shard.newest();
      followed.caughtUp = offset >= end;
      if (job.shouldStop() || (job.untilIdle && followed.caughtUp)) return followed;
      if (number === seen) break;
      seen = number;
    }
  }
}

/** Reads from the newest checkpoint until it is time to stop. If another reader saves first, returns the log's end. */
async function readFromCheckpoint(context: Context, job: ShardJob, followed: Followed): Promise<number | undefined> {
  const { log, topic, partition, shard, signal } = job;
  const limits = { ...BATCH, ...job.stream.batch };
  let checkpoint = await shard.newest();
  const reading = log
    .read(topic, partition, checkpoint.offset, { signal, epoch: checkpoint.epoch })
    [Symbol.asyncIterator]();
  let end = 0;
  let ended = false;
  const read = async (): Promise<MessageBatch | undefined> => {
    const step = await reading.next();
    signal?.throwIfAborted();
    if (step.done) ended = true;
    else end = step.value.end;
    followed.caughtUp = step.done || step.value.next >= end;
    return step.done ? undefined : step.value;
  };
  const isOver = (): boolean => ended || (job.untilIdle && followed.caughtUp) || job.shouldStop();

  async function* microBatch(first: MessageBatch): AsyncIterable<MessageBatch> {
    const closesAt = performance.now() + limits.milliseconds;
    let messages = 0;
    for (let batch: MessageBatch | undefined = first; batch; batch = await read()) {
      yield batch;
      messages += batch.values.length;
      if (messages >= limits.messages || performance.now() >= closesAt || isOver()) return;
    }
  }

  try {
    let since = performance.now();
    do {
      const first = await read();
      if (!first || first.next === checkpoint.offset) {
        since = performance.now();
        continue;
      }
      const next: Checkpoint = await foldMicroBatch(context, job, checkpoint, microBatch(first));
      const messages = next.messages - checkpoint.messages;
      next.rate = Math.round((1000 * messages) / (performance.now() - since));
      since = performance.now();
      signal?.throwIfAborted();
      const saved = await shard.save(next);
      if (!saved) return end;
      checkpoint = saved;
      followed.messages += messages;
      await job.onCheckpoint();
      if (saved.offset > MESSAGES_KEPT) await log.trim(topic, partition, saved.offset - MESSAGES_KEPT);
    } while (!isOver());
    return undefined;
  } finally {
    await reading.return?.();
  }
}
