import type { Panel } from '../core/define/panel.ts';
import { namesOf } from '../core/define/pipeline.ts';
import type { Result, SourceRows } from '../core/define/result.ts';
import { sourceRowsResult } from '../core/define/source-rows.ts';
import { stagedColumns } from '../core/define/source.ts';
import { quoteName } from '../core/sql/dialect.ts';
import { isNumeric, tableName, type Columns } from '../core/table.ts';
import { formatCount, shorten } from '../core/util/text.ts';
import type { Draft } from './draft/draft.ts';
import { claim, ROLES } from './draft/names.ts';

// The first results of a drafted feed: its own rows, and a chart that averages nothing across different series.

export interface Outputs {
  results: (Result | SourceRows)[];
  panels: Panel[];
}

/** A panel, and its result unless that is the feed's own rows. */
type Chart = { result?: Result; panel: Panel };
type Period = 'hour' | 'day' | 'week' | 'month' | 'year';

/** A PostgreSQL row holds about this many numbers, and SQLite allows twice as many columns. */
const MAX_STORED_COLUMNS = 1000;
const FIRST_COLUMNS = 20;
const MAX_MEANS = 3;
/** A longer table's whole numbers with so few values are codes, or units such as 1, 100 and 1000. */
const FEW_VALUES = 4;
/** More lines or bars than this make a chart unreadable. */
const MAX_LINES = 12;
const MAX_BARS = 20;
/** A series with gaps for weekends is still daily. */
const MAX_DAILY_GAP = 4;
/** Numbers with such names are not worth a chart. */
const LABELS = [
  ROLES.id,
  ROLES.coordinate,
  ROLES.year,
  ROLES.month,
  ROLES.day,
  ROLES.remark,
  /(^|_)(date|week|tz|index_0)$|^(quarter|hour|minute|second)$/,
];
const LINE_BREAK = ',\n                 ';

class Feed {
  readonly columns: Columns;
  /** Whether the key has the time, so that the feed's own rows can be drawn over it. */
  readonly isKeyedByTime: boolean;
  /** The columns that tell its series apart, if it has series. */
  readonly dimensions: readonly string[] | undefined;
  /** The numbers worth a chart, best first. */
  readonly measures: string[];
  readonly from: string;

  constructor(
    readonly name: string,
    readonly draft: Draft,
  ) {
    const { source, shape } = draft;
    const { key = [], date } = source;
    this.columns = stagedColumns(source);
    this.from = `FROM ${quoteName(tableName(name))}`;
    const period = shape.periods?.column ?? source.dateHeaders?.period;
    this.isKeyedByTime = date !== undefined && key.includes(date);
    this.dimensions = (this.isKeyedByTime ? key : draft.trial?.dimensions)?.filter(
      (each) => each !== date && each !== period,
    );

    const lastKey = shape.columns.findLastIndex((each) => key.includes(each.name));
    const rank = (name: string, at: number): number =>
      (ROLES.measure.test(name) ? 0 : 2) +
      (at > lastKey || this.columns[name] === 'number' ? 0 : 1) +
      (this.variety(name) > 1 ? 0 : 8) +
      (this.isSparse(name) ? 4 : 0) +
      (this.isCoarse(name) ? 2 : 0);
    const isLabel = (name: string): boolean => LABELS.some((role) => role.test(name)) && !(name === 'mm' && date);
    const numbers = shape.columns.flatMap(({ name, column, isPart }, at) =>
      isPart || !isNumeric(column.type) || key.includes(name) || this.dimensions?.includes(name) || isLabel(name)
        ? []
        : { name, rank: rank(name, at) },
    );
    this.measures = source.dateHeaders ? [source.dateHeaders.value] : namesOf(numbers.sort((a, b) => a.rank - b.rank));
  }

  variety(name: string): number {
    return this.draft.trial?.stats.columns[name]?.distinct ?? Infinity;
  }

  isSparse(name: string): boolean {
    const { rows = 0, columns = {} } = this.draft.trial?.stats ?? {};
    return 2 * (columns[name]?.filled ?? rows) < rows;
  }

  isCoarse(name: string): boolean {
    const rows = this.draft.trial?.stats.rows ?? 0;
    return this.columns[name] === 'integer' && this.variety(name) <= FEW_VALUES && rows > 3 * FEW_VALUES;
  }

  titleOf(name: string): string {
    const header = this.draft.shape.columns.find((each) => each.name === name)?.header ?? '';
    const title = /\s/.test(header) && !/^column \d/.test(header) ? header : name.replaceAll('_', ' ');
    return shorten(title.charAt(0).toUpperCase() + title.slice(1), 80);
  }

  /** FROM and WHERE for the rows that have these columns, as a result's key must. The feed's own key always has values. */
  rowsWith(names: readonly string[], conditions: readonly string[] = []): string {
    const optional = names.filter((name) => !this.draft.source.key?.includes(name));
    const all = [...conditions, ...optional.map((name) => `${quoteName(name)} IS NOT NULL`)];
    return all.length ? `${this.from} WHERE ${all.join(' AND ')}` : this.from;
  }

  pick(names: readonly string[]): Columns {
    return Object.fromEntries(Object.entries(this.columns).filter(([name]) => names.includes(name)));
  }
}

export function outputsFor(name: string, draft: Draft): Outputs {
  const feed = new Feed(name, draft);
  const rows = ownRows(feed);
  const { date } = draft.source;
  const { gap = 1 } = draft.trial?.spacing ?? {};
  const isDaily = date !== undefined && gap !== null && gap <= MAX_DAILY_GAP;
  const results: Outputs['results'] = [rows, ...(isDaily ? [byPeriod(feed, date, 'week')] : [])];

  let chart: Chart;
  if (!date || feed.variety(date) < 2) chart = summary(feed);
  else if (feed.dimensions && feed.measures.length) chart = series(feed, date, feed.dimensions);
  else chart = rowCounts(feed, date, periodFor(feed, date, isDaily));
  if (chart.result && !results.some((each) => each.name === chart.result?.name)) results.push(chart.result);
  return { results, panels: [chart.panel] };
}

