import { SourceLog } from '../core/catalog/source-log.ts';
import type { Context } from '../core/context.ts';
import { findPipeline } from '../core/define/pipeline.ts';
import { resultAt } from '../core/ingest/ingest.ts';
import type { IngestResult } from '../core/ingest/report.ts';
import { UsageError } from '../core/util/errors.ts';

/** Finds the versions that are current in the lake, in place of a download. */
export async function readStored(context: Context, input: { pipeline: string }): Promise<{ sources: IngestResult[] }> {
  const pipeline = findPipeline(context.pipelines, input.pipeline);
  const sources: IngestResult[] = [];
  for (const { name, partitions } of pipeline.sources) {
    const state = await SourceLog.of(context.lake, name).state();
    if (!state.parts.size && !partitions)
      throw new UsageError(
        `${name} has no stored version to publish from. Download one: millrace run ${pipeline.name}`,
      );
    sources.push(resultAt(name, state));
  }
  return { sources };
}
