import { writeFile } from 'node:fs/promises';
import { quoteName, SQL_TYPES } from '../sql/dialect.ts';
import { selectJsonLines, type Session } from '../sql/duckdb.ts';
import type { Columns, ColumnType, Row } from '../table.ts';

/**
 * Timestamps get a zone, so that the file says that they are in UTC. Other programs would otherwise read them as local
 * time.
 */
export const PARQUET_TYPES: Readonly<Record<ColumnType, string>> = { ...SQL_TYPES, timestamp: 'TIMESTAMPTZ' };

/** Writes the rows to `file` in their order. They reach DuckDB through a JSON Lines file in the same folder. */
export async function writeParquet(
  session: Session,
  columns: Columns,
  batches: AsyncIterable<readonly Row[]>,
  file: string,
): Promise<void> {
  const fields = Object.entries(columns).map(([name, type], at) => ({ name, type: PARQUET_TYPES[type], id: `c${at}` }));
  function line(row: Row): string {
    const values: Row = {};
    for (const field of fields) {
      const value = row[field.name] ?? null;
      // A query's booleans arrive in a column that is typed as text.
      if (typeof value === 'boolean') field.type = 'BOOLEAN';
      values[field.id] = value;
    }
    return `${JSON.stringify(values)}\n`;
  }
  async function* lines(): AsyncIterable<string> {
    for await (const rows of batches) yield rows.map(line).join('');
  }
  const spool = `${file}.jsonl`;
  await writeFile(spool, lines());

  const texts = selectJsonLines(spool, Object.fromEntries(fields.map(({ id }) => [id, 'text'] as const)));
  const typed = fields.map(({ name, type, id }) => `CAST(${id} AS ${type}) AS ${quoteName(name)}`);
  await session.toParquet(`SELECT ${typed.join(', ')} FROM (${texts})`, file);
}
