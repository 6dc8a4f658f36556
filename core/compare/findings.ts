import type { ReadSummary, VersionRecord } from '../catalog/source-log.ts';
import type { Source } from '../define/source.ts';
import type { Note } from '../util/notes.ts';
import { planChanges } from './plan-changes.ts';

/** A change of one of these says what values mean. Together with values that were all scaled, it is strong evidence. */
const MEANING_CHANGED: readonly Note['code'][] = ['title-changed', 'units-changed', 'convention-changed'];

/** These notes are ordinary for a feed that always had them. A first one may mean another column or another unit. */
const NEWS_IF_NEW: readonly Note['code'][] = ['loose-header', 'dropped-sign'];

const isAlike = (a: Note, b: Note): boolean => a.code === b.code && a.subject === b.subject;

/**
 * All that is new about a version, for runs and imports alike: the declarations that it overruled, the changes of its
 * plan since the last accepted version, and the `signs` in its rows.
 */
export function findingsOf(
  source: Source,
  version: Pick<ReadSummary, 'notes' | 'plan'> & { url: string },
  previous?: Pick<VersionRecord, 'plan' | 'notes' | 'findings'>,
  signs: readonly Note[] = [],
): Note[] {
  const changes = version.plan ? planChanges(source, previous?.plan, version.plan) : [];
  const isExplained = changes.some(({ code }) => MEANING_CHANGED.includes(code));
  const rowSigns = signs.map((sign): Note =>
    sign.code === 'values-scaled' && isExplained ? { ...sign, level: 'hold' } : sign,
  );
  const named = [...changes, ...rowSigns].map((note) => ({ ...note, message: `${version.url} ${note.message}` }));
  // What the last version did too is this feed's habit. It stays a note, so that the next version can see that.
  const isHabit = (note: Note): boolean =>
    note.level === 'warning' &&
    note.subject !== undefined &&
    Boolean(previous?.findings?.some((each) => isAlike(each, note)));
  const isNewGuess = (note: Note): boolean =>
    NEWS_IF_NEW.includes(note.code) && Boolean(previous?.plan) && !previous?.notes?.some((each) => isAlike(each, note));
  const own = version.notes.flatMap((note): Note[] =>
    note.level ? [note] : isNewGuess(note) ? [{ ...note, level: 'warning' }] : [],
  );
  return [...own, ...named].map((note) => (isHabit(note) ? { ...note, level: undefined } : note));
}
