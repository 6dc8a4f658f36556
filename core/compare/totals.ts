import type { Source } from '../define/source.ts';
import { quoteName, quoteText } from '../sql/dialect.ts';
import { asText, type DuckDb } from '../sql/duckdb.ts';
import { formatCount, plural, someOf } from '../util/text.ts';

interface Irregularity {
  total: string;
  series: string;
  date: string;
  fall: number;
  missingDays: number;
}

/** An expression that labels a row by its key, without the date. */
export function keyLabel({ key = [], date }: Source): string {
  const parts = key.filter((column) => column !== date).map((column) => `nullif(${asText(quoteName(column))}, '')`);
  return parts.length ? `concat_ws(' - ', ${parts.join(', ')})` : "''";
}

/** A SELECT of each decrease of a running total, and of each rise across missing days. */
export function irregularitiesSql(source: Source, table: string): string | undefined {
  const { totals, key = [] } = source;
  if (!totals?.length || !source.date) return undefined;
  const date = quoteName(source.date);
  const series = key.filter((column) => column !== source.date).map(quoteName);
  const window = `(${series.length ? `PARTITION BY ${series.join(', ')}` : ''} ORDER BY ${date})`;
  const select = (total: string, value = quoteName(total)): string =>
    `SELECT ${quoteText(total)} AS total, ${keyLabel(source)} AS series, ${date} AS date, _fall AS fall, _gap AS "missingDays"
      FROM (SELECT *, lag(${value}) OVER ${window} - ${value} AS _fall, ${date} - lag(${date}) OVER ${window} - 1 AS _gap
            FROM ${table} WHERE ${value} IS NOT NULL)
      WHERE _fall > 0 OR _gap > 0`;
  return totals.map((total) => select(total)).join(' UNION ALL ');
}

/** A difference of decimal numbers is rounded, since its last digits are noise. */
function formatFall(fall: number): string {
  return formatCount(Number.isInteger(fall) ? fall : Number(fall.toPrecision(10)));
}

export async function totalsNotes(
  duck: DuckDb,
  source: Source,
  table: string,
  signal?: AbortSignal,
): Promise<string[]> {
  const sql = irregularitiesSql(source, table);
  if (!sql) return [];
  const found = await duck.rows<Irregularity>(`${sql} ORDER BY fall DESC, date, series, total`, {}, signal);
  const where = ({ series }: Irregularity): string => (series ? ` for ${series}` : '');
  const decreases = found
    .filter(({ fall }) => fall > 0)
    .map((each) => `${each.total}${where(each)} by ${formatFall(each.fall)} on ${each.date}`);
  const afterGaps = found.filter(({ missingDays }) => missingDays > 0);
  const gaps = [
    ...new Set(afterGaps.map((each) => `${plural(each.missingDays, 'day')} before ${each.date}${where(each)}`)),
  ];
  const notes = [];
  if (decreases.length)
    notes.push(`a running total decreased ${plural(decreases.length, 'time')} (${someOf(decreases)})`);
  if (gaps.length)
    notes.push(`${plural(gaps.length, 'gap')} of missing days, over which the rise is spread (${someOf(gaps)})`);
  return notes;
}
