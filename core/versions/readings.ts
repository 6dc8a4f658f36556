import pLimit from 'p-limit';
import { cachedDocument, readDocument } from '../catalog/documents.ts';
import { SourceLog, type Part, type RefusedPart, type SourceState, type Staged } from '../catalog/source-log.ts';
import type { Context } from '../context.ts';
import type { Hints } from '../define/hints.ts';
import { multiFileOf } from '../define/partitions.ts';
import { inheritanceOf, withOriginsOf, type ReadPlan } from '../define/read-plan.ts';
import { sourceColumns, type Source } from '../define/source.ts';
import { InputError, MillraceError } from '../util/errors.ts';
import { fingerprint } from '../util/hash.ts';
import { conform, emptyColumns } from './conform.ts';
import { isWholeFile, rejectsIn, type KeptReject } from './rejects.ts';
import { withoutRepeats } from './repeats.ts';
import { readerOf, stage, stagedFolder, stagedRelation } from './stage.ts';
import { currentPartitionOf, storedPlan } from './stored.ts';
import { markSuperseded } from './superseded.ts';

// A version's bytes never change, but its rows depend on the source's definition. Each reading is made once, and is
// kept in the version's folder.

export function hintsOf(stored: Part | RefusedPart): Hints {
  return ('staged' in stored ? stored.staged.hints : stored.hints) ?? {};
}

function readingPath(source: Source, stored: Part | RefusedPart, kind = 'full'): string {
  const { hash, partition } = stored.version;
  return `${stagedFolder(source.name, hash)}/${fingerprint([readerOf(source), partition, hintsOf(stored), inheritanceOf(storedPlan(stored)), kind])}.json`;
}

/** Whether this reading was made with the source's current definition. */
export function isUpToDate(source: Source, stored: Part | RefusedPart): boolean {
  return ('staged' in stored ? stored.staged : stored).reader === readerOf(source);
}

/** What `reread` would say of the version, if that is known without parsing it. The files that it names may be gone. */
export async function recordedReading(
  { lake }: Context,
  source: Source,
  stored: Part | RefusedPart,
): Promise<Part | RefusedPart | undefined> {
  if (isUpToDate(source, stored) || stored.version.gathered?.files === 0) return stored;
  const reading = await readDocument<Part | RefusedPart>(lake, readingPath(source, stored));
  return reading && { ...reading, version: stored.version };
}

/** The rows and rejects of old versions are freed, since they can be made again from the bytes. */
async function isFreed({ lake }: Context, reading: Part | RefusedPart): Promise<boolean> {
  const file = 'staged' in reading ? reading.staged.file : reading.rejects;
  return file !== undefined && !(await lake.has(file.path));
}

/** Parses a stored version with the hints and the plan that it was logged with. */
export async function stageAgain(
  context: Context,
  source: Source,
  stored: Part | RefusedPart,
  { signal, fileRejects }: { signal?: AbortSignal; fileRejects?: readonly KeptReject[] },
): Promise<Part | RefusedPart> {
  const previous = storedPlan(stored);
  const part = await stage({ context, source, hints: hintsOf(stored), previous, signal }, stored.version, {
    fileRejects,
  });
  if ('error' in part || !part.staged.plan) return part;
  return {
    ...part,
    staged: { ...part.staged, plan: withOriginsOf(part.staged.plan, previous) },
    findings: stored.findings,
  };
}

/** The plan that a new version inherits from its partition's current one, as the current definition reads that. */
export async function planToInherit(
  context: Context,
  source: Source,
  current: Part,
  signal?: AbortSignal,
): Promise<ReadPlan | undefined> {
  if (isUpToDate(source, current)) return current.staged.plan;
  // Bytes that were lost must not stop the next version. The comparison reports them.
  const reading = await reread(context, source, current, signal).catch((error: unknown) => {
    if (error instanceof MillraceError && !error.retryable) return current;
    throw error;
  });
  return storedPlan(reading);
}

