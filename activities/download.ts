import { SourceLog, type Version } from '../core/catalog/source-log.ts';
import type { Context, Task } from '../core/context.ts';
import { findSource } from '../core/define/pipeline.ts';
import { download as downloadFile } from '../core/fetch/download.ts';
import { noLocation, resolveLocation, usualLocation } from '../core/plan/locations.ts';

/** Downloads a source that is one file into the lake, unless it is unchanged. */
export async function download(
  context: Context,
  input: { run: string; source: string; location?: string },
  task: Task,
): Promise<{ version: Version; changed: boolean; position: number }> {
  const { source } = findSource(context.pipelines, input.source);
  const { parts, position } = await SourceLog.of(context.lake, source.name).state();
  const known = parts.get('')?.version;
  const location = input.location ? resolveLocation(context, input.location) : usualLocation(context, source);
  if (location === undefined) throw noLocation(source);
  // The step itself is retried.
  const version = await downloadFile(context, source, { partition: '', location }, { ...task, known, attempts: 1 });
  return { version: { ...version, run: input.run }, changed: version.hash !== known?.hash, position };
}
