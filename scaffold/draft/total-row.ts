import { isTotalLabel } from '../../core/detect/labels.ts';
import { quoteName, quoteText } from '../../core/sql/dialect.ts';
import type { Session } from '../../core/sql/duckdb.ts';
import type { Columns } from '../../core/table.ts';

/** A warning if the last of the rows is labelled as the total of the others, since a sum would then count each twice. */
export async function totalRowWarning(
  session: Session,
  rows: string,
  rowCount: number,
  columns: Columns,
): Promise<string | undefined> {
  const label = Object.keys(columns).find((name) => columns[name] === 'text');
  if (label === undefined) return undefined;
  const column = quoteName(label);
  const [last] = await session.rows<{ text: string | null }>(
    `SELECT ${column} AS text FROM ${rows} LIMIT 1 OFFSET ${Math.max(0, rowCount - 1)}`,
  );
  const text = last?.text;
  if (!text || !isTotalLabel(text)) return undefined;
  const when = `${column} = ${quoteText(text)}`;
  // A total for each date is a series of its own.
  if ((await session.scalar(`SELECT count(*) FROM ${rows} WHERE ${when}`)) > 1) return undefined;
  return `The last row, "${text}", looks like the total of the others, and is loaded like them. To leave it out, give the source rules: [{ when: ${JSON.stringify(when)}, cause: 'a total' }].`;
}
