import type { SourceReport } from '../core/catalog/run-record.ts';
import { addReports } from '../core/ingest/report.ts';
import { isOfType, type RunTracker } from './run-tracker.ts';

const MOST_RESTARTS = 3;

/** A later pass finds the versions of an earlier one stored, so only the earlier one knows what they changed. */
function withFindings(report: SourceReport, earlier: readonly SourceReport[]): SourceReport {
  const found = earlier.find(({ source }) => source === report.source);
  if (!found) return report;
  const { revised, uncompared, unusual, columnsAdded, columnsRemoved } = found;
  const merged = addReports(report, { revised, uncompared, unusual, columnsAdded, columnsRemoved });
  return { ...merged, loaded: Math.max(report.loaded, found.loaded) };
}

/**
 * Starts a run again when its pipeline is edited, since the plan's sources and options are then outdated. Workers whose
 * files differ would do that for ever, so the last pass is not `strict`: it takes the definition that each step finds.
 */
export async function replanning(run: RunTracker, pass: (strict: boolean) => Promise<void>): Promise<void> {
  const { record } = run;
  for (let restarts = 0; ; restarts++) {
    const earlier = record.sources.splice(0);
    try {
      return await pass(restarts < MOST_RESTARTS);
    } catch (error) {
      if (!isOfType(error, 'PipelineEdited')) throw error;
      run.addWarnings([
        restarts + 1 < MOST_RESTARTS
          ? `${record.pipeline} was edited while this run was under way, so the run started again.`
          : `The definition of ${record.pipeline} kept changing, so this run may mix two. Check that all workers have the same files.`,
      ]);
    } finally {
      const missed = earlier.filter(({ source }) => !record.sources.some((each) => each.source === source));
      record.sources = [...record.sources.map((report) => withFindings(report, earlier)), ...missed];
    }
  }
}
