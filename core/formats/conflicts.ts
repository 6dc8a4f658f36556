import { InputError } from '../util/errors.ts';
import { shorten } from '../util/text.ts';

/** The line that git writes before or after the two sides of a merge that nobody resolved. */
export const CONFLICT_MARKER = /(?:<{7}|>{7})(?= |\r?\n|$)/y;

/** Refuses a text file at a conflict marker, since its rows are those of two different versions. */
export function refuseConflictMarker(file: string, line: number, text: string): void {
  CONFLICT_MARKER.lastIndex = 0;
  if (!CONFLICT_MARKER.test(text)) return;
  throw new InputError(
    file,
    line,
    `"${shorten(text.trim(), 40)}" marks an unresolved merge conflict, so the file mixes two versions. The publisher has to repair it`,
    { code: 'merge-conflict' },
  );
}
