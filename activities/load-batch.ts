import type { Context, Task } from '../core/context.ts';
import type { IngestResult } from '../core/ingest/report.ts';
import { storedBatch } from './batches.ts';
import { load, type FileBatch, type LoadSettings } from './load.ts';

/** `load` for one of a backfill's stored batches. */
export async function loadBatch(
  context: Context,
  { run, number, ...input }: { run: string; number: number } & LoadSettings,
  task: Task,
): Promise<IngestResult & { files: number }> {
  const batch = await storedBatch<FileBatch>(context.lake, run, 'backfill', number);
  return { ...(await load(context, { ...batch, ...input }, task)), files: batch.files.length };
}
