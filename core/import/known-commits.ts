import { hashFile, hashStream } from '../util/hash.ts';
import { groupBy } from '../util/lists.ts';
import { plural } from '../util/text.ts';
import { timeOf, type StoredVersion } from '../versions/stored.ts';
import type { Archive, ArchivedVersion, MatchedVersion } from './archive.ts';
import { readBlobs } from './git.ts';

// A commit's time does not identify it. That time depends on the commits before it, and a rebase gives it another one,
// and another id too. So a commit is known by its id, or else by its bytes and their place among the other versions.

const NO_TIME =
  'the branch was rewritten, and when this commit was first published among those imported before is unknown';
const STEP_MS = 1000;

type Matches = Map<ArchivedVersion, StoredVersion>;
type Matcher = (commit: ArchivedVersion, stored: StoredVersion) => boolean;
type Dated = [commit: ArchivedVersion, milliseconds: number];
type Hashes = ReadonlyMap<ArchivedVersion, string>;

/** A clone's commits, each with its version in the lake if it has one, and at a time that keeps the branch's order. */
export async function matchCommits(
  clone: string,
  commits: readonly ArchivedVersion[],
  logged: readonly StoredVersion[],
  signal?: AbortSignal,
): Promise<Archive<MatchedVersion>> {
  const lakeByPartition = groupBy(logged, ({ part }) => part.version.partition);
  const archive: Archive<MatchedVersion> = { versions: [], leftOut: [], notes: [] };
  let rewritten = 0;
  for (const [partition, own] of groupBy(commits, (commit) => commit.partition)) {
    const stored = lakeByPartition.get(partition) ?? [];
    const byUrl = new Map(stored.map((each) => [each.part.version.url, each]));
    const byId: Matches = new Map(own.flatMap((commit) => pairOf(commit, byUrl.get(commit.url))));
    const byBytes = await rewrittenAmong(clone, own, stored, byId, signal);
    rewritten += byBytes.size;
    const times = timesOf(own, stored, byId, byBytes);
    for (const commit of own) {
      const time = times.get(commit);
      if (time) archive.versions.push({ ...commit, time, stored: byId.get(commit) ?? byBytes.get(commit) });
      else archive.leftOut.push({ name: commit.url, reason: NO_TIME });
    }
  }
  archive.versions.sort((a, b) => Date.parse(a.time) - Date.parse(b.time));
  if (rewritten)
    archive.notes.push(
      `the branch seems to have been rewritten: the lake has the files of ${plural(rewritten, 'commit')} already, in the same order, so they keep their times`,
    );
  return archive;
}

function pairOf(commit: ArchivedVersion, stored: StoredVersion | undefined): [ArchivedVersion, StoredVersion][] {
  return stored ? [[commit, stored]] : [];
}

/** The path in an address such as `git:<commit>:<path>`. */
function pathOf(url: string): string | undefined {
  return /^git:\w+:(.*)$/s.exec(url)?.[1];
}

/** Finds the commits that only repeat, under a new id, a version that the lake has. */
async function rewrittenAmong(
  clone: string,
  commits: readonly ArchivedVersion[],
  stored: readonly StoredVersion[],
  byId: Matches,
  signal?: AbortSignal,
): Promise<Matches> {
  const claimed = new Set(byId.values());
  const unclaimed = stored.filter((each) => !claimed.has(each));
  const paths = new Set(commits.map(({ url }) => pathOf(url)));
  const orphans = new Set(unclaimed.filter(({ part }) => paths.has(pathOf(part.version.url))));

  // Bytes may truly return, so a match needs more. One sign is that the lake got them between the commit's two times.
  const wasSeenBefore: Matcher = (commit, each) =>
    !claimed.has(each) && (commit.authoredAt ?? commit.time) <= timeOf(each) && timeOf(each) <= commit.time;
  // Another is that the branch repeats most of the commits that it has lost. A single later one came from a shallow clone.
  const mayRepeat: Matcher = (commit, each) =>
    wasSeenBefore(commit, each) || (orphans.has(each) && (orphans.size > 1 || timeOf(each) <= commit.time));

  const bySize = groupBy(unclaimed, ({ part }) => part.version.size);
  const candidates = commits.filter(
    (commit) => !byId.has(commit) && bySize.get(commit.size)?.some((each) => mayRepeat(commit, each)),
  );
  const hashes = await hashesOf(clone, candidates, signal);
  const loose = inOrder(commits, stored, byId, hashes, mayRepeat);
  const repeated = [...loose.values()].filter((each) => orphans.has(each)).length;
  const matches = 2 * repeated > orphans.size ? loose : inOrder(commits, stored, byId, hashes, wasSeenBefore);

  // A branch that now ends with earlier bytes than it did has gone back to them, which is a new version.
  const [head, formerHead] = [commits.at(-1), stored.findLast((each) => claimed.has(each) || orphans.has(each))];
  const match = head && matches.get(head);
  if (
    head &&
    match &&
    formerHead &&
    timeOf(match) < timeOf(formerHead) &&
    hashes.get(head) !== formerHead.part.version.hash
  )
    matches.delete(head);
  return matches;
}

