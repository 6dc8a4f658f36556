import type { Field } from '../schema/bound-table.ts';
import { quoteName } from '../sql/dialect.ts';
import type { Session } from '../sql/duckdb.ts';
import { groupBy } from '../util/lists.ts';
import type { Note } from '../util/notes.ts';
import { plural } from '../util/text.ts';

/**
 * When the clocks go back, an hour of local times occurs twice, and only the order of a series' rows tells which is
 * which. Gives the relation with the later instants in place. `series` are the columns that identify a series.
 */
export async function placeRepeatedTimes(
  session: Session,
  relation: string,
  { name, column }: Field,
  series: readonly string[],
): Promise<{ relation: string; note: Note }> {
  const [time, later] = [quoteName(name), quoteName(`_later_${name}`)];
  const id = `concat_ws(chr(0), ''${series.map((each) => `, ${quoteName(each)}`).join('')})`;
  const trend = await session.scalar(
    `SELECT sum(step) FROM (
      SELECT sign(epoch_ms(${time}) - epoch_ms(lag(${time}) OVER (PARTITION BY ${id} ORDER BY _row))) AS step FROM ${relation} WHERE ${time} IS NOT NULL)`,
  );
  const rows = await session.rows<{ row: number; night: string; time: number }>(
    `SELECT DISTINCT _row AS row, ${id} || strftime(${time}, ' %Y') AS night, epoch_ms(${time}) AS time
      FROM ${relation} WHERE ${later} IS NOT NULL ORDER BY _row ${trend >= 0 ? 'ASC' : 'DESC'}`,
  );

  const second: number[] = [];
  let unsure = 0;
  for (const night of groupBy(rows, (each) => each.night).values()) {
    const byTime = groupBy(night, (each) => String(each.time));
    const turn = night.findIndex((each, at) => each.time < (night[at - 1]?.time ?? -Infinity));
    for (const [at, each] of night.entries()) {
      const twins = byTime.get(String(each.time)) ?? [];
      if (twins.length > 1 ? twins[0] !== each : turn >= 0 && at >= turn) second.push(each.row);
      else if (twins.length === 1 && turn < 0) unsure++;
    }
  }
  const message = unsure
    ? `${plural(unsure, 'time')} in ${name} could be either of two, since the clocks went back in ${column.timeZone}; the earlier was taken`
    : `the clocks went back in ${column.timeZone}, so the order of the rows decided ${plural(rows.length, 'time')} in ${name}`;
  const placed = `CASE WHEN _row IN (${[-1, ...second].join(', ')}) THEN ${later} ELSE ${time} END`;
  return {
    relation: `(SELECT * REPLACE (${placed} AS ${time}) FROM ${relation})`,
    note: { code: 'row-order', subject: name, message },
  };
}
