import type { Hints } from '../../core/define/hints.ts';
import type { DateHeaders, SourceColumn } from '../../core/define/source.ts';
import { isTime } from '../../core/detect/cell-kinds.ts';
import { positionalName } from '../../core/detect/header/names.ts';
import type { RawTable } from '../../core/formats/format.ts';
import { isNumeric } from '../../core/table.ts';
import {
  examplesOf,
  guessBoolean,
  guessNumber,
  guessSparseNumber,
  guessText,
  markAmongWholeNumbers,
  marksShown,
  type DecimalMark,
  type Guess,
} from './column-types.ts';
import { dateFromParts } from './date-parts.ts';
import { claim, nameOf, ROLES } from './names.ts';
import { periodColumns, periodPlaces } from './period-columns.ts';
import { cellsIn, type Pattern, type Profile } from './profile.ts';
import { statedByCube, withStatedType } from './stated-types.ts';
import type { StatedFields } from './stated.ts';
import { withTimeOfDay } from './time-of-day.ts';
import { guessTime, type TimeGuess, type ValueChoices } from './time-types.ts';

export interface DraftColumn extends TimeGuess {
  name: string;
  header: string;
  /** Its field, if one field's patterns describe it. */
  place?: number;
  /** Set on a year, week, day, hour or the like that is also part of the table's time. */
  isPart?: boolean;
  /** Set on a portal's own number for a row, which does not last. */
  isRowNumber?: boolean;
}

export interface DraftColumns {
  columns: DraftColumn[];
  dateHeaders?: DateHeaders;
  /** The column that says when a row is. */
  date?: string;
  /** In a table with periods of several lengths: the column with their text, and the length of that for the shortest. */
  periods?: { column: string; finestLength: number };
  /** The fields that have neither a name nor a value. */
  empty: string[];
  /** What was guessed about the columns for each period. */
  periodGuess?: Omit<Guess, 'column'>;
}

/** `furtherValues` are those of the table's further blocks of periods, which the profile lacks. */
export async function draftColumns(
  headers: readonly string[],
  profile: Profile,
  table: RawTable,
  choices: ValueChoices & { stated?: StatedFields },
  furtherValues: readonly Pattern[] = [],
): Promise<DraftColumns> {
  const { hints } = choices;
  const isUnnamed = (place: number): boolean => headers[place] === positionalName(place);
  const places = [...headers.keys()];
  const empty = places.filter((place) => isUnnamed(place) && !profile.patternsOf(place).length);
  const fileMark = decimalMarkOf(places, profile, table, hints);
  // A stored number has a decimal point, whatever a flag or the texts in other columns say.
  const markOfCells = (patterns: readonly Pattern[]): DecimalMark | undefined =>
    table.storedNumbers && !hints.decimal ? markAmongWholeNumbers(patterns) : undefined;
  const markAt = (place: number): DecimalMark | undefined =>
    table.storedNumbers?.has(place) ? 'point' : (markOfCells(profile.patternsOf(place)) ?? fileMark);
  const periods = periodPlaces(headers);
  const hasFractions = periods.some((place) => table.storedNumbers?.has(place));
  const periodMark = hasFractions ? undefined : markOfCells(periods.flatMap((place) => profile.patternsOf(place)));
  const wide = periodColumns(
    headers,
    profile,
    furtherValues,
    periodMark ?? (table.decimalPoint === 'certain' ? 'point' : fileMark),
    hints,
  );
  const draft: DraftColumns = {
    columns: [],
    empty: empty.map((place) => headers[place] ?? ''),
    dateHeaders: wide?.dateHeaders,
    periodGuess: wide?.guess,
  };
  const numbers = headers.map((header, place) => guessNumber(nameOf(header), profile.patternsOf(place), markAt(place)));
  const nullWords = [...new Set(numbers.flatMap((guess) => guess?.column.nulls ?? []))];
  const leftOut = new Set([...empty, ...(wide?.places ?? []), ...(wide?.flags ?? [])]);
  const taken = new Set(wide ? ['date', 'value', wide.dateHeaders.period ?? 'date'] : []);

  for (const [place, header] of headers.entries()) {
    if (leftOut.has(place)) continue;
    const patterns = profile.patternsOf(place);
    const texts = examplesOf(patterns);
    const stated = choices.stated?.get(header) ?? (table.fields && statedByCube(headers, place, texts));
    if (stated?.isLeftOut) continue;
    // An empty field cannot be split, and its row would be rejected.
    const isWhole = cellsIn(patterns) === profile.rows;
    const packed = [...packedColumns(header, texts), ...(isWhole ? intervalColumns(header, place, texts) : [])];
    for (const each of packed) draft.columns.push({ ...each, name: claim(each.name, taken) });
    if (packed.length) continue;

    const latest = wide?.latest.get(place);
    const base = latest?.name ?? nameOf(stated?.label ?? header);
    const guessed: TimeGuess =
      (await guessTime(base, patterns, () => profile.distinct([place]), choices, table.dateSystem)) ??
      guessBoolean(patterns) ??
      numbers[place] ??
      guessSparseNumber(base, patterns, fileMark, nullWords) ??
      guessText(base, patterns);
    const guess = withStatedType(base, guessed, patterns, stated);
    // JSON and XML may leave out a field that is mostly empty, and a remark after some rows may be after none next time.
    const optional =
      stated?.optional || ((table.fields || isUnnamed(place)) && 2 * cellsIn(patterns) < profile.rows) || undefined;
    const column: SourceColumn = { ...guess.column, from: [latest?.from ?? header], optional };
    const isDated = column.type === 'date' || column.type === 'timestamp';
    if (guess.finestLength && !draft.periods) {
      // A year and its January start on the same day, so only their text tells them apart.
      draft.periods = { column: claim('period', taken), finestLength: guess.finestLength };
      draft.columns.push({ name: draft.periods.column, header, column: { type: 'text', from: [header] } });
    }
    const isGeneric =
      isDated && (isUnnamed(place) || guess.finestLength || /^(title|series|column|label|libelle)$/.test(base));
    const name = claim(isGeneric ? 'date' : base, taken);
    draft.columns.push({ ...guess, column, header, place, name, isRowNumber: stated?.isRowNumber });
  }

  const main = wide ? undefined : mainDate(draft.columns, profile);
  draft.date = wide ? 'date' : main?.name;
  const joined =
    !wide && (await (main ? withTimeOfDay(main, draft.columns, profile) : dateFromParts(draft.columns, profile)));
  if (joined) {
    for (const [at, part] of joined.parts.entries()) {
      part.isPart = true;
      const role = Object.keys(joined.column.parts ?? { year: '' })[at] ?? '';
      if (part !== main && (part.name === 'date' || (part.place !== undefined && isUnnamed(part.place)))) {
        taken.delete(part.name);
        part.name = claim(role, taken);
      }
    }
    const { column, parts, notes = [] } = joined;
    draft.date = claim(column.type === 'date' ? 'date' : taken.has('time') ? 'date_time' : 'time', taken);
    const header = parts.map((part) => part.header).join(', ');
    const zone = choices.timeZone ?? 'UTC; --time-zone names another zone';
    const made = column.type === 'timestamp' ? [`${draft.date} is made from ${header}, in ${zone}`] : [];
    draft.columns.unshift({ name: draft.date, header, column, notes: [...made, ...notes] });
  }
  const [, only, other] = draft.columns.filter(({ isPart, name }) => !isPart && name !== draft.periods?.column);
  if (draft.date && only && !other && /^column_\d+$/.test(only.name)) only.name = claim('value', taken);
  return draft;
}

