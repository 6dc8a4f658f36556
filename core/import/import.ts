import type { ImportOutcome } from '../catalog/import-record.ts';
import type { Context, Task } from '../context.ts';
import type { Source } from '../define/source.ts';
import { historyOf, type HistoryVersion } from '../history/history.ts';
import { emptyReport, type IngestResult } from '../ingest/report.ts';
import type { ArchivedVersion } from './archive.ts';
import { makeNewestCurrent } from './past-versions.ts';
import { refusalsIn } from './refusals.ts';

const MAX_UNUSUAL = 100;

function identityOf({ partition, time, url }: Pick<ArchivedVersion, 'partition' | 'time' | 'url'>): string {
  return `${partition} ${time} ${url}`;
}

/** Once the history is up to date: makes its newest version current, and sums it up. `stored` is what the import brought. */
export async function concludeImport(
  context: Context,
  source: Source,
  stored: readonly ArchivedVersion[],
  task?: Task,
): Promise<{ outcome: ImportOutcome; current: IngestResult }> {
  const { versions } = await historyOf(context, source, task);
  const [current, refusals] = await Promise.all([
    versions.some(({ error }) => !error)
      ? makeNewestCurrent(context, source, task)
      : { position: 0, report: emptyReport(source.name) },
    refusalsIn(context, source, versions),
  ]);
  const identities = new Set(stored.filter(({ mends }) => !mends).map(identityOf));
  const added = versions.filter((version) => identities.has(identityOf(version)));
  const total = (count: 'added' | 'revised' | 'removed'): number =>
    versions.reduce((sum, version) => sum + version[count], 0);
  const unusualIn = (list: readonly HistoryVersion[]): ImportOutcome['unusual'] =>
    list
      .flatMap(({ time, url, hash, unusual, held = false }) =>
        unusual ? { time, url, hash, message: unusual, held } : [],
      )
      .slice(-MAX_UNUSUAL);
  const outcome = {
    added: added.length,
    versions: versions.length,
    rows: { added: total('added'), revised: total('revised'), removed: total('removed') },
    refused: versions.filter(({ error, held }) => error && !held).length,
    rejected: versions.reduce((sum, version) => sum + version.rejected, 0),
    refusals,
    unusual: unusualIn(versions),
  };
  // The report goes to the webhook, which a repeated import should not tell again.
  const unusual = unusualIn(added).map(({ message }) => message);
  return {
    outcome,
    current: { ...current, report: { ...current.report, unusual: unusual.length ? unusual : undefined } },
  };
}
