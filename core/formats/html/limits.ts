import { InputError } from '../../util/errors.ts';
import { formatCount } from '../../util/text.ts';

/** A page is parsed in memory, so one past these limits is refused. */
export const HTML_LIMITS = {
  bytes: 32 * 2 ** 20,
  elements: 1_000_000,
  /** Browsers stop nesting at this depth too. The parser's time grows with the square of it. */
  depth: 512,
  /** The cells of all tables and their text, once the spans are filled in. */
  cells: 10_000_000,
  characters: 2 ** 29,
} as const;

export function pastLimit(file: string, what: string, limit: number): InputError {
  return new InputError(file, undefined, `the HTML has more ${what} than the limit of ${formatCount(limit)}`);
}
