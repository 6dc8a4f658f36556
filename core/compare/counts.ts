import { formatCount } from '../util/text.ts';
import type { Changes } from './spans-sql.ts';

const KINDS = ['removed', 'revised', 'added'] as const;
/** A smaller change is never unusual. Feeds often start small, so adding must be far larger to count. */
const LEAST = { rows: 10, share: { removed: 0.1, revised: 0.25, added: 0.5 } };
/** How many earlier changes say what is usual. With too few, only the removal of most rows is flagged. */
const EARLIER = { most: 100, fewest: 3, removedShare: 0.5 };
/** A change is unusual at this many times the usual one. */
const TIMES_USUAL = 3;
/** The usual change is the largest earlier one, leaving out one outlier for every ten changes, up to this many. */
const OUTLIERS = 2;

/** One version's changes, and the number of rows that its partition had before. */
export interface Change extends Changes {
  before: number;
}

const shareOf = (change: Change, kind: keyof Changes): number => change[kind] / Math.max(change.before, 1);

/** Whether a change is large enough to be compared with the earlier ones. */
export function isLarge(change: Change, kinds: readonly (keyof Changes)[] = KINDS): boolean {
  return kinds.some((kind) => change[kind] >= LEAST.rows && shareOf(change, kind) >= LEAST.share[kind]);
}

/** What the change did, if that is far more than the earlier ones did. */
export function describeUnusual(change: Change, earlier: readonly Change[]): string | undefined {
  const recent = earlier.slice(-EARLIER.most);
  for (const kind of KINDS.filter((each) => isLarge(change, [each]))) {
    const what = `${kind} ${formatCount(change[kind])} rows, where there were ${formatCount(change.before)}`;
    if (recent.length < EARLIER.fewest) {
      if (kind === 'removed' && shareOf(change, kind) > EARLIER.removedShare) return what;
      continue;
    }
    const usualOf = (size: (each: Change) => number): number =>
      recent.map(size).sort((a, b) => b - a)[Math.min(OUTLIERS, Math.floor(recent.length / 10))] ?? 0;
    const [rows, share] = [usualOf((each) => each[kind]), usualOf((each) => shareOf(each, kind))];
    if (change[kind] >= TIMES_USUAL * rows && shareOf(change, kind) >= TIMES_USUAL * share)
      return `${what}; the usual is ${rows ? `at most ${formatCount(rows)}` : 'none'}`;
  }
  return undefined;
}

type Counted = Changes & { rows: number; error?: string };

/** The changes that versions made to rows that were there already, oldest first. */
export function changesAmong<Version extends Counted>(versions: readonly Version[]): (Change & { version: Version })[] {
  return versions
    .filter(({ error }) => !error)
    .map((version) => ({ ...version, version, before: version.rows - version.added + version.removed }))
    .filter(({ before }) => before > 0);
}

export function unusualAmong<Version extends Counted>(versions: readonly Version[]): Map<Version, string | undefined> {
  const changes = changesAmong(versions);
  return new Map(
    changes.map((change, at) => [
      change.version,
      isLarge(change) ? describeUnusual(change, changes.slice(Math.max(0, at - EARLIER.most), at)) : undefined,
    ]),
  );
}
