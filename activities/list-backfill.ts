import { SourceLog } from '../core/catalog/source-log.ts';
import type { Context, Task } from '../core/context.ts';
import { resultAt } from '../core/ingest/ingest.ts';
import { inBatches, missingFiles } from '../core/ingest/partitions.ts';
import type { IngestResult } from '../core/ingest/report.ts';
import { planBackfill, type BackfillInput } from '../core/plan/backfill.ts';
import { listMasked } from '../core/plan/secrets.ts';
import { storeBatches } from './batches.ts';
import type { FileBatch } from './load.ts';

/** What a source has in the range. */
export interface FileCounts {
  source: string;
  listed: number;
  /** The files to load, and the partitions that they belong to. */
  files: number;
  partitions: number;
  /** Absent unless the list gives every size. */
  bytes?: number;
}

export interface BackfillListing {
  sources: FileCounts[];
  /** Each source's state before the backfill. */
  loaded: IngestResult[];
  batches: number;
}

/** Reads the lists, and counts what is to be loaded. With `run`, it also stores the batches for that run's `loadBatch`. */
export async function listBackfill(
  context: Context,
  input: BackfillInput & { run?: string },
  task: Task,
): Promise<BackfillListing> {
  const sources: FileCounts[] = [];
  const loaded: IngestResult[] = [];
  let batches: FileBatch[] = [];
  for (const { source, locations } of planBackfill(context, input)) {
    const { name } = source;
    const { files: listed, listing } = await listMasked(context, source, { ...input, locations }, task);
    if (!listed.length) task.warn(`${name} has no files from ${input.since} to ${input.until}`);
    const files = input.all ? listed : await missingFiles(context, source, listed);
    const sizes = files.flatMap(({ size }) => size ?? []);
    sources.push({
      source: name,
      listed: listed.length,
      files: files.length,
      partitions: new Set(files.map(({ partition }) => partition)).size,
      bytes: sizes.length === files.length ? sizes.reduce((sum, size) => sum + size, 0) : undefined,
    });
    loaded.push(resultAt(name, await SourceLog.of(context.lake, name).state()));
    batches = batches.concat(inBatches(source, files).map((batch) => ({ source: name, files: batch, listing })));
  }
  if (input.run) await storeBatches(context.lake, input.run, 'backfill', batches);
  return { sources, loaded, batches: batches.length };
}
