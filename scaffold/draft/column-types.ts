import type { SourceColumn } from '../../core/define/source.ts';
import { isNullWord, readNumber } from '../../core/detect/cell-kinds.ts';
import { sideAmongWholeNumbers } from '../../core/detect/grouped-numbers.ts';
import { TOTAL_WORDS } from '../../core/detect/labels.ts';
import { holdsValue, isMarker } from '../../core/schema/values/index.ts';
import { parseNumber } from '../../core/schema/values/numbers.ts';
import { shorten } from '../../core/util/text.ts';
import { ROLES } from './names.ts';
import { cellsIn, type Pattern } from './profile.ts';

/** The values that settle a doubt, by the flag that takes them. */
export const DOUBT_CHOICES = { decimal: ['point', 'comma'], 'date-order': ['dmy', 'mdy'] } as const;

/** What is guessed about a column, and what a person should be told of it. */
export interface Guess {
  column: SourceColumn;
  notes?: string[];
  /** What a run will refuse until a person settles it. */
  doubt?: { flag: keyof typeof DOUBT_CHOICES; message: string };
}

export type DecimalMark = 'point' | 'comma';

const TOTAL = new RegExp(`^(${TOTAL_WORDS})(?![\\p{L}\\d])`, 'iu');
const MULTIPLIER = /^(k|m|mn|b|bn|t|g)$/i;
const MAX_UNKNOWN_WORDS = 4;
const [MAX_MARKER_LENGTH, MAX_REMARK_LENGTH] = [12, 40];

export const examplesOf = (patterns: readonly Pattern[]): string[] => [
  ...new Set(patterns.flatMap(({ examples }) => examples)),
];

/** Whether so few rows are slips, or a row of totals, for the reader to reject. */
export function areStray(count: number, rows: number): boolean {
  return count <= (rows < 10 ? 0 : Math.max(1, rows * 0.01));
}

/** The patterns that hold something, and the words among the others that `nulls` has to list. */
export function withoutMissing(patterns: readonly Pattern[]): { present: Pattern[]; nulls: string[] } {
  const present = patterns.filter(({ examples: [text] }) => !isMarker(text) && !isNullWord(text));
  return { present, nulls: examplesOf(patterns).filter(isNullWord) };
}

/** The decimal marks for which a field's numbers give evidence. */
export function marksShown(patterns: readonly Pattern[]): DecimalMark[] {
  const readings = examplesOf(patterns).map((text) => readNumber(text));
  return [
    ...(readings.some(([point, comma]) => point && !comma) ? (['point'] as const) : []),
    ...(readings.some(([point, comma]) => comma && !point) ? (['comma'] as const) : []),
  ];
}

/** The decimal mark of the texts such as `548.952(1)` in a workbook's column of whole numbers, if those settle it. */
export function markAmongWholeNumbers(patterns: readonly Pattern[]): DecimalMark | undefined {
  const texts = examplesOf(patterns);
  const largest = Math.max(0, ...texts.filter((text) => /^-?\d+$/.test(text)).map((text) => Math.abs(Number(text))));
  const ambiguous = texts
    .map((text) => readNumber(text))
    .filter(([point, comma]) => point && comma && point.value !== comma.value);
  const [side, ...others] = ambiguous.map((readings) => sideAmongWholeNumbers(readings, largest));
  const isSettled = side !== undefined && others.every((other) => other === side);
  return isSettled ? DOUBT_CHOICES.decimal[side] : undefined;
}

export function guessBoolean(patterns: readonly Pattern[]): Guess | undefined {
  const { present, nulls } = withoutMissing(patterns);
  if (!present.length || !examplesOf(present).every((text) => /^(true|false)$/i.test(text))) return undefined;
  return { column: { type: 'boolean', nulls } };
}

