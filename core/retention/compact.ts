import { holding, tryLease } from '../catalog/lease.ts';
import { MAX_PACKED_BYTES, packPath, Packs, packsLease, rawPath } from '../catalog/packs.ts';
import { hashesIn, SourceLog } from '../catalog/source-log.ts';
import type { Context, Task } from '../context.ts';
import type { Source } from '../define/source.ts';
import { messageOf, MillraceError } from '../util/errors.ts';
import { groupBy } from '../util/lists.ts';
import { isUpToDate, reread } from '../versions/readings.ts';
import { freeSpare } from '../versions/spare.ts';
import { stagedFolder } from '../versions/stage.ts';
import { versionsOf, type StoredVersion } from '../versions/stored.ts';
import { publishedHashes } from '../versions/superseded.ts';

// A replaced version is packed, and a later pass frees its whole file and its rows. By then the pack has been flushed
// to disk and read back, and no run is still working with the version.

/** One run compacts at most this much of a backlog, such as the versions that an older release kept whole. */
const PER_RUN = { versions: 20, bytes: 128 * 2 ** 20 };
/** Rows that were staged again to answer a question about the past are kept for this long. */
const GRACE_MS = 10 * 60_000;

/**
 * Compacts the versions that a run has replaced, unless another process is compacting. A failure costs only space, so
 * it is a warning.
 */
export async function compactAfterRun(context: Context, source: Source, task: Partial<Task>): Promise<void> {
  try {
    const lease = await tryLease(context.lake, packsLease(source.name));
    const packs = new Packs(context.lake, source.name);
    if (lease) await holding(lease, task.signal, (signal) => compact(context, source, packs, signal, PER_RUN));
  } catch (error) {
    if (!(error instanceof MillraceError)) throw error;
    task.warn?.(`Old versions of ${source.name} were not packed: ${messageOf(error)}`);
  }
}

/**
 * Packs replaced versions, and frees the whole files and rows of those that an earlier pass packed. The caller holds
 * the lease on the source's packs.
 */
export async function compact(
  context: Context,
  source: Source,
  packs: Packs,
  signal: AbortSignal,
  limit = { versions: Infinity, bytes: Infinity },
): Promise<void> {
  const { lake } = context;
  const published = await publishedHashes(context, source.name);
  const versions = (await versionsOf(lake, source.name)).filter(({ status }) => status !== 'pruned');
  const byPartition = [...groupBy(versions, ({ part }) => part.version.partition).values()];
  const last = (count: number): string[] => byPartition.flatMap((own) => own.slice(-count).map(hashOf));
  const current = new Set([...hashesIn(await SourceLog.of(lake, source.name).state()), ...last(1)]);
  const inUse = new Set([...current, ...last(2), ...published]);
  await freeSpare(lake, source.name, new Set(versions.map(hashOf)));
  const whole = new Set((await lake.list(`raw/${source.name}`)).map(({ path }) => path));
  const staged = groupBy(await lake.list(`staged/${source.name}`), ({ path }) => path.split('/')[2] ?? '');
  const left = { ...limit };

  for (const own of byPartition) {
    for (const [at, stored] of own.entries()) {
      const { hash, size, gathered } = stored.part.version;
      const isWhole = whole.delete(rawPath(source.name, hash));
      const files = staged.get(hash) ?? [];
      staged.delete(hash);
      const isStale = files.length > 0 && files.every(({ modifiedAt }) => modifiedAt < Date.now() - GRACE_MS);
      const isPackable = isWhole && size <= MAX_PACKED_BYTES;
      if (gathered || current.has(hash) || !(isPackable || isStale)) continue;
      if (left.versions <= 0 || left.bytes <= 0) return;
      signal.throwIfAborted();
      const wasPacked = !isPackable || (await lake.has(packPath(source.name, hash)));
      if (wasPacked && inUse.has(hash)) continue;
      // If the current definition can no longer read the version's bytes, its staged rows cannot be made again, so they
      // are kept.
      const frees = wasPacked && files.length > 0 && (await canBeMadeAgain(context, source, stored, signal));
      if (frees) await lake.remove(stagedFolder(source.name, hash));
      if (isPackable) {
        if (wasPacked && (await packs.unpack(hash))) await lake.remove(rawPath(source.name, hash));
        else await packs.add(hash, await packs.bytes(hash), own[at - 1]?.part.version.hash);
      }
      if (!isWhole && !frees) continue;
      left.versions--;
      left.bytes -= size;
    }
  }
}

function hashOf({ part }: StoredVersion): string {
  return part.version.hash;
}

async function canBeMadeAgain(
  context: Context,
  source: Source,
  { part }: StoredVersion,
  signal: AbortSignal,
): Promise<boolean> {
  return 'error' in part || isUpToDate(source, part) || 'staged' in (await reread(context, source, part, signal));
}
