import { SourceLog } from '../catalog/source-log.ts';
import type { Context } from '../context.ts';
import type { Source } from '../define/source.ts';
import { describeUnused, lastReadable, noVersion } from '../history/as-of.ts';
import { MillraceError, UsageError } from '../util/errors.ts';
import { groupBy } from '../util/lists.ts';
import { shortHash } from '../util/text.ts';
import { instantOf, timeOf, type StoredVersion } from '../versions/stored.ts';
import { storedVersions } from './sources.ts';
import { newestKept, versionsNamed } from './version-names.ts';

type Pair = [older: StoredVersion, newer: StoredVersion];

/** The two versions that `diff` compares. One that is not named is the last of its file, or the one before the other. */
export async function choosePair(context: Context, source: Source, older?: string, newer?: string): Promise<Pair> {
  const { name } = source;
  const versions = await storedVersions(context, name);
  const { parts: current } = await SourceLog.of(context.lake, name).state();
  const byPartition = groupBy(versions, ({ part }) => part.version.partition);
  const sameFile = ({ part }: StoredVersion): StoredVersion[] => byPartition.get(part.version.partition) ?? [];
  const hashOf = ({ part }: StoredVersion): string => part.version.hash;
  const last = (among: readonly StoredVersion[]) => lastReadable(context, source, among);
  const isWaiting = (version: StoredVersion): boolean =>
    version.status === 'held' && sameFile(version).at(-1) === version;

  async function previous(of: StoredVersion): Promise<StoredVersion | undefined> {
    const earlier = sameFile(of).filter((each) => timeOf(each) < timeOf(of) && hashOf(each) !== hashOf(of));
    // Accepting replaces the current version, even if an edit has since made a later one readable.
    const replaced = isWaiting(of) ? current.get(of.part.version.partition)?.version.hash : undefined;
    return earlier.findLast((each) => hashOf(each) === replaced) ?? last(earlier);
  }

  async function named(text: string, other?: StoredVersion): Promise<StoredVersion> {
    if (instantOf(text)) {
      const among = other ? sameFile(other) : versions;
      const found = await last(versionsNamed(among, text));
      if (found) return found;
      throw await noVersion(context, source, text, among);
    }
    // Bytes may come several times. Then the time that suits the other version is meant.
    const fitting = versionsNamed(versions, text);
    const suiting = other ? fitting.filter((each) => sameFile(other).includes(each) && !isLater(each, other)) : [];
    const found = newestKept(suiting) ?? newestKept(fitting);
    if (found) return found;
    throw new UsageError(`${name} has no version ${text}. See: millrace snapshots ${name}`);
  }

  if (older && newer) {
    // A date names a version of every file, so the other name decides which file is meant.
    const to = await named(newer, instantOf(newer) ? await named(older) : undefined);
    return inOrder([await named(older, to), to]);
  }
  const from = older ? await named(older) : undefined;
  // A version that waits to be accepted is what its reader most wants to see. One that only added files revised nothing.
  const rank = (each: StoredVersion): number =>
    isWaiting(each) ? 0 : 1 + Number(Boolean(each.part.version.gathered?.extends));
  let candidates = from ? sameFile(from).toReversed() : versions.toReversed().sort((a, b) => rank(a) - rank(b));
  if (newer) candidates = [await named(newer)];
  for (const to of candidates) {
    const before = from ?? (await previous(to));
    if (before && (newer || isWaiting(to) || (await last([to])))) return inOrder([before, to]);
  }
  const unused = await describeUnused(context, source, versions);
  const cause = newer
    ? `${name} has no readable version of that file before ${newer}`
    : `${name} has ${unused ? 'no two readable versions of a file' : 'only one version so far'}`;
  throw new MillraceError(`${cause}, so there is nothing to compare.${unused && ` ${unused}`}`);
}

function isLater(version: StoredVersion, other: StoredVersion): boolean {
  return timeOf(version) > timeOf(other);
}

/** The wrong order would show each addition as a removal by the publisher. */
function inOrder(pair: Pair): Pair {
  if (!isLater(...pair)) return pair;
  const [older, newer] = pair.map((each) => `${shortHash(each.part.version.hash)} (${timeOf(each)})`);
  throw new UsageError(`The old version, ${older}, is later than the new one, ${newer}. Name the earlier one first.`);
}
