import { createReadStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { resultRelation, slicesOf, type ResultVersion } from '../catalog/commits.ts';
import type { Context } from '../context.ts';
import { keyColumns } from '../contracts/keys.ts';
import type { Batch, Change, Store } from '../contracts/store.ts';
import { quoteName, quoteText } from '../sql/dialect.ts';
import { rowValues, selectJsonLines } from '../sql/duckdb.ts';
import type { Columns, Row, Table } from '../table.ts';
import { batchesOfRows } from './batches.ts';

/** The slices in which the two versions differ. */
export function differingSlices(a: ResultVersion, b: ResultVersion): Set<string> {
  const [first, second] = [slicesOf(a), slicesOf(b)];
  const names = [...first.keys(), ...second.keys()];
  if (a.sliceColumn !== b.sliceColumn) return new Set(names);
  return new Set(names.filter((slice) => (first.get(slice)?.digest ?? '') !== (second.get(slice)?.digest ?? '')));
}

async function* batchesOf(
  context: Context,
  target: ResultVersion,
  sql: { put: string; remove?: string },
  signal: AbortSignal,
): AsyncIterable<Batch> {
  const read = (select: string, columns: Columns, order?: readonly string[]): AsyncIterable<Row[]> =>
    context.duck.streaming((session) => batchesOfRows(session, select, columns, order), signal);
  // Removals are sent first, so that a key that moved to another slice is put back afterwards.
  if (sql.remove) for await (const remove of read(sql.remove, keyColumns(target))) yield { put: [], remove };
  // Stores write rows faster in key order.
  for await (const put of read(sql.put, target.columns, target.key)) yield { put, remove: [] };
}

/** The puts and removals that bring a table to `target`, when each of its rows comes from one of the `held` versions. */
export async function* changesFrom(
  context: Context,
  held: readonly ResultVersion[],
  target: ResultVersion,
  signal: AbortSignal,
): AsyncIterable<Batch> {
  const slices = new Set(held.flatMap((version) => [...differingSlices(version, target)]));
  if (!slices.size) return;
  const select = async (version: ResultVersion): Promise<string> =>
    `(${await context.files.select(resultRelation(version, slices))})`;
  const [wanted, olds] = await Promise.all([select(target), Promise.all(held.map(select))]);
  const key = target.key.map(quoteName).join(', ');
  const put = olds.map((old) => `(${wanted} EXCEPT ${old})`).join(' UNION ');
  const remove = `(${olds.map((old) => `SELECT ${key} FROM ${old}`).join(' UNION ')}) EXCEPT SELECT ${key} FROM ${wanted}`;
  yield* batchesOf(context, target, { put, remove }, signal);
}

/**
 * Refills a table whose content is unknown. It calls `work` with batches that put every row of `target` and remove all
 * other rows.
 */
export async function withRefill(
  context: Context,
  store: Store,
  table: Table,
  target: ResultVersion,
  signal: AbortSignal,
  work: (batches: AsyncIterable<Batch>, csv: Change['csv']) => Promise<void>,
): Promise<void> {
  await context.files.withScratch(async (folder) => {
    const keysFile = join(folder, 'keys.jsonl');
    const key = [...target.key];
    let found = 0;
    async function* storedKeys(): AsyncIterable<string> {
      for await (const rows of store.read(table, {})) {
        found += rows.length;
        yield rows.map((row) => `${JSON.stringify(row, key)}\n`).join('');
      }
    }
    await writeFile(keysFile, storedKeys(), { signal });

    const put = await context.files.select(resultRelation(target));
    const names = key.map(quoteName);
    const remove = `${selectJsonLines(keysFile, keyColumns(target))}
      WHERE ${names.map((name) => `${name} IS NOT NULL`).join(' AND ')} EXCEPT SELECT ${names.join(', ')} FROM (${put})`;
    async function* csv(values: string): AsyncIterable<Buffer> {
      const file = join(folder, 'rows.csv');
      // A value that is alone on its line is quoted, since PostgreSQL would read `\.` as the end of the data. Wider
      // rows are not, since quoting takes time.
      const quoting = Object.keys(target.columns).length === 1 ? 'FORCE_QUOTE *,' : '';
      const copy = `COPY (SELECT ${values} FROM (SELECT ${rowValues(target.columns)} FROM (${put})) ORDER BY ${names.join(', ')})
        TO ${quoteText(file)} (FORMAT csv, HEADER false, ${quoting} USE_TMP_FILE false)`;
      await context.duck.session((session) => session.run(copy), signal);
      yield* createReadStream(file, { highWaterMark: 2 ** 20, signal });
    }
    await work(batchesOf(context, target, { put, remove: found ? remove : undefined }, signal), csv);
  });
}