/** A stored version as the current definition reads it, or the reason why that refuses it. */
export async function reread(
  context: Context,
  source: Source,
  stored: Part | RefusedPart,
  signal?: AbortSignal,
): Promise<Part | RefusedPart> {
  const { version } = stored;
  const freed = await isFreed(context, stored);
  if ((isUpToDate(source, stored) && !freed) || version.gathered?.files === 0) return stored;
  const path = readingPath(source, stored);
  const reading = await cachedDocument(context.lake, path, async () => {
    if (freed && version.gathered) await markSuperseded(context, source.name, version);
    const rejects = version.gathered && 'staged' in stored && !freed ? stored.staged.rejects : undefined;
    const fileRejects = (await rejectsIn(context, rejects)).filter(isWholeFile);
    return stageAgain(context, source, stored, { signal, fileRejects });
  });
  if (!(await isFreed(context, reading))) return { ...reading, version };
  // The recorded reading names a file that an interrupted clean-up removed, so the version is read again.
  await context.lake.remove(path);
  return reread(context, source, stored, signal);
}

/** Like `reread`, but a version that once had rows keeps as many of its values as it can. `partial` then says so. */
export async function bestReading(context: Context, source: Source, stored: Part, signal?: AbortSignal): Promise<Part> {
  const reading = await reread(context, source, stored, signal);
  if ('staged' in reading) return reading;
  const staged = await cachedDocument(context.lake, readingPath(source, stored, 'partial'), async () => {
    const reparsed = await withMissingColumns(context, source, stored, reading.error, signal);
    const folder = stagedFolder(source.name, stored.version.hash);
    const hasRows = await context.lake.has(stored.staged.file.path);
    const converted = hasRows ? await conform(context, source, stored.staged, folder, reading.error) : undefined;
    // A new parse applies the current rules, so it wins a tie with converted rows. But `clean` may turn a missing input into a value.
    const candidates = source.clean ? [converted, reparsed] : [reparsed, converted];
    const missing = ({ partial }: Staged): number => partial?.missing.length ?? 0;
    const [best] = candidates.filter((each) => each !== undefined).sort((a, b) => missing(a) - missing(b));
    if (!best) throw noLongerReadable(source, reading.error);
    return best;
  });
  return { version: stored.version, staged };
}

/** Reads the version as if every column outside the key were optional. */
async function withMissingColumns(
  context: Context,
  source: Source,
  stored: Part,
  cause: string,
  signal?: AbortSignal,
): Promise<Staged | undefined> {
  const key = (source.clean ? source.clean.key : source.key) ?? [];
  const columns = sourceColumns(source).map(
    ([name, column]) => [name, key.includes(name) ? column : { ...column, optional: true }] as const,
  );
  const reading = await reread(context, { ...source, columns: Object.fromEntries(columns) }, stored, signal);
  if ('error' in reading) return undefined;
  const missing = await emptyColumns(context, source, await context.files.select(stagedRelation(source, [reading])));
  return { ...reading.staged, partial: { cause, missing } };
}

export function noLongerReadable(source: Source, cause: string): InputError {
  return new InputError(
    source.name,
    undefined,
    `a stored version no longer fits the source's definition: ${cause}. Older files need their headers in a column's \`from\`, or \`optional: true\` if they lack the column`,
  );
}

/** The best reading of each part of a state, in the order of the partitions. */
export async function readParts(
  context: Context,
  source: Source,
  state: SourceState,
  signal?: AbortSignal,
): Promise<Part[]> {
  const reader = readerOf(source);
  const isMultiFile = Boolean(multiFileOf(source));
  // An older version's rows may have been freed.
  const newest = await SourceLog.of(context.lake, source.name).state();
  const isReady = ({ version, staged }: Part): boolean =>
    staged.reader === reader && newest.parts.get(version.partition)?.staged.file.path === staged.file.path;
  const stored = [...state.parts.values()]
    .filter(({ version }) => currentPartitionOf(source, version) !== undefined)
    .sort((a, b) => (a.version.partition < b.version.partition ? -1 : 1));
  const parts = await pLimit(4).map(stored, (part) =>
    isReady(part) ? part : bestReading(context, source, part, signal),
  );
  return isMultiFile ? withoutRepeats(context, source, parts, signal) : parts;
}
