import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { resultRelation, slicesOf, type ResultVersion } from '../catalog/releases.ts';
import type { Context } from '../context.ts';
import type { Batch, Store } from '../contracts/store.ts';
import { quoteName } from '../sql/dialect.ts';
import { rowValues, selectJsonLines } from '../sql/duckdb.ts';
import type { Columns, Table } from '../table.ts';

function keyColumns({ key, columns }: ResultVersion): Columns {
  return Object.fromEntries(key.map((column) => [column, columns[column]!]));
}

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
  // Removals go first: a key that moved to another slice is then put back.
  if (sql.remove) {
    const keys = `SELECT ${rowValues(keyColumns(target))} FROM (${sql.remove})`;
    for await (const remove of context.duck.stream(keys, {}, signal)) yield { put: [], remove };
  }
  // Stores take rows in key order quicker.
  const rows = `SELECT ${rowValues(target.columns)} FROM (${sql.put}) ORDER BY ${target.key.map(quoteName).join(', ')}`;
  for await (const put of context.duck.stream(rows, {}, signal)) yield { put, remove: [] };
}

/** What turns a store in which each key is as in one of the `held` versions into one that holds `target`. */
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

/** Gives the work what turns a store of unknown content into one that holds `target`: every row, less its strays. */
export async function withRefill(
  context: Context,
  store: Store,
  table: Table,
  target: ResultVersion,
  signal: AbortSignal,
  work: (batches: AsyncIterable<Batch>) => Promise<void>,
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
    await work(batchesOf(context, target, { put, remove: found ? remove : undefined }, signal));
  });
}
