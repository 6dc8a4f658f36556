import { createDocument, readDocument } from '../catalog/documents.ts';
import type { Context } from '../context.ts';
import type { Lake } from '../contracts/lake.ts';
import type { OptionValues } from '../define/option.ts';
import { namesOf } from '../define/pipeline.ts';
import { topicOf, type StreamSource } from '../define/stream.ts';
import { messageOf, ServiceError } from '../util/errors.ts';
import { fingerprint } from '../util/hash.ts';
import { shardName, type Checkpoint } from './checkpoints.ts';
import { streamFolder, type StreamingPipeline } from './settings.ts';
import { streamState } from './state.ts';

export interface StreamStatus {
  pipeline: string;
  source: string;
  options: OptionValues;
  /** Messages in the log that are not folded yet; null if the log cannot tell. */
  lag: number | null;
  /** Messages read, including rejected ones. */
  messages: number;
  rejected: number;
  /** Messages that the log dropped before they were read. */
  missed: number;
  /** The fold's own counters. */
  counts: Record<string, number>;
  /** The current rate, in messages a second. */
  rate: number;
  checkpointAt: string | null;
  /** Current errors in reading the log, committing or publishing. */
  troubles: string[];
}

/** A shard with no checkpoint for this long counts as idle. */
const RATE_AGE_MS = 4000;

export async function streamStatus(context: Context, pipeline: StreamingPipeline): Promise<StreamStatus> {
  const { stream } = pipeline;
  const [{ options, shards }, errors] = await Promise.all([
    streamState(context, pipeline),
    sinkErrors(context.lake, stream, [COMMIT_STEP, ...namesOf(context.stores)]),
  ]);
  const lag = await lagOf(context, pipeline, shards).catch((error: unknown) => {
    if (!(error instanceof ServiceError)) throw error;
    errors.unshift(messageOf(error));
    return null;
  });
  const checkpoints = [...shards.values()].sort((a, b) => (a.at < b.at ? -1 : 1));
  const total = (of: (checkpoint: Checkpoint) => number): number =>
    checkpoints.reduce((sum, each) => sum + of(each), 0);
  const counters = new Set(checkpoints.flatMap(({ counts }) => Object.keys(counts)));
  return {
    pipeline: pipeline.name,
    source: stream.name,
    options,
    lag,
    messages: total(({ messages }) => messages),
    rejected: total(({ rejected }) => rejected),
    missed: total(({ missed }) => missed),
    counts: Object.fromEntries([...counters].map((name) => [name, total(({ counts }) => counts[name] ?? 0)])),
    rate: total(({ at, rate }) => (Date.now() - Date.parse(at) < RATE_AGE_MS ? rate : 0)),
    checkpointAt: checkpoints.at(-1)?.at ?? null,
    troubles: errors,
  };
}

async function lagOf(
  context: Context,
  { stream }: StreamingPipeline,
  shards: ReadonlyMap<string, Checkpoint>,
): Promise<number | null> {
  const log = await context.stream();
  if (log.sequential) return null;
  const topic = await log.find(topicOf(stream));
  if (!topic) return 0;
  return (await log.offsets(topic)).reduce((sum, { start, end }, partition) => {
    const read = shards.get(shardName(topic, partition))?.offset ?? 0;
    return sum + Math.max(0, end - Math.max(start, read));
  }, 0);
}

/** The commit step's name in stored errors. */
export const COMMIT_STEP = 'release';

/** A stream has no run record, so a failure to commit or publish is saved in the lake until it clears. */
export async function saveSinkError(lake: Lake, stream: StreamSource, step: string, message?: string): Promise<void> {
  const path = `${streamFolder(stream)}/troubles/${fingerprint(step)}.json`;
  await lake.remove(path);
  if (message !== undefined) await createDocument(lake, path, { part: step, message });
}

/**
 * Reads the saved errors of these steps only, since the error of a store that is no longer configured would never
 * clear.
 */
async function sinkErrors(lake: Lake, stream: StreamSource, steps: readonly string[]): Promise<string[]> {
  const files = await lake.list(`${streamFolder(stream)}/troubles`);
  const notes = await Promise.all(files.map(({ path }) => readDocument<{ part: string; message: string }>(lake, path)));
  return notes.flatMap((note) => (note && steps.includes(note.part) ? [note.message] : []));
}
