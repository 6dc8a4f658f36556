import { SourceLog, type Version } from '../catalog/source-log.ts';
import type { Context, Task } from '../context.ts';
import type { OptionValues } from '../define/option.ts';
import { findPipeline, findSource, namesOf, type Pipeline } from '../define/pipeline.ts';
import type { OfferedFile, Source } from '../define/source.ts';
import { MillraceError, UsageError } from '../errors.ts';
import { download as downloadFile } from '../fetch/download.ts';
import { hintsAmong } from '../read/hints.ts';
import { admit, recordAdmissions } from '../sources/admit.ts';
import { inBatches, loadPartitions, offeredFiles, type DateRange } from '../sources/partitions.ts';
import type { Loaded } from '../sources/report.ts';
import { rewind as rewindSources } from '../sources/rewind.ts';
import { formatCount } from '../words.ts';

/** More than this would not fit a workflow's payload. */
const FILES_A_RUN = 4000;

/** Where a source is read from when a run names no place. */
export function usualLocation(context: Context, source: Source): string | undefined {
  return context.locations[source.name] ?? source.url;
}

/** Those of the locations that are for this pipeline's sources. */
export function locationsFor<T>({ sources }: Pipeline, from: Readonly<Record<string, T>> = {}): Record<string, T> {
  return Object.fromEntries(Object.entries(from).filter(([name]) => namesOf(sources).includes(name)));
}

/** Whether a run would have somewhere to read from. The sample's home reads its own files and no publisher's. */
export function canFollow(
  context: Context,
  { sources }: Pipeline,
  from: Readonly<Record<string, unknown>> = {},
): boolean {
  if (context.sample && !sources.some(({ name }) => name in context.locations)) return false;
  return sources.some((source) => from[source.name] ?? usualLocation(context, source));
}

export function noLocation(source: Source): UsageError {
  return new UsageError(
    `The source "${source.name}" has no location. Give one with --from ${source.name}=<path or URL>.`,
  );
}

export async function download(
  context: Context,
  input: { run: string; source: string; location?: string },
  task: Task,
): Promise<{ version: Version; changed: boolean }> {
  const { source } = findSource(context.pipelines, input.source);
  const known = (await SourceLog.of(context.lake, source.name).state()).parts.get('')?.version;
  const location = input.location ?? usualLocation(context, source);
  if (location === undefined) throw noLocation(source);
  const version = await downloadFile(context, source.name, { partition: '', location }, { known, signal: task.signal });
  return { version: { ...version, run: input.run }, changed: version.hash !== known?.hash };
}

export async function read(
  context: Context,
  input: { source: string; version: Version; options: OptionValues },
  task: Task,
): Promise<Loaded> {
  const { source } = findSource(context.pipelines, input.source);
  const state = await SourceLog.of(context.lake, source.name).state();
  const admission = await admit(context, source, input.version, state, {
    hints: hintsAmong(input.options),
    signal: task.signal,
  });
  const loaded = await recordAdmissions(context, source, state.position, [admission]);
  if (loaded.report.failed) throw new MillraceError(loaded.report.failures[0]!);
  return loaded;
}

/** The files of a partitioned source, in batches for `load`. With no location, the run uses what is loaded already. */
export async function list(
  context: Context,
  input: { source: string; locations?: readonly string[] } & DateRange,
  task: Task,
): Promise<{ batches: OfferedFile[][] }> {
  const { source } = findSource(context.pipelines, input.source);
  const locations = input.locations ?? [usualLocation(context, source) ?? []].flat();
  if (!locations.length && !(await SourceLog.of(context.lake, source.name).lastPosition())) throw noLocation(source);
  const files = await offeredFiles(context, source, locations, input, task);
  if (files.length > FILES_A_RUN) {
    throw new UsageError(
      `${formatCount(files.length)} files are more than the ${formatCount(FILES_A_RUN)} that one run takes. Load them with millrace backfill.`,
    );
  }
  return { batches: files.length ? inBatches(source, files) : [[]] };
}

export async function load(
  context: Context,
  input: { source: string; files: OfferedFile[]; options: OptionValues },
  task: Task,
): Promise<Loaded> {
  const { source } = findSource(context.pipelines, input.source);
  return loadPartitions(context, source, input.files, { hints: hintsAmong(input.options), signal: task.signal });
}

export async function rewind(
  context: Context,
  input: { pipeline: string; asOf: string },
): Promise<{ sources: Loaded[] }> {
  return { sources: await rewindSources(context, findPipeline(context.pipelines, input.pipeline), input.asOf) };
}
