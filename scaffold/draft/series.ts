import { quoteName } from '../../core/sql/dialect.ts';
import type { Session } from '../../core/sql/duckdb.ts';

/** With fewer times than this, even steps may be chance. */
const MIN_TIMES = 8;
/** Months differ by three days, and weekdays leave a gap every fifth step. */
const STEP_TOLERANCE = 0.15;
const MIN_EVEN_STEPS = 0.7;

/** How the rows lie in time: the share of steps that have the usual length, and of the times at which a series has a row. */
async function gridOf(
  session: Session,
  rows: string,
  date: string,
  key: readonly string[],
): Promise<{ times: number; even: number; filled: number }> {
  const dimensions = key.filter((name) => name !== date);
  const series = `count(DISTINCT hash(${dimensions.map(quoteName).join(', ') || 0}))`;
  const [found] = await session.rows<{ times: number; even: number | null; filled: number }>(
    `WITH steps AS (SELECT time - lag(time) OVER (ORDER BY time) AS step FROM (SELECT DISTINCT epoch(${quoteName(date)}) AS time FROM ${rows}))
      SELECT count(*) AS times, avg(CAST(abs(step / (SELECT median(step) FROM steps) - 1) <= ${STEP_TOLERANCE} AS INTEGER)) AS even,
        (SELECT count(*) / ${series} FROM ${rows}) / count(*) AS filled FROM steps`,
  );
  return { times: found?.times ?? 0, even: found?.even ?? 1, filled: found?.filled ?? 0 };
}

/** Unlike events, series come in even steps, and most have a row at most times. `key` has the date. */
export async function areEvents(
  session: Session,
  rows: string,
  date: string,
  key: readonly string[],
): Promise<boolean> {
  const { even, filled } = await gridOf(session, rows, date, key);
  return even < MIN_EVEN_STEPS || filled <= 0.5;
}

/** The columns that tell the series apart, if the rows are series though their key lacks the time. */
export async function seriesDimensions(
  session: Session,
  rows: string,
  date: string,
  { key, natural }: { key: readonly string[]; natural?: readonly string[] },
): Promise<string[] | undefined> {
  if (key.includes(date) || !natural?.includes(date)) return undefined;
  const { times, even, filled } = await gridOf(session, rows, date, natural);
  return times >= MIN_TIMES && even >= MIN_EVEN_STEPS && filled > 0.5
    ? natural.filter((name) => name !== date)
    : undefined;
}
