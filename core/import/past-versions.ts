import { readFile, stat } from 'node:fs/promises';
import pLimit from 'p-limit';
import { claimLake } from '../catalog/documents.ts';
import { MAX_PACKED_BYTES, rawPath, withPacks, type Packs } from '../catalog/packs.ts';
import { SourceLog, type Part, type Version } from '../catalog/source-log.ts';
import type { Context, Task } from '../context.ts';
import { pathsIn } from '../contracts/lake.ts';
import type { Source } from '../define/source.ts';
import { builtHistory } from '../history/history.ts';
import { resultAt } from '../ingest/ingest.ts';
import { logLastDownload } from '../ingest/late.ts';
import { loadedReport, type IngestResult } from '../ingest/report.ts';
import { hashBytes, hashFile } from '../util/hash.ts';
import { chunks, groupBy } from '../util/lists.ts';
import { damageIn } from '../versions/damage.ts';
import { stageAgain } from '../versions/readings.ts';
import { loggedVersions, timeOf, type StoredVersion } from '../versions/stored.ts';

const PARTS_PER_ENTRY = 64;

export interface PastVersion {
  /** When it was published, as an ISO time in UTC. */
  time: string;
  url: string;
  partition: string;
  fileName?: string;
  content: Buffer | { file: string };
  mends?: boolean;
}

function identityOf({ partition, fetchedAt, hash }: Version): string {
  return `${partition} ${fetchedAt} ${hash}`;
}

async function keptVersions({ lake }: Context, source: Source): Promise<StoredVersion[]> {
  return (await loggedVersions(lake, source.name)).filter(({ status }) => status !== 'pruned');
}

export async function hasImportedVersions(context: Context, source: Source): Promise<boolean> {
  return (await keptVersions(context, source)).some(({ part }) => part.version.imported);
}

/** Packs past versions, oldest first, and logs those that the lake lacks in one entry. They are read later. */
export async function addPastVersions(
  context: Context,
  source: Source,
  versions: AsyncIterable<PastVersion> | Iterable<PastVersion>,
  task: Partial<Task> = {},
): Promise<{ added: number; known: number }> {
  const { lake } = context;
  await claimLake(lake);
  return withPacks(lake, source.name, task.signal, async (packs, signal) => {
    const kept = await keptVersions(context, source);
    const known = new Set(kept.map(({ part }) => identityOf(part.version)));
    const byPartition = groupBy(kept, ({ part }) => part.version.partition);
    const whole = new Set(await pathsIn(lake, `raw/${source.name}`));
    const previous = new Map<string, string>();
    const imported: Version[] = [];
    let seen = 0;

    for await (const { time, url, partition, fileName, content, mends } of versions) {
      signal.throwIfAborted();
      seen++;
      const fetchedAt = new Date(time).toISOString();
      const base =
        previous.get(partition) ??
        byPartition.get(partition)?.findLast((each) => timeOf(each) < fetchedAt)?.part.version.hash;
      // Other packs build on a mended one, so it gets no base that would make their chains longer.
      const bytes = await keepBytes(context, source, packs, content, mends ? undefined : base, whole);
      const version = { partition, fileName, ...bytes, url, fetchedAt, imported: true };
      previous.set(partition, version.hash);
      if (!known.has(identityOf(version))) imported.push(version);
      known.add(identityOf(version));
    }
    await packs.flush();
    signal.throwIfAborted();
    if (imported.length) await SourceLog.of(lake, source.name).update(() => ({ imported }));
    return { added: imported.length, known: seen - imported.length };
  });
}

async function keepBytes(
  { lake, files }: Context,
  source: Source,
  packs: Packs,
  content: PastVersion['content'],
  base: string | undefined,
  whole: ReadonlySet<string>,
): Promise<{ hash: string; size: number }> {
  const removeIfDamaged = async (hash: string): Promise<void> => {
    const path = rawPath(source.name, hash);
    if (whole.has(path) && (await damageIn(lake, { path, hash }))) await lake.remove(path);
  };
  if ('file' in content && (await stat(content.file)).size > MAX_PACKED_BYTES) {
    const found = await hashFile(content.file);
    await removeIfDamaged(found.hash);
    await files.keep(content.file, rawPath(source.name, found.hash), found);
    return found;
  }
  const bytes = 'file' in content ? await readFile(content.file) : content;
  const hash = hashBytes(bytes);
  await removeIfDamaged(hash);
  await packs.addSoon(hash, bytes, base);
  return { hash, size: bytes.length };
}

/** Makes each partition's newest readable version current, where an import brought a newer one than the log has. */
export async function makeNewestCurrent(
  context: Context,
  source: Source,
  task: Partial<Task> = {},
): Promise<IngestResult> {
  const log = SourceLog.of(context.lake, source.name);
  const newest = source.partitions ? undefined : (await keptVersions(context, source)).at(-1)?.part.version;
  if (newest?.imported && newest.hash !== (await log.state()).parts.get('')?.version.hash)
    await logLastDownload(context, source, newest.fetchedAt);
  const before = await log.state();

  const { timeline, history } = await builtHistory(context, source, task);
  const readable = timeline.filter((step, at) => !step.rolled && !history.steps[at]?.error);
  const due = [...new Map(readable.map(({ partition, version }) => [partition, version?.part])).values()]
    .filter((part) => part !== undefined)
    .filter(({ version }) => version.imported && before.parts.get(version.partition)?.version.hash !== version.hash);

  const loaded: Part[] = [];
  for (const chunk of chunks(due, PARTS_PER_ENTRY)) {
    const readings = await pLimit(4).map(chunk, (part) => stageAgain(context, source, part, task));
    let parts: Part[] = [];
    await log.update((now) => {
      // A run that loaded a version meanwhile has the newer one.
      const isAsBefore = (partition: string): boolean =>
        now.parts.get(partition)?.version.hash === before.parts.get(partition)?.version.hash;
      parts = readings.filter((part): part is Part => 'staged' in part && isAsBefore(part.version.partition));
      return parts.length ? { parts } : undefined;
    });
    loaded.push(...parts);
  }
  return resultAt(source.name, await log.state(), loaded.map(loadedReport));
}
