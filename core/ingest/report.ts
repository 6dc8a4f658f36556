import type { SourceReport } from '../catalog/run-record.ts';
import type { Part } from '../catalog/source-log.ts';
import { messagesOf } from '../util/notes.ts';

// Workflows import this file, so it has no side effects and uses nothing of Node's.

/** Lists in a report are cut to this length, which keeps it well inside a workflow's payload. */
const MAX_LISTED = 100;

/** A source's position in its log after a step, and what the step read. */
export interface IngestResult {
  position: number;
  report: SourceReport;
}

export function emptyReport(source: string): SourceReport {
  return {
    source,
    hash: '',
    rows: 0,
    rejected: 0,
    loaded: 0,
    revised: 0,
    columnsAdded: [],
    columnsRemoved: [],
    notes: [],
    failures: [],
    failed: 0,
  };
}

/** The report on a part that was in the log already. */
export function readReport({ staged: { rows, rejected, notes } }: Part): Partial<SourceReport> {
  return { rows, rejected, notes: messagesOf(notes) };
}

export function loadedReport(part: Part): Partial<SourceReport> {
  return { ...readReport(part), loaded: 1 };
}

export function failureReport(failures: readonly { error: Error }[]): Partial<SourceReport> {
  const unanswered = failures.filter(({ error }) => error.name === 'Unreachable').length;
  return { failed: failures.length, failures: failures.map(({ error }) => error.message), unanswered };
}

export function addReports(a: SourceReport, b: Partial<SourceReport>): SourceReport {
  const join = (first: string[], second: string[] = []): string[] =>
    [...new Set([...first, ...second])].slice(0, MAX_LISTED);
  return {
    source: a.source,
    hash: b.hash ?? a.hash,
    rows: a.rows + (b.rows ?? 0),
    rejected: a.rejected + (b.rejected ?? 0),
    loaded: a.loaded + (b.loaded ?? 0),
    revised: a.revised + (b.revised ?? 0),
    uncompared: (a.uncompared ?? 0) + (b.uncompared ?? 0) || undefined,
    unusual: a.unusual?.length || b.unusual?.length ? join(a.unusual ?? [], b.unusual) : undefined,
    held: (a.held ?? 0) + (b.held ?? 0) || undefined,
    failed: a.failed + (b.failed ?? 0),
    unanswered: (a.unanswered ?? 0) + (b.unanswered ?? 0) || undefined,
    columnsAdded: join(a.columnsAdded, b.columnsAdded),
    columnsRemoved: join(a.columnsRemoved, b.columnsRemoved),
    notes: join(a.notes, b.notes),
    failures: join(a.failures, b.failures),
  };
}

export function addIngestResults(a: IngestResult, b: IngestResult): IngestResult {
  const [earlier, later] = a.position <= b.position ? [a, b] : [b, a];
  return { position: later.position, report: addReports(earlier.report, later.report) };
}
