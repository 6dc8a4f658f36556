import type { SourceColumn } from '../../core/define/source.ts';
import { readNumber } from '../../core/detect/cell-kinds.ts';
import { holdsValue, isBad, valueParser } from '../../core/schema/values/index.ts';
import { isNumeric } from '../../core/table.ts';
import { shorten } from '../../core/util/text.ts';
import { areStray, examplesOf, withoutMissing } from './column-types.ts';
import { ROLES } from './names.ts';
import { cellsIn, type Pattern } from './profile.ts';
import type { StatedField } from './stated.ts';
import type { TimeGuess } from './time-types.ts';

const isDated = (type: SourceColumn['type']): boolean => type === 'date' || type === 'timestamp';

/** The portal's type for a field in place of the guessed one, unless the field's values contradict it. */
export function withStatedType(
  name: string,
  guess: TimeGuess,
  patterns: readonly Pattern[],
  { type, isRowNumber: _, ...options }: StatedField = {},
): TimeGuess {
  if (!type) return guess;
  const guessed = guess.column.type;
  const { present, nulls } = withoutMissing(patterns);
  const noting = (kept: TimeGuess, note: string): TimeGuess => ({ ...kept, notes: [...(kept.notes ?? []), note] });

  // Portals have no type for a month or a quarter, so they keep those as text or as numbers.
  const couldBeNumbers = examplesOf(present).every((text) => holdsValue(readNumber(text)));
  if (isDated(guessed) && !isDated(type) && (ROLES.time.test(name) || !couldBeNumbers))
    return noting(guess, `the portal gives ${name} the type ${type}, but it holds dates, and is read as a ${guessed}`);
  if (type === 'text') {
    const text: TimeGuess = { column: { type, ...options } };
    const isMeasure = guessed === 'number' && present.length > 0;
    return isMeasure ? noting(text, `${name} is text, as the portal says, though its values are numbers`) : text;
  }

  // What was found out about the values' spelling holds for any type of the same kind.
  const isAlike = type === guessed || (isNumeric(type) && isNumeric(guessed)) || (isDated(type) && isDated(guessed));
  const base: TimeGuess = isAlike ? guess : { column: { type, nulls } };
  const column: SourceColumn = { ...base.column, ...options, type };
  const parse = valueParser(column);
  const misfits = (text: string): boolean => isBad(parse(text));
  const odd = present.filter(({ examples }) => examples.some(misfits));
  const example = examplesOf(odd).find(misfits);
  if (example && !areStray(cellsIn(odd), cellsIn(present)))
    return noting(
      guess,
      `the portal gives ${name} the type ${type}, but "${shorten(example, 40)}" does not fit that, so it is ${guessed}`,
    );
  // The notes on a time are about its type and its epoch, which are no longer guesses.
  const isSettled = isDated(type) && (type !== guessed || options.epoch);
  return { ...base, column, notes: isSettled ? [] : base.notes };
}
