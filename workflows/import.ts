import { continueAsNew } from '@temporalio/workflow';
import type { ImportInput } from '../core/catalog/import-record.ts';
import type { RunRecord } from '../core/catalog/run-record.ts';
import { importSteps, type ImportState } from './import-steps.ts';
import type { RunTracker } from './run-tracker.ts';
import { asWorkflow, safeName } from './temporal-host.ts';

/** Each batch is one activity, so this limits the size of a workflow's history, however many versions there are. */
const BATCHES_PER_ROUND = 200;

export interface ImportWorkflowInput extends ImportInput {
  /** The source's pipeline, under which a failure to list is recorded. */
  pipeline?: string;
  batchesPerRound?: number;
}

/** Loads a source's past versions from a folder or a git clone on the worker's machine. */
export async function importWorkflow(
  input: ImportWorkflowInput,
  previous?: { state: ImportState; record: RunRecord },
): Promise<RunRecord> {
  const body = async (run: RunTracker): Promise<void> => {
    const state = await importSteps(run, input, input.batchesPerRound ?? BATCHES_PER_ROUND, previous?.state);
    if (state) await continueAsNew<typeof importWorkflow>(input, { state, record: run.record });
  };
  return asWorkflow({ pipeline: safeName(input?.pipeline) }, body, previous?.record);
}
