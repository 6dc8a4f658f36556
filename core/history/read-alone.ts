import { rm, writeFile } from 'node:fs/promises';
import { MAX_PACKED_BYTES } from '../catalog/packs.ts';
import { partitionName, type Part, type Staged, type Version, type VersionRecord } from '../catalog/source-log.ts';
import type { ReadPlan } from '../define/read-plan.ts';
import { scratchPath } from '../formats/scratch.ts';
import { InputError } from '../util/errors.ts';
import { conform } from '../versions/conform.ts';
import { filesOf } from '../versions/manifest.ts';
import { parseFiles, type RawFile } from '../versions/parse.ts';
import { bestReading, hintsOf, isUpToDate } from '../versions/readings.ts';
import { readerOf, stagedFolder } from '../versions/stage.ts';
import type { StoredVersion } from '../versions/stored.ts';
import type { ReadJob } from './timeline.ts';

export interface StepReading extends VersionRecord {
  /** Local Parquet files with its rows. Empty if they are among the batch's shared rows, or if there are none. */
  files: string[];
  rejected: number;
  /** Set if its rows come on top of those of the step before. */
  adds?: boolean;
  /** The columns that an edit to the definition left without values. */
  lost?: string[];
}

/** Reads one version with the usual reader. `base` is the version before it, to which it may only have added files. */
export async function readAlone(
  job: ReadJob,
  { part }: StoredVersion,
  { base, previous }: { base: Version | undefined; previous: ReadPlan | undefined },
  bytesOf: (hash: string) => Promise<Buffer>,
): Promise<StepReading> {
  const { context, source, scratch, signal } = job;
  const { version } = part;
  const adds = base !== undefined && version.gathered?.extends === base.hash;
  if (
    !adds &&
    !version.imported &&
    'staged' in part &&
    isUpToDate(source, part) &&
    (await context.lake.has(part.staged.file.path))
  )
    return fromStaged(job, part.staged);

  let files: RawFile[] = [version];
  const localFile = scratchPath(scratch);
  if (version.gathered) {
    files = (await filesOf(context, source.name, version)).slice(adds ? base.gathered?.files : 0);
  } else if (version.size <= MAX_PACKED_BYTES) {
    await writeFile(localFile, await bytesOf(version.hash));
    files = [{ ...version, localFile }];
  }
  const hints = hintsOf(part);
  const { parsed, refused } = await parseFiles({ ...job, hints, previous }, partitionName(version), files, scratch);
  await rm(localFile, { force: true });
  const [refusal] = refused.values();
  const { pieces, rows, notes, plan } = parsed;
  if (!refusal) return { files: pieces, rows, rejected: parsed.rejects.length, notes, plan, adds };
  const unread = { files: [], rejected: 0, error: refusal.message, problem: refusal.problem };
  if ('error' in part) return unread;
  try {
    const reading = await fromStaged(job, (await bestReading(context, source, part, signal)).staged);
    return !source.rolling && reading.lost?.some((column) => source.key?.includes(column)) ? unread : reading;
  } catch (error) {
    if (error instanceof InputError && !source.rolling) return unread;
    throw error;
  }
}

async function fromStaged(
  { context }: ReadJob,
  { file, rows, rejected, notes, plan, partial }: Staged,
): Promise<StepReading> {
  const lost = partial && [...partial.missing, ...(partial.unconverted ?? [])];
  return { files: [await context.files.local(file)], rows, rejected, notes, plan, lost };
}

/** Reads the rows that `prune` kept of a rolling source's freed versions. */
export async function readRolled(job: ReadJob, { version, staged }: Part): Promise<StepReading> {
  const { context, source } = job;
  if (staged.reader === readerOf(source)) return fromStaged(job, staged);
  const folder = stagedFolder(source.name, version.hash);
  return fromStaged(job, await conform(context, source, staged, folder, 'they were pruned'));
}
