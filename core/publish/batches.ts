import { quoteName } from '../sql/dialect.ts';
import { rowValues, type Session } from '../sql/duckdb.ts';
import type { Columns, Row, Value } from '../table.ts';

/** Batches are large because a store flushes to disk for each request. */
const BATCH_ROWS = 5000;

/**
 * Reads the rows of a SELECT with these columns, sorted by `order`, faster than `Session.stream` does. The driver is
 * slow with each long text, so a row's text and timestamp columns are fetched together as one JSON array.
 */
export async function* batchesOfRows(
  session: Session,
  select: string,
  columns: Columns,
  order: readonly string[] = [],
): AsyncIterable<Row[]> {
  const names = Object.keys(columns);
  const packed = names.filter((name) => columns[name] === 'text' || columns[name] === 'timestamp');
  const plain = names.filter((name) => !packed.includes(name));
  const values = [
    ...plain.map((name) => `CAST(${quoteName(name)} AS ${columns[name] === 'date' ? 'STRING' : 'DOUBLE'})`),
    ...(packed.length ? [`json_array(${packed.map(quoteName).join(', ')})`] : []),
  ];
  const sorted = order.length ? `ORDER BY ${order.map(quoteName).join(', ')}` : '';
  const query = `SELECT ${values.join(', ')} FROM (SELECT ${rowValues(columns)} FROM (${select})) ${sorted}`;
  const places = names.map((name) => ({ name, inPlain: plain.indexOf(name), inPacked: packed.indexOf(name) }));
  const emptyRow: Row = Object.fromEntries(names.map((name) => [name, null]));

  let batch: Row[] = [];
  for await (const chunk of session.columns(query) as AsyncIterable<Value[][]>) {
    const lists = JSON.parse(`[${chunk[plain.length]?.join(',') ?? ''}]`) as Value[][];
    const rows = chunk[0]?.length ?? 0;
    for (let at = 0; at < rows; at++) {
      const row = { ...emptyRow };
      for (const { name, inPlain, inPacked } of places)
        row[name] = (inPacked < 0 ? chunk[inPlain]?.[at] : lists[at]?.[inPacked]) ?? null;
      if (batch.push(row) < BATCH_ROWS) continue;
      yield batch;
      batch = [];
    }
  }
  if (batch.length) yield batch;
}
