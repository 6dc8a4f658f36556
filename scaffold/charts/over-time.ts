import type { Panel } from '../../core/define/panel.ts';
import type { Result } from '../../core/define/result.ts';
import { quoteName } from '../../core/sql/dialect.ts';
import { areYears } from '../draft/measures.ts';
import { claim, ROLES } from '../draft/names.ts';
import type { Chart, Feed } from './feed.ts';

type Period = 'hour' | 'day' | 'week' | 'month' | 'year';

const MAX_MEANS = 3;
/** More lines than this make a chart unreadable. */
const MAX_LINES = 12;
const LINE_BREAK = ',\n                 ';

/** A period that gives a chart neither too few points nor too many. */
export function periodFor(feed: Feed, date: string, isDaily: boolean): Period {
  const { gap, span = Infinity } = feed.draft.trial?.spacing ?? {};
  if (span <= 3 && feed.columns[date] !== 'date') return 'hour';
  if (span <= 90) return 'day';
  if (isDaily && span <= 1000) return 'week';
  return (gap ?? 0) < 300 && span <= 10_000 ? 'month' : 'year';
}

/** For rows that are no series: the mean of their measure in each period, or else their number. */
export function events(feed: Feed, date: string, period: Period): Chart {
  const result = byPeriod(feed, date, period);
  const variables = result.key.filter((column) => column !== result.time);
  const [measure] = feed.measures;
  const title = measure ? `${feed.titleOf(measure)}: the mean by ${result.time}` : `Rows by ${result.time}`;
  const y = measure ? `mean_${measure}` : 'row_count';
  const { description } = feed.dimensions ? {} : feed.withoutTotals();
  return { result, panel: { type: 'lines', title, description, result: result.name, y, variables } };
}

/** For a series whose only time is a year that is a number, such as 1958.21. */
export function overYears(feed: Feed): Chart | undefined {
  const { key = [] } = feed.draft.source;
  const [y] = feed.measures;
  const year = key.find(
    (name) =>
      feed.columns[name] !== 'text' && feed.variety(name) > 2 && areYears(name, feed.draft.trial?.stats.numbers[name]),
  );
  if (!y || !year || (feed.draft.trial?.stats.numbers[year]?.min ?? 0) < 1000) return undefined;
  const dimensions = key.filter((name) => name !== year);
  const time = claim('date', new Set([...dimensions, y]));
  const whole = `floor(${quoteName(year)})`;
  const day = `date_add(make_date(CAST(${whole} AS INTEGER), 1, 1), CAST(floor((${quoteName(year)} - ${whole}) * 365) AS INTEGER))`;
  const select = [
    ...dimensions.map(quoteName),
    `CAST(${day} AS DATE) AS ${quoteName(time)}`,
    `avg(${quoteName(y)}) AS ${quoteName(y)}`,
  ];
  const result: Result = {
    name: `${feed.name}-series`,
    inputs: [feed.name],
    sql: `SELECT ${select.join(LINE_BREAK)}\n          ${feed.from} GROUP BY ${key.map((_, at) => at + 1).join(', ')}`,
    columns: { ...feed.pick(dimensions), [time]: 'date', [y]: 'number' },
    key: [...dimensions, time],
    time,
  };
  return { result, panel: { ...linesOf(feed, y, dimensions), result: result.name } };
}

/** One dimension makes the lines, and the reader picks among the others. */
function linesOf(feed: Feed, y: string, dimensions: readonly string[]): Panel {
  const [by] = dimensions
    .filter((name) => feed.variety(name) <= MAX_LINES && !ROLES.unit.test(name))
    .sort((a, b) => feed.variety(b) - feed.variety(a));
  // A reader starts with the whole, and not with the part that comes first in the alphabet.
  const variables = dimensions
    .filter((name) => name !== by)
    .map((column) => {
      const [total] = feed.draft.trial?.totals?.get(column) ?? [];
      return total ? { column, default: total } : column;
    });
  return { type: 'lines', title: feed.titleOf(y), result: `${feed.name}-rows`, y, by, variables };
}

/** The measure over time, as it is published. */
export function series(feed: Feed, date: string, dimensions: readonly string[]): Chart {
  const [y = ''] = feed.measures;
  const panel = linesOf(feed, y, dimensions);
  const { periods } = feed.draft.shape;
  const period = periods?.column ?? feed.draft.source.dateHeaders?.period;
  if (!period && feed.isKeyedByTime) return { panel };

  // Years and months are different series, so the chart has only the shortest periods.
  const length = period && `length(${quoteName(period)})`;
  const isFinest = length ? [`${length} = ${periods?.finestLength ?? `(SELECT max(${length}) ${feed.from})`}`] : [];
  const key = [...dimensions, date];
  const groups = key.map(quoteName).join(', ');
  const rows = feed.rowsWith(key, isFinest);
  const result: Result = {
    name: `${feed.name}-series`,
    inputs: [feed.name],
    // Only a key keeps a time from coming twice.
    sql: feed.isKeyedByTime
      ? `SELECT ${groups}, ${quoteName(y)} ${rows}`
      : `SELECT ${groups}, avg(${quoteName(y)}) AS ${quoteName(y)} ${rows} GROUP BY ${groups}`,
    columns: { ...feed.pick([...key, y]), ...(!feed.isKeyedByTime && { [y]: 'number' }) },
    key,
    time: date,
  };
  return { result, panel: { ...panel, result: result.name } };
}

/** Means and counts by a period, within each series. */
export function byPeriod(feed: Feed, date: string, period: Period): Result {
  const dimensions = feed.dimensions ?? [];
  const time = claim(period, new Set(dimensions));
  const type = period === 'hour' ? 'timestamp' : 'date';
  const means = feed.measures.slice(0, MAX_MEANS);
  // In series, a total is one of them. Among other rows it would be averaged with its parts.
  const conditions = feed.dimensions ? [] : feed.withoutTotals().conditions;
  const key = [...dimensions, time];
  // Charts mark a first or last week by its `days`.
  const countsDays = period === 'week' && !dimensions.includes('days');
  const select = [
    ...dimensions.map(quoteName),
    `CAST(date_trunc('${period}', ${quoteName(date)}) AS ${type.toUpperCase()}) AS ${quoteName(time)}`,
    ...means.map((measure) => `avg(${quoteName(measure)}) AS ${quoteName(`mean_${measure}`)}`),
    'count(*) AS row_count',
    ...(countsDays ? [`count(DISTINCT CAST(${quoteName(date)} AS DATE)) AS days`] : []),
  ];
  return {
    name: feed.name + (period === 'day' ? '-daily' : `-${period}ly`),
    inputs: [feed.name],
    sql: `SELECT ${select.join(LINE_BREAK)}\n          ${feed.rowsWith([...dimensions, date], conditions)} GROUP BY ${key.map((_, at) => at + 1).join(', ')}`,
    columns: {
      ...feed.pick(dimensions),
      [time]: type,
      ...Object.fromEntries(means.map((measure) => [`mean_${measure}`, 'number'])),
      row_count: 'integer',
      ...(countsDays && { days: 'integer' }),
    },
    key,
    time,
  };
}