/** `fileMark` is the decimal mark that the file's format or its other columns suggest. */
export function guessNumber(
  name: string,
  patterns: readonly Pattern[],
  fileMark: DecimalMark | undefined,
): Guess | undefined {
  const { present, nulls } = withoutMissing(patterns);
  if (!present.length)
    return patterns.some(({ examples: [text] }) => isMarker(text) && text !== '*')
      ? { column: { type: 'number', nulls } }
      : undefined;
  const flags = flagsIn(present);
  const isNumber = ({ examples }: Pattern): boolean => examples.every((text) => holdsValue(parseNumber(text, flags)));
  const numbers = present.filter(isNumber);
  const texts = examplesOf(numbers);
  // Leading zeros mean a code, such as a postcode, and so do more digits than a number holds.
  const isCode = numbers.some(
    ({ hasLeadingZero, examples: [text] }) => (hasLeadingZero || text.length > 15) && /^\d+$/.test(text),
  );
  const signs = new Set(texts.flatMap((text) => parseNumber(text, flags).find(Boolean)?.remarks?.sign ?? []));
  // After most of the numbers, a digit in brackets is a second value and no footnote.
  const arePairs = 2 * cellsIn(numbers.filter(({ examples: [text] }) => /\d ?\(\d+\)$/.test(text))) > cellsIn(numbers);
  if (!numbers.length || isCode || arePairs || signs.size > 1) return undefined;

  const shown = marksShown(numbers);
  const mark = shown.length === 1 ? shown[0] : fileMark;
  const valueOf = (text: string): number => {
    const [point, comma] = parseNumber(text, flags);
    return Number((mark === 'comma' ? (comma ?? point) : (point ?? comma))?.value);
  };
  const isWhole = texts.every(
    (text) => Number.isSafeInteger(valueOf(text)) && !(mark === 'comma' ? /,\d|\de/i : /\.\d|\de/i).test(text),
  );

  const notes: string[] = [];
  const odd = present.filter((pattern) => !numbers.includes(pattern));
  const words = examplesOf(odd).filter((text) => !/\d/.test(text));
  const isMeasure =
    !ROLES.id.test(name) && !ROLES.dimension.test(name) && (!isWhole || texts.some((text) => text.length > 2));
  // A remark such as `Series discontinued` in a cell or two must not cost the other values of those rows.
  const longest = areStray(cellsIn(odd), cellsIn(present)) ? MAX_REMARK_LENGTH : MAX_MARKER_LENGTH;
  const areMarkers =
    isMeasure &&
    words.length <= MAX_UNKNOWN_WORDS &&
    words.every((text) => text.length <= longest && !TOTAL.test(text));
  const left = areMarkers ? odd.filter(({ examples: [text] }) => !words.includes(text)) : odd;
  const isYear = ROLES.year.test(name) && words.every((text) => TOTAL.test(text));
  if (left.length && !((isMeasure || isYear) && areStray(cellsIn(left), cellsIn(present)))) return undefined;
  if (areMarkers && words.length) {
    if (cellsIn(odd) > 4 * cellsIn(numbers)) return undefined;
    notes.push(noValueNote(name, words));
    nulls.push(...words);
  }
  const sentinels = sentinelsAmong(texts, valueOf);
  if (sentinels.length) notes.push(`${sentinels.join(', ')} in ${name} taken to mean no value; see its nulls`);

  const ambiguous = texts.find((text) => {
    const [point, comma] = parseNumber(text, flags);
    return point && comma && point.value !== comma.value && (mark !== 'point' || text.includes(','));
  });
  const decimal = mark === 'comma' || ambiguous || (mark && fileMark !== mark) ? mark : undefined;
  if (ambiguous && mark && !shown.length)
    notes.push(`"${ambiguous}" in ${name} is read as ${valueOf(ambiguous)}; --decimal changes that`);
  const doubt: Guess['doubt'] =
    ambiguous && !mark ? { flag: 'decimal', message: `"${ambiguous}" in ${name} can be read in two ways` } : undefined;
  return {
    column: { type: isWhole && !doubt ? 'integer' : 'number', nulls: [...nulls, ...sentinels], flags, decimal },
    notes,
    doubt,
  };
}

/** For a column in which a word outnumbers the values, if the file's other columns have that word for no value. */
export function guessSparseNumber(
  name: string,
  patterns: readonly Pattern[],
  fileMark: DecimalMark | undefined,
  nullWords: readonly string[],
): Guess | undefined {
  const words = examplesOf(patterns).filter((text) => nullWords.includes(text) && !/\d/.test(text));
  const others = patterns.filter(({ examples: [text] }) => !words.includes(text));
  const found = words.length ? guessNumber(name, others, fileMark) : undefined;
  if (!found) return undefined;
  const column = { ...found.column, nulls: [...(found.column.nulls ?? []), ...words] };
  return { ...found, column, notes: [...(found.notes ?? []), noValueNote(name, words)] };
}

function noValueNote(name: string, words: readonly string[]): string {
  return `${words.map((text) => `"${text}"`).join(', ')} in ${name} taken to mean no value; see its nulls`;
}

/** Text, with a note if most of the field's values are numbers, since it then gets no chart. */
export function guessText(name: string, patterns: readonly Pattern[]): Guess {
  const { present } = withoutMissing(patterns);
  const odd = present.filter(({ examples }) => !examples.every((text) => holdsValue(readNumber(text))));
  const isLabel = ROLES.id.test(name) || ROLES.dimension.test(name) || present.some((each) => each.hasLeadingZero);
  const [example] = examplesOf(odd);
  if (!example || isLabel || 4 * cellsIn(odd) > cellsIn(present)) return { column: { type: 'text' } };
  const note = `${name} is text, since "${shorten(example, 40)}" is no number; with the type number, such rows are rejected`;
  return { column: { type: 'text' }, notes: [note] };
}

/** Letters after a few of the numbers, such as the `E` of an estimate. After most of them, they would be part of a code. */
function flagsIn(patterns: readonly Pattern[]): string[] {
  const suffixOf = (text: string): string | undefined =>
    holdsValue(readNumber(text)) ? undefined : /^-?\d[\d.,]* ?(\(?[a-z]{1,2}\)?)$/i.exec(text)?.[1];
  const flagged = patterns.filter(({ examples: [text] }) => suffixOf(text));
  const flags = [...new Set(examplesOf(flagged).flatMap((text) => suffixOf(text) ?? []))];
  const hasFractions = examplesOf(patterns).some((text) => /\d[.,]\d/.test(text));
  const areFlags =
    hasFractions &&
    flags.length <= 4 &&
    2 * cellsIn(flagged) < cellsIn(patterns) &&
    !flags.some((flag) => MULTIPLIER.test(flag));
  return areFlags ? flags.sort((a, b) => b.length - a.length) : [];
}

/** Values such as -999 or -99.99 that lie far below all the others. */
function sentinelsAmong(texts: readonly string[], valueOf: (text: string) => number): string[] {
  const candidates = texts.filter((text) => /^-(9{3,}([.,]9*0*)?|99[.,]9+0*|9[.,]99+0*)$/.test(text));
  const lowest = Math.min(0, ...texts.filter((text) => !candidates.includes(text)).map(valueOf));
  return candidates.filter((text) => valueOf(text) < 4 * lowest && (valueOf(text) < -10 || lowest === 0));
}
