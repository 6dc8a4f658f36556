import { existsSync } from 'node:fs';
import { mkdir, rename, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Context, Task } from '../core/context.ts';
import { findPipeline } from '../core/define/pipeline.ts';
import { UsageError } from '../core/util/errors.ts';
import type { Runtime } from '../runtime/open.ts';
import { sampleOf } from '../runtime/sample.ts';
import { foldStream } from './fold-stream.ts';
import { planStream } from './plan-stream.ts';

/** Makes up a pipeline's files or messages in the sample's home, unless they are there already. */
export async function makeSample(context: Runtime, input: { pipeline: string }, task: Task): Promise<object> {
  const make = sampleOf(context, findPipeline(context.pipelines, input.pipeline));
  if (!make) throw new UsageError(`${input.pipeline} has no made-up sample in this home.`);
  const { files = {}, messages } = await make();
  for (const [source, texts] of Object.entries(files)) {
    const folder = context.locations[source];
    if (folder && !existsSync(folder)) await writeFolder(context, folder, texts);
  }
  if (messages) await sendAndFold(context, input.pipeline, messages, task);
  return {};
}

/** The folder appears only when it is whole. */
function writeFolder(context: Context, folder: string, texts: Iterable<[string, string]>): Promise<void> {
  return context.files.withScratch(async (scratch) => {
    const draft = join(scratch, 'sample');
    await Promise.all([mkdir(draft), mkdir(dirname(folder), { recursive: true })]);
    for (const [name, text] of texts) await writeFile(join(draft, name), text);
    await rename(draft, folder).catch((error: unknown) => {
      // Another run may have been quicker.
      if (!existsSync(folder)) throw error;
    });
  });
}

async function sendAndFold(context: Context, pipeline: string, texts: readonly string[], task: Task): Promise<void> {
  const [log, { topic, readers }] = await Promise.all([context.stream(), planStream(context, { pipeline })]);
  const isEmpty = (await log.offsets(topic)).every(({ end }) => !end);
  if (isEmpty)
    await log.append(
      topic.name,
      texts.map((value) => ({ value })),
    );
  await foldStream(context, { pipeline, topic, partitions: readers.flat() }, task);
}
