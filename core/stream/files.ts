import { stat } from 'node:fs/promises';
import { rawFile } from '../catalog/source-log.ts';
import type { Context, Task } from '../context.ts';
import type { MessageBatch } from '../contracts/stream.ts';
import { hintsAmong } from '../define/hints.ts';
import type { OptionValues } from '../define/option.ts';
import { download } from '../fetch/download.ts';
import { filesBelow } from '../fetch/location.ts';
import { localPath } from '../fetch/url.ts';
import { redact } from '../util/network.ts';
import { formatCount, plural, someOf } from '../util/text.ts';
import { NO_CHECKPOINT, Shard } from './checkpoints.ts';
import { messageLines } from './message-lines.ts';
import { foldMicroBatch } from './micro-batch.ts';
import { chooseSettings, type StreamingPipeline } from './settings.ts';

/**
 * Folds the lines of files as if they were the stream's messages, with one shard for each file. The lake must be a
 * throwaway.
 */
export async function foldFiles(
  context: Context,
  pipeline: StreamingPipeline,
  locations: readonly string[],
  given: OptionValues,
  task: Task,
): Promise<void> {
  const { stream } = pipeline;
  const { options, folder } = await chooseSettings(context, pipeline, given);
  const named = locations.map((each) =>
    each.startsWith(`${stream.name}=`) ? each.slice(stream.name.length + 1) : each,
  );
  const files = await Promise.all(named.map(async (location) => (await filesBelow(context, location)) ?? [location]));
  for (const [at, location] of files.flat().entries()) {
    const name = redact(location);
    const path = await plainFile(context, stream.name, location, task);
    async function* batches(scratch: string): AsyncIterable<MessageBatch> {
      const read = messageLines({ path, name }, scratch, { ...task, hints: hintsAmong(given) });
      for await (const { texts, lines } of read) {
        const next = lines.at(-1);
        if (next) yield { values: texts.map((text) => Buffer.from(text)), offsets: lines, next, end: 0, missed: 0 };
      }
    }
    const shard = new Shard(context.lake, folder, `file-${at}`);
    const folded = await context.files.withScratch((scratch) =>
      foldMicroBatch(context, { stream, options, shard, signal: task.signal }, NO_CHECKPOINT, batches(scratch)),
    );
    await shard.save(folded);
    const counts = Object.entries(folded.counts).map(([counter, count]) => `, ${formatCount(count)} ${counter}`);
    const causes = folded.rejects.map(({ offset, cause }) => `line ${offset} ${cause}`);
    if (folded.rejected)
      counts.push(`, ${formatCount(folded.rejected)} rejected (${someOf(causes, 3, folded.rejected)})`);
    if (folded.rejected || Object.values(folded.counts).filter(Boolean).length > 1)
      task.warn(`${name}: ${plural(folded.messages, 'message')}${counts.join('')}`);
  }
}

/** Returns the path of a regular local file with the location's content. A URL or a pipe is copied first. */
async function plainFile(context: Context, source: string, location: string, task: Task): Promise<string> {
  const path = localPath(location);
  if (path !== undefined && (await stat(path)).isFile()) return path;
  return context.files.local(rawFile(source, await download(context, source, { partition: '', location }, task)));
}
