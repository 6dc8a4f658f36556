import type { Context } from '../context.ts';
import { findSource } from '../define/pipeline.ts';
import { quoteName } from '../sql/dialect.ts';
import { rowValues } from '../sql/duckdb.ts';
import { isNumeric, type Value } from '../table.ts';
import { UsageError } from '../util/errors.ts';
import { groupBy } from '../util/lists.ts';
import { resolveAsOf } from './as-of.ts';
import { requireColumns } from './history-key.ts';
import type { Vintage, Vintages } from './history-types.ts';
import { requireHistory, statesSql, valueColumn } from './history.ts';
import { matching } from './lake-rows.ts';
import { filterOf, type RowRequest } from './request.ts';
import { sourceTable } from './source-rows.ts';

export interface VintageRequest extends Omit<RowRequest, 'options'> {
  column?: string;
  /** At most this many vintages are returned. Default 12. */
  count?: number;
  asOf?: string;
}

/**
 * Picks at most `count` evenly spaced items. The last item is always picked, and so is the first if `count` is two or
 * more.
 */
function evenly<T>(items: readonly T[], count: number): T[] {
  const step = (items.length - 1) / Math.max(count - 1, 1);
  const chosen = new Set(Array.from({ length: count }, (_, at) => Math.round(items.length - 1 - at * step)));
  return items.filter((_, at) => chosen.has(at));
}

/** Reads one series as it was known at some of the times when it changed. `where` picks the series by its key. */
export async function readVintages(context: Context, name: string, request: VintageRequest): Promise<Vintages> {
  const { pipeline, source } = findSource(context.pipelines, name);
  const table = sourceTable(source);
  const { count = 12, asOf } = request;
  const { date } = source;
  if (!date || !table.key.includes(date)) throw new UsageError(`${name} has no date in its key, so it has no series.`);
  const column = valueColumn(table, request.column);
  if (!isNumeric(table.columns[column]))
    throw new UsageError(`A series needs numbers, which "${column}" does not hold.`);
  const seriesKey = table.key.filter((each) => each !== date);
  requireColumns(`a series of ${name}`, seriesKey, request.where);
  const filter = filterOf(table, request);
  const until = asOf === undefined ? undefined : await resolveAsOf(context, pipeline, asOf);

  const states = await statesSql(context, source, await requireHistory(context, name));
  const [rows, parameters] = await matching(context, states, filter);
  return context.duck.session(async (session) => {
    await session.run(
      `CREATE TEMP TABLE _series AS SELECT ${quoteName(date)} AS _date, ${quoteName(column)} AS _value, _from, _until, _ended FROM (${rows})`,
      parameters,
    );
    // A row's state also ends when another column changes. Only a change in the requested column starts a new vintage.
    const changes = await session.rows<{ time: string }>(
      `SELECT ${rowValues({ time: 'timestamp' })} FROM (
         (SELECT _from AS time FROM _series WINDOW _states AS (PARTITION BY _date ORDER BY _from)
          QUALIFY _value IS DISTINCT FROM CASE WHEN lag(_ended) OVER _states = 'revised' THEN lag(_value) OVER _states END)
         UNION SELECT _until FROM _series WHERE _ended = 'removed' AND _value IS NOT NULL) ORDER BY 1`,
    );
    const times = changes.map(({ time }) => time).filter((time) => !until || time <= until);
    const chosen = evenly(times, count);
    const points = await session.rows<{ time: string; _date: Value; _value: number }>(
      `SELECT time, ${rowValues({ _date: table.columns[date] ?? 'text' })}, _value
       FROM (SELECT unnest(string_split(:times, ' ')) AS time) JOIN _series
         ON _from <= TRY_CAST(time AS TIMESTAMP) AND coalesce(TRY_CAST(time AS TIMESTAMP) < _until, true)
       WHERE isfinite(_value) ORDER BY _series._date`,
      { times: chosen.join(' ') },
    );
    const byTime = groupBy(points, ({ time }) => time);
    const vintages = chosen.map((time): Vintage => ({
      time,
      points: (byTime.get(time) ?? []).map(({ _date, _value }) => [_date, _value]),
    }));
    return { total: times.length, vintages };
  });
}
