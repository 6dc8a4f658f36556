import type { DatePart, SourceColumn } from '../../core/define/source.ts';
import { monthNumber } from '../../core/schema/values/calendar.ts';
import { holdsValue, valueParser } from '../../core/schema/values/index.ts';
import { PART_SEPARATOR } from '../../core/schema/values/times.ts';
import { examplesOf, withoutMissing } from './column-types.ts';
import type { DraftColumn } from './columns.ts';
import { ROLES } from './names.ts';
import type { Profile } from './profile.ts';
import { findTimeOfDay, minuteAfter, type JoinedTime } from './time-of-day.ts';
import { guessWeeks, WEEK_NAME, WEEK_YEAR_NAME } from './weeks.ts';

const WEEKS_IN_MONTH = 52 / 12;

/** The date of a table that has only a year, or that spreads its dates over several columns. */
export async function dateFromParts(
  columns: readonly DraftColumn[],
  profile: Profile,
): Promise<JoinedTime | undefined> {
  const all = ({ place }: DraftColumn, test: (text: string) => boolean): boolean => {
    const texts = place === undefined ? [] : examplesOf(withoutMissing(profile.patternsOf(place)).present);
    return texts.length > 0 && texts.every(test);
  };
  const isUnnamed = ({ name }: DraftColumn): boolean => /^column_\d+$/.test(name);
  const years = columns.filter(
    (each) =>
      // A portal may call its years text.
      all(each, (text) => /^(1[5-9]|2[01])\d\d$/.test(text)) ||
      (each.column.type !== 'text' && all(each, (text) => /^(1[5-9]|2[01])\d\d(\.0|[^.,\d].*)?$|^\D+$/.test(text))),
  );
  const year =
    years.find(({ name }) => ROLES.year.test(name.replace(/_1$/, ''))) ??
    years.find(({ name }) => WEEK_YEAR_NAME.test(name)) ??
    years.find(
      (each) =>
        (ROLES.time.test(each.name) && !ROLES.stamp.test(each.name)) || (isUnnamed(each) && each === columns[0]),
    );
  if (!year) return undefined;

  const after = (previous: DraftColumn, test: (text: string) => boolean): DraftColumn | undefined => {
    const next = columns[columns.indexOf(previous) + 1];
    return next && isUnnamed(next) && all(next, test) ? next : undefined;
  };
  const named = (part: DatePart & keyof typeof ROLES): DraftColumn | undefined =>
    columns.find(({ name }) => ROLES[part].test(name));
  const upTo = (most: number) => (text: string) => /^\d\d?$/.test(text) && Number(text) >= 1 && Number(text) <= most;
  const month =
    columns.find((each) => all(each, (text) => /^M(0[1-9]|1[0-2])$/.test(text))) ??
    named('month') ??
    after(year, (text) => upTo(12)(text) || monthNumber(text) > 0);
  const quarter = month
    ? undefined
    : (columns.find((each) => all(each, (text) => /^Q0?[1-4]$/.test(text))) ?? named('quarter'));
  const day = month && (named('day') ?? after(month, upTo(31)));
  const week = columns.find((each) => WEEK_NAME.test(each.name) && all(each, (text) => /^W?\d\d?(\.0)?$/i.test(text)));
  // The first days of January may be in the last week of the year before, which may have a column of its own.
  const weekYear = years.find(({ name }) => WEEK_YEAR_NAME.test(name) && !ROLES.year.test(name)) ?? year;
  const byWeek = week && !day && (await dateFromWeeks(weekYear, week, month, profile));
  if (byWeek) return byWeek;

  const clock = day && (await findTimeOfDay(day, columns, profile));
  const time = clock?.part === 'time' ? clock.column : undefined;
  const hour = day && !time ? (clock?.column ?? named('hour')) : undefined;
  const minute = hour && minuteAfter(hour, columns, profile);
  const found = Object.entries({ year, quarter, month, day, time, hour, minute }).flatMap(([part, column]) =>
    column ? [{ part, column }] : [],
  );

  // The finest parts go first, until all rows have a date: a month 13 or a day 0 stands for a whole year or month.
  for (; found.length; found.pop()) {
    const parts = Object.fromEntries(found.map(({ part, column }) => [part, column.header]));
    const type = 'hour' in parts || 'time' in parts ? 'timestamp' : 'date';
    const texts = await profile.distinct(found.map((each) => each.column.place ?? 0));
    const column: SourceColumn = found.length > 1 ? { type, parts } : yearColumn(year, texts);
    const parse = valueParser(column);
    if (texts.every((text) => holdsValue(parse(text)) || !/^\d/.test(text)))
      return {
        column,
        parts: found.map((each) => each.column),
        notes: [
          ...(type === 'timestamp' ? (clock?.notes ?? []) : []),
          ...(week && !day
            ? [`${week.name} is not part of the date, since it does not number the weeks of a year from 1`]
            : []),
        ],
      };
  }
  return undefined;
}

async function dateFromWeeks(
  year: DraftColumn,
  week: DraftColumn,
  month: DraftColumn | undefined,
  profile: Profile,
): Promise<JoinedTime | undefined> {
  const [yearPlace = 0, weekPlace = 0, monthPlace] = [year.place, week.place, month?.place];
  const texts = await profile.distinct([yearPlace, weekPlace]);
  const guess = guessWeeks(week.name, texts);
  if (!guess) return undefined;
  const column: SourceColumn = { type: 'date', parts: { year: year.header, week: week.header }, weeks: guess.weeks };
  const parse = valueParser(column);
  if (!texts.every((text) => holdsValue(parse(text)) || !/^\d/.test(text))) return undefined;
  // Beside a month, they may be the weeks of that month.
  const isInMonth = (text: string): boolean => {
    const [name = '', number = ''] = text.split(PART_SEPARATOR);
    const first = Number(name.replace(/^M/, '')) || monthNumber(name);
    return Math.abs(Number(number.replace(/^W/i, '')) - (first - 0.5) * WEEKS_IN_MONTH) < WEEKS_IN_MONTH;
  };
  if (monthPlace !== undefined && !(await profile.distinct([monthPlace, weekPlace])).every(isInMonth)) return undefined;
  return { column, parts: [year, week], notes: guess.notes };
}

/** `2018.0`, as pandas writes the years of a column with gaps, is read as a year only where it is named as one. */
function yearColumn({ header, column: { nulls } }: DraftColumn, texts: readonly string[]): SourceColumn {
  const hasPoint = texts.some((text) => text.endsWith('.0'));
  return { type: 'date', ...(hasPoint ? { parts: { year: header } } : { from: [header] }), nulls };
}
