import type { SourceColumn } from '../../core/define/source.ts';
import { isTime, readNumber } from '../../core/detect/cell-kinds.ts';
import { holdsValue, isBad, valueParser } from '../../core/schema/values/index.ts';
import { isNumeric } from '../../core/table.ts';
import { shorten } from '../../core/util/text.ts';
import { areStray, examplesOf, withoutMissing } from './column-types.ts';
import { ROLES } from './names.ts';
import { cellsIn, type Pattern } from './profile.ts';
import type { StatedField } from './stated.ts';
import type { TimeGuess } from './time-types.ts';

const isDated = (type: SourceColumn['type']): boolean => type === 'date' || type === 'timestamp';

/** The codes and symbols of a cube only look like numbers, or like markers of no value. Their fields have set names. */
export function statedByCube(
  headers: readonly string[],
  place: number,
  texts: readonly string[],
): StatedField | undefined {
  const header = headers[place];
  const isCode = headers.includes(`${header}.label`)
    ? !texts.every(isTime)
    : header === 'status' && headers[place - 1] === 'value';
  return isCode ? { type: 'text' } : undefined;
}

/** The portal's type for a field in place of the guessed one, unless the field's values contradict it. */
export function withStatedType(
  name: string,
  guess: TimeGuess,
  patterns: readonly Pattern[],
  stated: StatedField = {},
): TimeGuess {
  const { type, isRowNumber: _row, label: _label, isLeftOut: _leftOut, optional: _optional, ...options } = stated;
  const guessed = guess.column.type;
  // Some portals have one type for all numbers, but years and identifiers never get a fraction.
  const staysWhole = type === 'number' && guessed === 'integer' && (ROLES.year.test(name) || ROLES.id.test(name));
  if (!type || staysWhole) return guess;
  const { present, nulls } = withoutMissing(patterns);
  const noting = (kept: TimeGuess, note: string): TimeGuess => ({ ...kept, notes: [...(kept.notes ?? []), note] });

  // Portals have no type for a month or a quarter, so they keep those as text or as numbers.
  const couldBeNumbers = examplesOf(present).every((text) => holdsValue(readNumber(text)));
  if (isDated(guessed) && !isDated(type) && (ROLES.time.test(name) || !couldBeNumbers))
    return noting(guess, `${name} is said to be ${type}, but it holds dates, and is read as a ${guessed}`);
  if (type === 'text') {
    const text: TimeGuess = { column: { type, ...options } };
    const isMeasure = guessed === 'number' && examplesOf(present).some((each) => /[.,]\d/.test(each));
    return isMeasure ? noting(text, `${name} is text, as the portal says, though its values are numbers`) : text;
  }

  // What was found out about the values' spelling holds for any type of the same kind.
  const isAlike = type === guessed || (isNumeric(type) && isNumeric(guessed)) || (isDated(type) && isDated(guessed));
  const base: TimeGuess = isAlike ? guess : { column: { type, nulls } };
  const column: SourceColumn = { ...base.column, ...options, type };
  // A service may count milliseconds in one of its formats, and spell the time out in another.
  if (!couldBeNumbers) delete column.epoch;
  const parse = valueParser(column);
  const misfits = (text: string): boolean => isBad(parse(text));
  const odd = present.filter(({ examples }) => examples.some(misfits));
  const example = examplesOf(odd).find(misfits);
  if (example && !areStray(cellsIn(odd), cellsIn(present)))
    return noting(
      guess,
      `${name} is said to be ${type}, but "${shorten(example, 40)}" does not fit that, so it is ${guessed}`,
    );
  // The notes on a time are about its type and its epoch, which are no longer guesses.
  const isSettled = isDated(type) && (type !== guessed || options.epoch);
  return { ...base, column, notes: isSettled ? [] : base.notes };
}