/** The feed's own rows. Stores limit a table's columns, so of a very wide feed they have the charted and the first ones. */
function ownRows(feed: Feed): Result | SourceRows {
  const { name, columns, draft } = feed;
  const checks = [{ name: 'rows', sql: 'SELECT count(*) FROM result', min: 1 }];
  const rows: SourceRows = { name: `${name}-rows`, rowsOf: name, checks };
  const names = Object.keys(columns);
  if (names.length <= MAX_STORED_COLUMNS) return rows;
  const { key, date } = draft.source;
  const wanted = [
    key ?? [],
    date ?? [],
    feed.dimensions ?? [],
    feed.measures.slice(0, 1),
    names.slice(0, FIRST_COLUMNS),
  ];
  const picked = feed.pick(wanted.flat());
  const result = sourceRowsResult(rows, { name, url: '', columns: picked, key, date });
  return {
    ...result,
    description: `${Object.keys(picked).length} of the ${formatCount(names.length)} columns. "millrace show ${name}" has all.`,
    sql: result.sql?.replace('* FROM', () => `${Object.keys(picked).map(quoteName).join(', ')} FROM`),
  };
}

/** A period that gives a chart neither too few points nor too many. */
function periodFor(feed: Feed, date: string, isDaily: boolean): Period {
  const { gap, span = Infinity } = feed.draft.trial?.spacing ?? {};
  if (span <= 3 && feed.columns[date] !== 'date') return 'hour';
  if (span <= 90) return 'day';
  if (isDaily && span <= 1000) return 'week';
  return (gap ?? 0) < 300 && span <= 10_000 ? 'month' : 'year';
}

function rowCounts(feed: Feed, date: string, period: Period): Chart {
  const result = byPeriod(feed, date, period);
  const variables = result.key.filter((column) => column !== result.time);
  const title = `Rows by ${result.time}`;
  return { result, panel: { type: 'lines', title, result: result.name, y: 'row_count', variables } };
}

/** The measure over time, as it is published. One dimension makes the lines, and the reader picks among the others. */
function series(feed: Feed, date: string, dimensions: readonly string[]): Chart {
  const [y = ''] = feed.measures;
  const [by] = dimensions
    .filter((name) => feed.variety(name) <= MAX_LINES && !ROLES.unit.test(name))
    .sort((a, b) => feed.variety(b) - feed.variety(a));
  const variables = dimensions.filter((name) => name !== by);
  const panel: Panel = { type: 'lines', title: feed.titleOf(y), result: `${feed.name}-rows`, y, by, variables };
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
function byPeriod(feed: Feed, date: string, period: Period): Result {
  const dimensions = feed.dimensions ?? [];
  const time = claim(period, new Set(dimensions));
  const type = period === 'hour' ? 'timestamp' : 'date';
  // Without a key nothing says which rows are totals of others, so they are only counted.
  const means = feed.draft.source.key || !feed.draft.trial ? feed.measures.slice(0, MAX_MEANS) : [];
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
    sql: `SELECT ${select.join(LINE_BREAK)}\n          ${feed.rowsWith([...dimensions, date])} GROUP BY ${key.map((_, at) => at + 1).join(', ')}`,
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

/** For a feed with no time line: its largest values, or else how many rows each category has. */
function summary(feed: Feed): Chart {
  const { key = [] } = feed.draft.source;
  const rows = feed.draft.trial?.stats.rows ?? Infinity;
  const texts = Object.keys(feed.columns).filter(
    (name) => feed.columns[name] === 'text' && feed.variety(name) > 1 && !feed.isSparse(name),
  );
  const [measure] = feed.measures;
  const named = texts.find((name) => /(^|_)name$/.test(name) && feed.variety(name) > rows * 0.9);
  const labels = named ? [named] : key.filter((name) => feed.variety(name) > 1);
  const [category] = texts
    .filter((name) => feed.variety(name) < rows)
    .sort((a, b) => feed.variety(a) - feed.variety(b));
  const name = `${feed.name}-summary`;
  const ranked = (y: string, select: string, title: string): Chart => ({
    result: {
      name,
      inputs: [feed.name],
      sql: `SELECT row_number() OVER (ORDER BY ${quoteName(y)} DESC, ${quoteName('label')}) AS place, *\n          FROM (${select}) AS t ORDER BY 1 LIMIT ${MAX_BARS}`,
      columns: { place: 'integer', label: 'text', [y]: feed.columns[y] ?? 'integer' },
      key: ['place'],
    },
    panel: { type: 'bars', title, result: name, x: 'label', y },
  });

  if (measure && labels.length && !['place', 'label'].includes(measure)) {
    const label = `concat_ws(', ', ${labels.map((each) => `CAST(${quoteName(each)} AS STRING)`).join(', ')})`;
    const select = `SELECT ${label} AS label, ${quoteName(measure)} ${feed.from} WHERE ${quoteName(measure)} IS NOT NULL`;
    const title = `${feed.titleOf(measure)}${rows > MAX_BARS ? `: the ${MAX_BARS} largest` : ''}`;
    return ranked(measure, select, title);
  }
  if (!category) return { panel: { type: 'table', title: 'Rows', result: `${feed.name}-rows` } };
  const select = `SELECT coalesce(${quoteName(category)}, '') AS label, count(*) AS row_count ${feed.from} GROUP BY 1`;
  return ranked('row_count', select, `Rows by ${category.replaceAll('_', ' ')}`);
}