/** Gives each commit the first version with its bytes that comes after the version of the commit before it. */
function inOrder(
  commits: readonly ArchivedVersion[],
  stored: readonly StoredVersion[],
  byId: Matches,
  hashes: Hashes,
  mayMatch: Matcher,
): Matches {
  const byHash = groupBy(stored, ({ part }) => part.version.hash);
  const matches: Matches = new Map();
  let after = '';
  for (const commit of commits) {
    const fits = (each: StoredVersion): boolean => timeOf(each) > after && mayMatch(commit, each);
    const match = byHash.get(hashes.get(commit) ?? '')?.find(fits);
    if (match) matches.set(commit, match);
    const known = match ?? byId.get(commit);
    if (known) after = timeOf(known);
  }
  return matches;
}

async function hashesOf(clone: string, commits: readonly ArchivedVersion[], signal?: AbortSignal): Promise<Hashes> {
  const hashes = new Map<ArchivedVersion, string>();
  const blobs = readBlobs(
    clone,
    commits.flatMap(({ content }) => ('blob' in content ? content.blob : [])),
    signal,
  );
  try {
    for (const commit of commits) {
      const { content } = commit;
      const { hash } = await ('file' in content
        ? hashFile(content.file)
        : hashStream((await blobs.next()).value ?? []));
      hashes.set(commit, hash);
    }
  } finally {
    await blobs.return();
  }
  return hashes;
}

/** Known commits keep their times, and the others get times between those. A commit that can get none is left out. */
function timesOf(
  commits: readonly ArchivedVersion[],
  stored: readonly StoredVersion[],
  byId: Matches,
  byBytes: Matches,
): Map<ArchivedVersion, string> {
  const times: Dated[] = [];
  let after = -Infinity;
  let unknown: Dated[] = [];
  for (const commit of commits) {
    const known = byId.get(commit) ?? byBytes.get(commit);
    if (!known) {
      unknown.push([commit, Date.parse(commit.time)]);
      continue;
    }
    const before = Date.parse(timeOf(known));
    const wanted = byId.has(commit) ? unknown : datedInGap(unknown, stored, after, before);
    for (const dated of placeBetween(wanted, after, before)) times.push(dated);
    times.push([commit, before]);
    [after, unknown] = [before, []];
  }
  const all = [...times, ...placeBetween(unknown, after, Infinity)];
  return new Map(all.map(([commit, time]) => [commit, new Date(time).toISOString()]));
}

/**
 * The rewritten commits that have a time between two others. Their own may be that of the rewriting, and then their
 * authors' is the next best, unless they replaced a version.
 */
function datedInGap(
  commits: readonly Dated[],
  stored: readonly StoredVersion[],
  after: number,
  before: number,
): Dated[] {
  if (!commits.length) return [];
  const isInGap = (time: number): boolean => time > after && time < before;
  const isGapEmpty = !stored.some((each) => isInGap(Date.parse(timeOf(each))));
  return commits.flatMap(([commit, own]): Dated[] => {
    const time = [own, ...(isGapEmpty && commit.authoredAt ? [Date.parse(commit.authoredAt)] : [])].find(isInGap);
    return time === undefined ? [] : [[commit, time]];
  });
}

/** Gives the commits rising times between two others, each as near to the one that it has as that allows. */
function placeBetween(commits: readonly Dated[], after: number, before: number): Dated[] {
  let last = after;
  const rising = commits.map(([commit, time]): Dated => [commit, (last = time > last ? time : last + STEP_MS)]);
  let next = before;
  const stepBack = (): number => next - (next - STEP_MS > after + commits.length ? STEP_MS : 1);
  return rising.reverse().map(([commit, time]): Dated => [commit, (next = time < next ? time : stepBack())]);
}
