import type { RunSteps } from '../activities/steps.ts';
import type { ImportInput, ImportListing, ImportProgress } from '../core/catalog/import-record.ts';
import type { Plan } from '../core/plan/run.ts';
import { formatBytes, formatCount, plural } from '../core/util/text.ts';
import { buildAndPublish } from './run-steps.ts';
import type { RunTracker } from './run-tracker.ts';

/** How far an import has come. One round passes it to the next. */
export interface ImportState {
  round: number;
  plan: Plan;
  listing: ImportListing;
  batches: number;
  nextBatch: number;
  stored: number;
}

/**
 * One round of an import: list, store in batches, read into the history, then build and publish. Gives the state for
 * another round if `maxBatches` were not enough.
 */
export async function importSteps(
  run: RunTracker,
  input: ImportInput,
  maxBatches: number = Infinity,
  previous?: ImportState,
): Promise<ImportState | undefined> {
  const { record } = run;
  const request = { ...input, run: record.id };
  const state = previous ? { ...previous, round: previous.round + 1 } : await begin(run, request);
  const { plan, listing, batches } = state;
  run.attempts = plan.attempts;
  let batchesLeft = maxBatches;

  /** Calls `next` as one step, until all is done or the round is over. Gives whether all is done. */
  async function repeat(name: string, next: (steps: RunSteps) => Promise<ImportProgress>): Promise<boolean> {
    const { done, total } = await run.step(
      state.round > 1 ? `${name}, round ${state.round}` : name,
      async (steps) => {
        for (;;) {
          const progress = await next(steps);
          record.import = { ...listing, progress };
          if (--batchesLeft <= 0 || progress.done >= progress.total) return { ...progress, warnings: [] };
        }
      },
      ({ done, total }) => ({ detail: `${done < total ? `${formatCount(done)} of ` : ''}${plural(total, 'version')}` }),
    );
    return done >= total;
  }
  const store = async (steps: RunSteps): Promise<ImportProgress> => {
    const { versions, warnings } = await steps.storeVersions({ ...request, number: state.nextBatch++ });
    run.addWarnings(warnings);
    return { stage: 'stored', done: (state.stored += versions), total: listing.found - listing.known };
  };
  const read = async (steps: RunSteps): Promise<ImportProgress> => {
    const { done, total, warnings } = await steps.readVersions({ source: input.source });
    run.addWarnings(warnings);
    return { stage: 'read', done, total };
  };
  if (state.nextBatch < batches && !(await repeat(`store ${input.source}`, store))) return state;
  if (!(await repeat(`read ${input.source}`, read))) return state;

  const { outcome, current, others, empty } = await run.step('make the newest current', (steps) =>
    steps.endImport({ ...request, batches }),
  );
  record.import = { ...listing, ...outcome };
  record.sources = [current.report];
  if (!empty.length) await buildAndPublish(run, { pipeline: record.pipeline }, plan, [current, ...others]);
  else if (plan.results.length)
    run.addWarnings([
      `The results of ${record.pipeline} were not computed, since there are no rows yet in ${empty.join(' and ')}.`,
    ]);
  return undefined;
}

async function begin(run: RunTracker, request: ImportInput & { run: string }): Promise<ImportState> {
  const { pipeline, plan, listing, batches } = await run.step(
    'list',
    (steps) => steps.listVersions(request),
    ({ listing: { found, known, mended, bytes } }) => ({
      detail: `${formatCount(found - known)} of ${plural(found, 'version')} to add${mended ? ' or mend' : ''}, ${formatBytes(bytes)}`,
    }),
  );
  Object.assign(run.record, { pipeline, import: listing });
  return { round: 1, plan, listing, batches, nextBatch: 0, stored: 0 };
}
