import type { Version } from '../core/catalog/source-log.ts';
import type { Context, Task } from '../core/context.ts';
import { hintsAmong } from '../core/define/hints.ts';
import type { OptionValues } from '../core/define/option.ts';
import { findSource } from '../core/define/pipeline.ts';
import type { DownloadStart } from '../core/ingest/late.ts';
import { loadVersion } from '../core/ingest/load.ts';
import type { IngestResult } from '../core/ingest/report.ts';

/** Parses a downloaded version into typed rows, and records it in the source's log. */
export async function read(
  context: Context,
  input: { source: string; version: Version; options: OptionValues } & DownloadStart,
  task: Task,
): Promise<IngestResult> {
  const { source } = findSource(context.pipelines, input.source);
  const { version, options, position, runStartedAt } = input;
  return loadVersion(context, source, version, { ...task, hints: hintsAmong(options), position, runStartedAt });
}
