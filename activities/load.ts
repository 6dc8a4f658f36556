import type { Context, Task } from '../core/context.ts';
import { hintsAmong } from '../core/define/hints.ts';
import type { OptionValues } from '../core/define/option.ts';
import { findSource } from '../core/define/pipeline.ts';
import type { DownloadStart } from '../core/ingest/late.ts';
import { loadPartitions } from '../core/ingest/load.ts';
import { addIngestResults, type IngestResult } from '../core/ingest/report.ts';
import { unmask, type ListedFile, type ListingReference } from '../core/plan/secrets.ts';

export interface FileBatch {
  source: string;
  files: ListedFile[];
  listing?: ListingReference;
}

export interface LoadSettings extends Pick<DownloadStart, 'runStartedAt'> {
  options: OptionValues;
  /** Also downloads the files that the lake seems to have. */
  all?: boolean;
  /** Set after a rate limit: the indexes of the files that are left, and the result for the others. */
  resumed?: { left: number[]; earlier: IngestResult };
}

/** Downloads and reads one batch of a partitioned source's files. What loads before a rate limit stays loaded. */
export async function load(context: Context, input: FileBatch & LoadSettings, task: Task): Promise<IngestResult> {
  const { resumed } = input;
  const { source } = findSource(context.pipelines, input.source);
  const batch = await unmask(context, source, input.files, input.listing, task);
  const files = batch.filter((_, index) => resumed?.left.includes(index) ?? true);
  const options = { ...task, hints: hintsAmong(input.options), again: input.all, runStartedAt: input.runStartedAt };
  const { postponed, ...loaded } = await loadPartitions(context, source, files, options);
  const result = resumed ? addIngestResults(resumed.earlier, loaded) : loaded;
  if (!postponed) return result;

  const { error } = postponed;
  const left = postponed.files.map((file) => batch.indexOf(file));
  error.progress = batch.length - left.length + (error.progress ?? 0);
  error.resume = { resumed: { left, earlier: result } } satisfies Partial<LoadSettings>;
  throw error;
}
