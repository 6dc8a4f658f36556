import type { Panel } from '../core/define/panel.ts';
import type { Result, SourceRows } from '../core/define/result.ts';
import { sourceRowsResult } from '../core/define/source-rows.ts';
import { quoteName } from '../core/sql/dialect.ts';
import { formatCount } from '../core/util/text.ts';
import { Feed, type Chart } from './charts/feed.ts';
import { byPeriod, events, overYears, periodFor, series } from './charts/over-time.ts';
import { summary } from './charts/summary.ts';
import type { Draft } from './draft/draft.ts';

// The first results of a drafted feed: its own rows, and a chart that averages nothing across different series.

export interface Outputs {
  results: (Result | SourceRows)[];
  panels: Panel[];
}

/** A PostgreSQL row holds about this many numbers, and SQLite allows twice as many columns. */
const MAX_STORED_COLUMNS = 1000;
const FIRST_COLUMNS = 20;
/** A series with gaps for weekends is still daily. */
const MAX_DAILY_GAP = 4;

export function outputsFor(name: string, draft: Draft): Outputs {
  const feed = new Feed(name, draft);
  const rows = ownRows(feed);
  const { date } = draft.source;
  const { gap = 1 } = draft.trial?.spacing ?? {};
  const isDaily = date !== undefined && gap !== null && gap <= MAX_DAILY_GAP;
  const results: Outputs['results'] = [rows, ...(isDaily ? [byPeriod(feed, date, 'week')] : [])];

  let chart: Chart;
  // A window of one day gathers more.
  if (!date || (feed.variety(date) < 2 && !draft.source.rolling)) chart = overYears(feed) ?? summary(feed);
  else if (feed.dimensions && feed.measures.length) chart = series(feed, date, feed.dimensions);
  else chart = events(feed, date, periodFor(feed, date, isDaily));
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
