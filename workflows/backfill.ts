import {
  ApplicationFailure,
  continueAsNew,
  defineSignal,
  executeChild,
  getExternalWorkflowHandle,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import type { RunRecord, StepRecord } from '../core/catalog/run-record.ts';
import type { OptionValues } from '../core/define/option.ts';
import { addIngestResults, type IngestResult } from '../core/ingest/report.ts';
import type { BackfillInput } from '../core/plan/backfill.ts';
import type { Plan } from '../core/plan/run.ts';
import { formatCount, plural } from '../core/util/text.ts';
import { BACKFILL_PARALLEL } from './names.ts';
import { buildAndPublish, planOf } from './run-steps.ts';
import { forEachLimited, type RunTracker } from './run-tracker.ts';
import { asWorkflow, safeName, temporalSteps } from './temporal-host.ts';

// Together these limit the size of every history, however long the range is.
const BATCHES_PER_CHILD = 4;
const CHILDREN_PER_ROUND = 32;
const MAX_CHILDREN_PER_ROUND = 256;

/** Runs have Temporal's default of 3, and a lower number goes first. */
const PRIORITY = { priorityKey: 5 };
/** With this many files in a row unanswered, the publisher is taken to be down. */
const MAX_UNANSWERED = 100;

/** What one round passes to the next, along with the run's record. */
interface BackfillState {
  plan: Plan;
  batches: number;
  nextBatch: number;
  totals: IngestResult[];
}

interface Chunk {
  run: string;
  runStartedAt?: string;
  numbers: number[];
  options: OptionValues;
  all?: boolean;
  attempts: number;
}

const batchLoaded = defineSignal<[IngestResult & { files: number; warnings?: string[] }]>('batchLoaded');
/** A child says what it is waiting for, or that its wait is over. */
const waiting = defineSignal<[{ detail?: string }]>('waiting');

/** Loads a range of partitions in rounds. Each round publishes what it loaded, and continues as a new workflow. */
export async function backfill(
  input: BackfillInput,
  previous?: BackfillState & { record: RunRecord },
): Promise<RunRecord> {
  const pipeline = safeName(input?.pipeline);
  const body = async (run: RunTracker): Promise<void> => {
    const { plan, batches, nextBatch, totals } = previous ?? (await begin(run, input));
    const state = { plan, batches, nextBatch, totals };
    run.attempts = plan.attempts;
    const publisherIsDown = await loadRound(run, input, state);
    const failure = failureOf(run.record, publisherIsDown, state);
    if (!failure || state.totals.some(({ report }) => report.loaded))
      await buildAndPublish(run, { pipeline }, plan, state.totals);
    if (failure) throw new Error(failure);
    if (state.nextBatch >= batches || run.record.state !== 'running') return;

    await run.step('end the round', (steps) => steps.endRound({ run: run.record.id, pipeline }));
    const steps = run.record.steps.filter(({ name }) => /^(plan|list|load )/.test(name));
    await continueAsNew<typeof backfill>(input, { ...state, record: { ...run.record, steps } });
  };
  return asWorkflow({ pipeline }, body, previous?.record);
}

async function begin(run: RunTracker, input: BackfillInput): Promise<BackfillState> {
  const { pipeline, from, options, since, until } = input;
  const plan = await planOf(run, { pipeline, from, options });
  const sum = (counts: number[]): number => counts.reduce((total, count) => total + count, 0);
  const { sources, loaded, batches } = await run.step(
    'list',
    (steps) => steps.survey({ ...input, run: run.record.id }),
    ({ sources }) => ({
      detail: `${formatCount(sum(sources.map(({ files }) => files)))} of ${plural(sum(sources.map(({ listed }) => listed)), 'file')} to load`,
    }),
  );
  const files = sum(sources.map((each) => each.files));
  const listed = sum(sources.map((each) => each.listed));
  run.record.backfill = { since, until, listed, files, done: 0, startedAt: new Date().toISOString() };
  run.record.sources = loaded.map(({ report }) => report);
  return { plan, batches, nextBatch: 0, totals: loaded };
}

function backfillProgress({ backfill }: RunRecord): NonNullable<RunRecord['backfill']> {
  if (!backfill) throw new Error('The backfill has not listed its files.');
  return backfill;
}

/** Returns whether it stopped early because the publisher does not answer. */
async function loadRound(run: RunTracker, input: BackfillInput, state: BackfillState): Promise<boolean> {
  const { record } = run;
  const { plan, batches, nextBatch: first } = state;
  const progress = backfillProgress(record);
  const parallel = Math.min(Math.max(1, input.parallel ?? BACKFILL_PARALLEL), MAX_CHILDREN_PER_ROUND);
  const children = Math.min(input.childrenARound ?? Math.max(CHILDREN_PER_ROUND, 2 * parallel), MAX_CHILDREN_PER_ROUND);
  const end = Math.min(batches, first + Math.max(1, children) * BATCHES_PER_CHILD);
  if (first === end) return false;

  // Chunks shrink towards the end of the round, so that the parallel children finish together.
  const chunks: number[][] = [];
  for (let next = first; next < end;) {
    const size = Math.min(BATCHES_PER_CHILD, Math.ceil((end - next) / parallel));
    chunks.push(Array.from({ length: size }, () => next++));
  }

  let unanswered = 0;
  setHandler(batchLoaded, ({ files, position, report, warnings = [] }) => {
    run.addWarnings(warnings);
    state.totals = state.totals.map((total) =>
      total.report.source === report.source ? addIngestResults(total, { position, report }) : total,
    );
    record.sources = state.totals.map((total) => total.report);
    progress.done += files;
    unanswered = report.unanswered === files ? unanswered + files : 0;
  });
  setHandler(waiting, ({ detail }) => {
    for (const step of record.steps) if (step.state === 'running') step.detail = detail;
  });
  const doneBefore = progress.done;
  await run.step(
    end - first === batches ? 'load' : `load batches ${first + 1} to ${end} of ${batches}`,
    async () => {
      await forEachLimited(parallel, chunks, async (numbers) => {
        if (unanswered >= MAX_UNANSWERED) return;
        await executeChild(backfillShare, {
          workflowId: `${workflowInfo().workflowId}-${Math.min(...numbers) + 1}`,
          priority: PRIORITY,
          args: [
            {
              run: record.id,
              runStartedAt: run.firstStartedAt,
              numbers,
              options: plan.options,
              all: input.all,
              attempts: plan.attempts,
            },
          ],
        });
      });
      return { warnings: [] };
    },
    (): Partial<StepRecord> => ({ detail: plural(progress.done - doneBefore, 'file') }),
  );
  state.nextBatch = end;
  return unanswered >= MAX_UNANSWERED;
}

/** Files that a publisher has lost for good must not fail every later backfill, so most failures are warnings. */
function failureOf(record: RunRecord, publisherIsDown: boolean, state: BackfillState): string | undefined {
  const reports = state.totals.map(({ report }) => report);
  const cause = reports.flatMap(({ failures }) => failures).at(-1);
  if (publisherIsDown) return `The publisher does not answer (${cause}). The same backfill loads the rest later.`;
  const { files, listed } = backfillProgress(record);
  const failed = reports.reduce((sum, report) => sum + report.failed, 0);
  const unanswered = reports.reduce((sum, report) => sum + (report.unanswered ?? 0), 0);
  if (files && (failed === listed || unanswered === files))
    return `None of ${plural(files, 'file')} could be loaded. ${cause}`;
  return undefined;
}

/** A child of `backfill`: it loads a chunk of batches one by one, and signals its parent after each. */
export async function backfillShare({ run, runStartedAt, numbers, options, all, attempts }: Chunk): Promise<void> {
  const parentId = workflowInfo().parent?.workflowId;
  if (!parentId) throw ApplicationFailure.nonRetryable('Only a backfill can start this workflow.');
  const parent = getExternalWorkflowHandle(parentId);
  const onWait = (detail: string | undefined): Promise<void> => parent.signal(waiting, { detail });
  for (const number of numbers) {
    const steps = temporalSteps({ summary: `load batch ${number + 1}`, attempts, onWait });
    const { position, report, files, warnings } = await steps.loadBatch({ run, runStartedAt, number, options, all });
    // More than the first few messages of each batch would only bloat the parent's history.
    const [notes, failures] = [report.notes.slice(0, 20), report.failures.slice(0, 20)];
    await parent.signal(batchLoaded, { position, files, warnings, report: { ...report, notes, failures } });
  }
}
