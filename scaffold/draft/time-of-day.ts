import type { SourceColumn } from '../../core/define/source.ts';
import { holdsValue, valueParser } from '../../core/schema/values/index.ts';
import { PART_SEPARATOR } from '../../core/schema/values/times.ts';
import { examplesOf, withoutMissing } from './column-types.ts';
import type { DraftColumn } from './columns.ts';
import { ROLES } from './names.ts';
import { cellsIn, type Profile } from './profile.ts';

/** A table's time, and the columns that it is made from. */
export interface JoinedTime {
  column: SourceColumn;
  parts: DraftColumn[];
  notes?: string[];
}

const HOUR = 'hour|hr|hh|he|stunde|heure|hora|ora|uur|time|timme|godzina|час';
const TIME = 'time|hhmm|hh_mm|zeit|uhrzeit|tijd|tid|horario|время';
const QUALIFIER = '(?:_?(?:ending|beginning|end|start|of_day|utc|gmt|local|lst|[a-z]{1,2}[sd]t|cet))*';
const HOUR_NAME = new RegExp(`^(?:${HOUR})${QUALIFIER}$`, 'u');
const TIME_NAME = new RegExp(`^(?:${HOUR}|${TIME})${QUALIFIER}$`, 'u');

/**
 * The column with each row's hour or time of day, and which of the two it has. Its name may start as that of the `day`
 * does, like `crash_time` beside `crash_date`.
 */
export async function findTimeOfDay(
  day: DraftColumn,
  columns: readonly DraftColumn[],
  profile: Profile,
): Promise<{ part: 'hour' | 'time'; column: DraftColumn; notes: string[] } | undefined> {
  const dayWords = day.name.split('_');
  for (const column of columns) {
    const { name, place } = column;
    const own = name
      .split('_')
      .filter((word) => !dayWords.includes(word))
      .join('_');
    const isUnnamed = /^column_\d+$/.test(name) && column === columns[columns.indexOf(day) + 1];
    if (place === undefined || !(TIME_NAME.test(own) || isUnnamed)) continue;
    const { present } = withoutMissing(profile.patternsOf(place));
    if (cellsIn(present) < datedCells(day, profile) && !areOthersHeadings(day, column, columns, profile)) continue;
    // pandas writes the whole numbers of a column with gaps as `7.0`.
    const written = [...examplesOf(present), ...(await profile.distinct([place]))];
    const texts = [...new Set(written.map((text) => text.replace(/^(\d\d?)\.0$/, '$1')))];
    // A feed that has the same hour each day is a feed of days.
    if (texts.length < 2 && !minuteAfter(column, columns, profile)) continue;

    const areWhole = texts.every((text) => /^\d+$/.test(text));
    const part = areWhole && texts.every(({ length }) => length <= 2) ? 'hour' : 'time';
    // A time such as 12.30 may be a duration, and so may a number that never comes to the afternoon.
    const isClock = areWhole
      ? !isUnnamed && texts.some((text) => Number(text) >= 1200 || /^0\d{3}$/.test(text))
      : texts.every((text) => /:|\.\d\d\.|m\.?$/i.test(text));
    // In Norwegian and Danish, `time` is an hour.
    const isHour = HOUR_NAME.test(own) && (own !== 'time' || texts.some((text) => Number(text) >= 23));
    const parse = valueParser({ type: 'timestamp', parts: { date: 'date', [part]: name } });
    const fits = texts.every((text) => holdsValue(parse(`2000-01-01${PART_SEPARATOR}${text}`)));
    if (!fits || !(part === 'hour' ? isHour : isClock)) continue;
    const hasEnd = texts.some((text) => /^24(:?00)*$/.test(text));
    const notes = hasEnd
      ? [`${name} runs to 24, which is read as 00:00 on the next day, so a time is an hour's end`]
      : [];
    return { part, column, notes };
  }
  return undefined;
}

function filledCells({ place }: DraftColumn, profile: Profile): number {
  return cellsIn(withoutMissing(profile.patternsOf(place ?? -1)).present);
}

/** A row of totals has a word for its day, and no hour. */
function datedCells({ place }: DraftColumn, profile: Profile): number {
  return cellsIn(profile.patternsOf(place ?? -1).filter(({ examples: [text] }) => /\d/.test(text)));
}

/** Whether the rows without an hour seem to be headings, which have their day and nothing else. */
function areOthersHeadings(
  day: DraftColumn,
  hour: DraftColumn,
  columns: readonly DraftColumn[],
  profile: Profile,
): boolean {
  const timed = filledCells(hour, profile);
  return timed > 0.9 * profile.rows && columns.every((each) => each === day || filledCells(each, profile) <= timed);
}

/** The time of a table that has its days in one column, and their hours or times of day in another. */
export async function withTimeOfDay(
  day: DraftColumn,
  columns: readonly DraftColumn[],
  profile: Profile,
): Promise<JoinedTime | undefined> {
  const { type, split, timeZone, dateOrder, twoDigitYearsFrom, epoch, nulls } = day.column;
  if (type !== 'date' || split || timeZone || day.isPeriod) return undefined;
  const found = await findTimeOfDay(day, columns, profile);
  if (!found) return undefined;
  const minute = found.part === 'hour' ? minuteAfter(found.column, columns, profile) : undefined;
  const parts = { date: day.header, [found.part]: found.column.header, ...(minute && { minute: minute.header }) };
  const required = filledCells(found.column, profile) < datedCells(day, profile) || undefined;
  const headings = required
    ? [`rows without ${found.column.name} seem to be headings, and are rejected; see the time's \`required\``]
    : [];
  return {
    column: { type: 'timestamp', parts, dateOrder, twoDigitYearsFrom, epoch, nulls, required },
    parts: [day, found.column, ...(minute ? [minute] : [])],
    notes: [...found.notes, ...headings],
  };
}

export function minuteAfter(
  hour: DraftColumn,
  columns: readonly DraftColumn[],
  profile: Profile,
): DraftColumn | undefined {
  // Only after the hour are `mm` and `min` a minute, and not a month or a minimum.
  const next = columns[columns.indexOf(hour) + 1];
  return columns.find((each) => {
    const isNamed = ROLES.minute.test(each.name) || (each === next && /^(mm|mi|min)(_2)?$/.test(each.name));
    const patterns = profile.patternsOf(each.place ?? -1);
    const isWhole = cellsIn(patterns) >= cellsIn(profile.patternsOf(hour.place ?? -1));
    return isNamed && isWhole && examplesOf(patterns).every((text) => /^[0-5]?\d$/.test(text));
  });
}
