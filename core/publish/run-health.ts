import { totalOf, type RunRecord } from '../catalog/run-record.ts';
import { listRuns } from '../catalog/runs.ts';
import type { Context, StoreHandle, Task } from '../context.ts';
import type { Batch } from '../contracts/store.ts';
import type { Row, Table } from '../table.ts';
import { syncStateOf, syncedVersions } from './sync-state.ts';

/** This table has a row for each run, and feeds the dashboards of freshness and failures. */
export const RUN_HEALTH: Table = {
  name: 'run-health',
  columns: {
    pipeline: 'text',
    started: 'timestamp',
    state: 'text',
    succeeded: 'integer',
    seconds: 'number',
    rows: 'integer',
    rejected: 'integer',
    revised: 'integer',
  },
  key: ['pipeline', 'started'],
  time: 'started',
};

/** A store that is new or was down gets this many past runs. */
const RUNS_CAUGHT_UP = 200;

export function healthRow(run: RunRecord): Row {
  const { pipeline, startedAt: started, state } = run;
  return {
    pipeline,
    started,
    state,
    succeeded: Number(state === 'succeeded'),
    seconds: run.milliseconds / 1000,
    rows: totalOf(run, 'rows'),
    rejected: totalOf(run, 'rejected'),
    revised: totalOf(run, 'revised'),
  };
}

export async function publishRunHealth(
  context: Context,
  handle: StoreHandle,
  run: RunRecord,
  task: Task,
): Promise<void> {
  const store = await handle.open();
  const synced = await syncedVersions(store, RUN_HEALTH);
  const recent = await listRuns(context.lake, { limit: 2 });
  const runs = recent.some(({ id }) => synced.includes(id))
    ? recent
    : await listRuns(context.lake, { limit: RUNS_CAUGHT_UP });
  const rows = new Map([...runs, run].map((each) => [`${each.pipeline} ${each.startedAt}`, healthRow(each)]));
  async function* batches(): AsyncIterable<Batch> {
    yield { put: [...rows.values()], remove: [] };
  }
  await store.apply(RUN_HEALTH, {
    batches: batches(),
    stateDuring: syncStateOf(synced),
    stateAfter: syncStateOf([run.id]),
    ...task,
  });
}
