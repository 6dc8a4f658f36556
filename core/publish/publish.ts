import { awaitLease, holding, tryLease } from '../catalog/lease.ts';
import {
  currentRelease,
  releaseJournal,
  resultRelation,
  type NumberedRelease,
  type ResultVersion,
} from '../catalog/releases.ts';
import type { StoreReport } from '../catalog/run-record.ts';
import type { Context, StoreHandle, Task } from '../context.ts';
import type { Batch, Store } from '../contracts/store.ts';
import { storedResults, type Pipeline } from '../define/pipeline.ts';
import type { Result } from '../define/result.ts';
import { fingerprint } from '../hash.ts';
import { rowValues } from '../sql/duckdb.ts';
import { collect, type Table } from '../table.ts';
import { changesFrom, withRefill } from './changes.ts';
import { markOf, UNKNOWN_VERSION, versionsIn } from './mark.ts';

/** How many releases back a store's content is looked for, before the store is refilled. */
const RELEASES_SEARCHED = 30;

export interface PublishOptions {
  /** Sends every row, whatever the store's mark says. */
  refill?: boolean;
  /** Trusts a mark that is current, without looking for a row. For callers that publish every second. */
  trustMark?: boolean;
  /** Does nothing, rather than wait, if another publish to this store is under way. */
  unlessBusy?: boolean;
}

/** A result's table as the version has it, which may be older than the definition. */
export function tableOf({ name, lookupColumns, time }: Result, { columns, key }: ResultVersion): Table {
  return { name, columns, key, lookupColumns, time };
}

/** Brings a store up to the pipeline's current release, by sending what it lacks and removing what it should not have. */
export async function publish(
  context: Context,
  pipeline: Pipeline,
  handle: StoreHandle,
  task: Task,
  options: PublishOptions = {},
): Promise<StoreReport> {
  const store = await handle.open();
  const report: StoreReport = { store: handle.name, written: 0, removed: 0 };
  const name = `${pipeline.name}-${fingerprint(store.address)}`;
  const lease = await (options.unlessBusy ? tryLease(context.lake, name) : awaitLease(context.lake, name, task.signal));
  if (!lease) return report;

  async function* counted(batches: AsyncIterable<Batch>): AsyncIterable<Batch> {
    for await (const batch of batches) {
      report.written += batch.put.length;
      report.removed += batch.remove.length;
      yield batch;
    }
  }

  await holding(lease, task.signal, async (signal) => {
    const release = await currentRelease(context.lake, pipeline.name);
    for (const result of storedResults(pipeline)) {
      const target = release?.results[result.name];
      if (!target) continue;
      const table = tableOf(result, target);
      let ids = await versionsIn(store, table);
      if (ids.join() === target.id && options.trustMark) continue;
      const refill = options.refill || (await store.needsRefill?.(table));
      let held = refill ? undefined : await findVersions(context, pipeline, release, result.name, ids);
      if (held && !(await stillHolds(context, store, table, held))) held = undefined;
      if (held && ids.join() === target.id) continue;

      if (!held) ids = [UNKNOWN_VERSION];
      const marks = { markDuring: markOf([...ids, target.id]), markAfter: markOf([target.id]) };
      const send = (batches: AsyncIterable<Batch>): Promise<void> =>
        store.apply(table, { batches: counted(batches), ...marks, signal, warn: task.warn });
      await (held
        ? send(changesFrom(context, held, target, signal))
        : withRefill(context, store, table, target, signal, send));
    }
  });
  return report;
}

/** The versions with these ids, or undefined unless the lake still has them all in the current shape. */
async function findVersions(
  context: Context,
  pipeline: Pipeline,
  current: NumberedRelease,
  result: string,
  ids: readonly string[],
): Promise<ResultVersion[] | undefined> {
  if (ids.includes(UNKNOWN_VERSION)) return undefined;
  const shape = ({ columns, key }: ResultVersion): string => fingerprint([columns, key]);
  const journal = releaseJournal(context.lake, pipeline.name);
  const found = new Map<string, ResultVersion>();
  for (let back = 0; found.size < ids.length; back++) {
    const release = back ? await journal.read(current.number - back) : current;
    const version = release?.results[result];
    if (!version || back > RELEASES_SEARCHED || shape(version) !== shape(current.results[result]!)) return undefined;
    if (ids.includes(version.id) && !found.has(version.id)) found.set(version.id, version);
  }
  return [...found.values()];
}

/** A table can be emptied behind its mark's back, so one row that it must have is looked up. */
async function stillHolds(
  context: Context,
  store: Store,
  table: Table,
  held: readonly ResultVersion[],
): Promise<boolean> {
  const [first] = held;
  const slice = first!.files.flatMap((file) => Object.entries(file.slices)).findLast(([, { rows }]) => rows)?.[0];
  if (slice === undefined) return true;
  const key = rowValues(Object.fromEntries(table.key.map((column) => [column, table.columns[column]!])));
  const keys = await Promise.all(
    held.map(
      async (version) =>
        `SELECT ${key} FROM (${await context.files.select(resultRelation(version, new Set([slice])))})`,
    ),
  );
  const [equals] = await context.duck.rows(`${keys.join(' INTERSECT ')} LIMIT 1`);
  return equals !== undefined && (await collect(store.read(table, { equals }))).length > 0;
}