/** The mark of a number that could have either: the user's, that of the file's other numbers, or the format's. */
function decimalMarkOf(
  places: readonly number[],
  profile: Profile,
  table: RawTable,
  hints: Hints,
): DecimalMark | undefined {
  if (hints.decimal) return hints.decimal as DecimalMark;
  const numeric = places.filter((place) => guessNumber('', profile.patternsOf(place), 'point'));
  const shown = new Set(numeric.flatMap((place) => marksShown(profile.patternsOf(place))));
  if (!shown.size && table.decimalPoint) return 'point';
  return shown.size === 1 ? [...shown][0] : undefined;
}

/** A column for each of several keys that share a field, as in `unit,sex,age`. */
function packedColumns(header: string, texts: readonly string[]): DraftColumn[] {
  const separator = /^[\w\\]+([,;|])[\w\\,;|]+$/.exec(header)?.[1];
  const names = separator ? header.split(separator) : [];
  if (!separator || !texts.length || texts.some((text) => text.split(separator).length !== names.length)) return [];
  return names.map((name, index) => ({
    name: nameOf(name),
    header,
    column: { type: 'text', from: [header], split: { separator, index, count: names.length } },
  }));
}

/** The two ends of an ISO 8601 interval, such as `2024-01-01/2024-02-01`. */
function intervalColumns(header: string, place: number, texts: readonly string[]): DraftColumn[] {
  const isInterval = (text: string): boolean =>
    text.split('/').length === 2 && text.split('/').every((end) => /^\d{4}-\d\d-\d\d/.test(end) && isTime(end));
  if (!texts.length || !texts.every(isInterval)) return [];
  const type = texts.some((text) => text.includes(':')) ? 'timestamp' : 'date';
  return ['start', 'end'].map((end, index) => ({
    name: `${nameOf(header)}_${end}`,
    header,
    place,
    column: { type, from: [header], split: { separator: '/', index, count: 2 } },
  }));
}

function mainDate(columns: readonly DraftColumn[], profile: Profile): DraftColumn | undefined {
  const patternsOf = ({ place }: DraftColumn) => profile.patternsOf(place ?? -1);
  const dated = columns.filter(
    (each) =>
      (each.column.type === 'date' || each.column.type === 'timestamp') && 2 * cellsIn(patternsOf(each)) > profile.rows,
  );
  const own = dated.filter(({ name }) => !ROLES.stamp.test(name));
  const varies = (each: DraftColumn): boolean => examplesOf(patternsOf(each)).length > 1;
  const hasYears = columns.some(
    ({ name, column }) =>
      (isNumeric(column.type) && ROLES.year.test(name)) ||
      (column.type === 'integer' && /^(time_period|date|period)$/.test(name)),
  );
  const main = own.find(varies) ?? (hasYears ? undefined : (dated.find(varies) ?? own[0]));
  const withClock = new RegExp(`^${main?.name}_?(time|heure|hora|ora|zeit|tijd|tid)$`);
  return own.find(({ name, column }) => column.type === 'timestamp' && withClock.test(name)) ?? main;
}
