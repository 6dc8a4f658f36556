import { keyLabel } from '../compare/totals.ts';
import type { Context, Task } from '../context.ts';
import { findSource } from '../define/pipeline.ts';
import type { Source } from '../define/source.ts';
import { quoteName } from '../sql/dialect.ts';
import { rowValues, type Session } from '../sql/duckdb.ts';
import { isNumeric, type Row } from '../table.ts';
import { MillraceError, UsageError } from '../util/errors.ts';
import type { Distribution, RevisionSummary } from './history-types.ts';
import { requireHistory, statesSql, valueColumn } from './history.ts';
import { whereSql } from './lake-rows.ts';
import { filterOf, type RowRequest } from './request.ts';
import type { Rows } from './results.ts';
import { DEFAULT_WITHIN } from './revision-terms.ts';
import { keyRevisionsSql, revisionsTable } from './revisions-sql.ts';
import { sourceTable } from './source-rows.ts';

/** `since` and `until` select rows by the source's date. `where` takes the columns of the answer. */
export interface RevisionRequest extends Omit<RowRequest, 'options'> {
  /** The column to measure. It may be left out if the source has only one column outside its key. */
  column?: string;
  /** A value counts as settled if it differs from the latest value by less than this share of the latest value. */
  within?: number;
  asOf?: string;
}

export interface Revisions {
  /** Returns one row for each key, in key order. */
  rows(): Rows;
  summary(): Promise<RevisionSummary>;
}

/** How each key's value in one column was revised. */
export async function readRevisions(
  context: Context,
  name: string,
  request: RevisionRequest,
  task?: Task,
): Promise<Revisions> {
  const { source } = findSource(context.pipelines, name);
  const { within = DEFAULT_WITHIN, where, since, until, asOf } = request;
  if (!source.key?.length) {
    throw new UsageError(
      `${name} has no key, so nothing says which row a revised one was. Give the source a key, or see: millrace history ${name}`,
    );
  }
  const column = valueColumn(sourceTable(source), request.column);
  const table = revisionsTable(source, column);
  const [condition, values] = whereSql(filterOf(table, { where }));
  const [inRange, bounds] = whereSql(filterOf(sourceTable(source), { since, until }), 'bound');
  const parameters: Row = { ...values, ...bounds, within };
  const states = await statesSql(context, source, await requireHistory(context, name, asOf, task));
  const history = `SELECT * FROM (${states}) WHERE ${inRange}`;
  if (source.partitions ?? source.clean) await refuseRepeatedKeys(context, source, history, parameters);

  const select = `SELECT * FROM (${keyRevisionsSql(source, column, history)}) WHERE ${condition}`;
  const order = table.key.map((each) => `${quoteName(each)} NULLS FIRST`).join(', ');
  const sorted = `SELECT ${rowValues(table.columns)} FROM (${select}) ORDER BY ${order}`;
  return {
    rows: () => ({ table, batches: context.duck.stream(sorted, parameters, task?.signal) }),
    summary: () =>
      context.duck.session(async (session) => {
        await session.run(`CREATE TEMP TABLE _keys AS ${select}`, parameters);
        return { column, within, ...(await summarize(session, isNumeric(table.columns.latest))) };
      }, task?.signal),
  };
}

/** Throws if two rows had the same key at the same time, since they would look like a revision. */
async function refuseRepeatedKeys(context: Context, source: Source, history: string, parameters: Row): Promise<void> {
  const keys = (source.key ?? []).map(quoteName).join(', ');
  const [repeated] = await context.duck.rows<{ label: string }>(
    `SELECT ${keyLabel({ ...source, date: undefined })} AS label FROM (${history})
     QUALIFY _from < lag(coalesce(_until, 'infinity')) OVER (PARTITION BY ${keys} ORDER BY _from, _until) LIMIT 1`,
    parameters,
  );
  if (!repeated) return;
  throw new MillraceError(
    `${source.name} has several rows with the key "${repeated.label}" at one time, so their revisions cannot be told apart. Add a column to its key.`,
  );
}

async function summarize(session: Session, numeric: boolean): Promise<Omit<RevisionSummary, 'column' | 'within'>> {
  const distribution = async (measure: string, clamped = '_value'): Promise<Distribution | undefined> => {
    const values = `(SELECT CAST(${measure} AS DOUBLE) AS _value FROM _keys) WHERE isfinite(_value)`;
    const [figures] = await session.rows<Omit<Distribution, 'histogram'>>(
      `SELECT min(_value) AS "min", median(_value) AS median, avg(_value) AS mean, max(_value) AS "max" FROM ${values} HAVING count(*) > 0`,
    );
    const bins = await session.rows<{ bin: number; keys: number }>(
      `SELECT CAST(round(${clamped}) AS BIGINT) AS bin, count(*) AS keys FROM ${values} GROUP BY 1 ORDER BY 1`,
    );
    return figures && { ...figures, histogram: bins.map(({ bin, keys }) => [bin, keys]) };
  };
  // As a share of 0, a change is infinite, and the distribution leaves it out.
  const percentOf = (base: string): string =>
    `CASE WHEN "first" = latest THEN 0 ELSE 100 * (CAST(latest AS DOUBLE) - "first") / abs(${base}) END`;
  const clamped = 'greatest(-100, least(_value, 100))';
  const [counts] = await session.rows<{ keys: number; revisedKeys: number }>(
    'SELECT count(*) AS keys, count(*) FILTER (revisions > 0) AS "revisedKeys" FROM _keys',
  );
  const fromZero = numeric && (await session.scalar('SELECT count(*) FROM _keys WHERE "first" = 0 AND latest <> 0'));
  return {
    keys: counts?.keys ?? 0,
    revisedKeys: counts?.revisedKeys ?? 0,
    revisions: await distribution('revisions'),
    firstLag: await distribution('first_lag'),
    settledLag: await distribution('settled_lag'),
    changeFromFirst: numeric ? await distribution(percentOf('"first"'), clamped) : undefined,
    keysFromZero: fromZero || undefined,
    change: numeric ? await distribution(`abs(${percentOf('latest')})`, clamped) : undefined,
    signedChange: numeric ? await distribution(percentOf('latest'), clamped) : undefined,
  };
}
