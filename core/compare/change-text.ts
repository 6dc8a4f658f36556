import { formatCount } from '../util/text.ts';

// The web client imports this file too.

export const CHANGES = ['added', 'revised', 'removed'] as const;

/** Such as `2 added, 1 removed`. Empty if no row changed. */
export function describeChanges(counts: Record<(typeof CHANGES)[number], number>): string {
  return CHANGES.flatMap((change) => (counts[change] ? `${formatCount(counts[change])} ${change}` : [])).join(', ');
}
