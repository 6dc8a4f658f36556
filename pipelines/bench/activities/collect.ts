import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SourceLog } from '../../../core/catalog/source-log.ts';
import type { Task } from '../../../core/context.ts';
import { download } from '../../../core/fetch/download.ts';
import { emptyReport, type IngestResult } from '../../../core/ingest/report.ts';
import { csvText } from '../../../core/serve/csv.ts';
import { MillraceError } from '../../../core/util/errors.ts';
import { groupBy } from '../../../core/util/lists.ts';
import { stage } from '../../../core/versions/stage.ts';
import type { Runtime } from '../../../runtime/open.ts';
import { measurements, type Measurement } from '../measurements.ts';
import { fact, measuredFolder, readSaved } from './workspace.ts';

const isFact = ({ suite }: Measurement): boolean => suite === 'setup';

/** Stores the run's measurements as the next version of the source `measurements`. */
export async function collectMeasurements(
  runtime: Runtime,
  { run }: { run: string },
  { signal }: Task,
): Promise<IngestResult> {
  const { lake } = runtime;
  const saved = await Promise.all(
    (await lake.list(measuredFolder(run))).map(({ path }) => readSaved<Measurement[]>(lake, path)),
  );
  async function* batches(): AsyncIterable<Measurement[]> {
    yield mergeFacts(saved.flat());
    yield saved.flat().filter((row) => !isFact(row));
  }
  const version = await runtime.files.withScratch(async (folder) => {
    const location = join(folder, 'measurements.csv');
    await writeFile(location, csvText(Object.keys(measurements.columns), batches()));
    const fetched = await download(runtime, measurements.name, { partition: '', location }, { signal });
    return { ...fetched, url: 'measurements.csv', run };
  });
  // It is not compared with the version before: new timings are no revision of the past.
  const part = await stage({ context: runtime, source: measurements, hints: {}, signal }, version);
  if ('error' in part) throw new MillraceError(part.error);
  const { position } = await SourceLog.of(lake, measurements.name).update(() => ({ parts: [part] }));
  const report = { ...emptyReport(measurements.name), hash: version.hash, rows: part.staged.rows, loaded: 1 };
  return { position, report };
}

/** One row for each subject. If workers reported different values, the row lists them all. */
function mergeFacts(rows: readonly Measurement[]): Measurement[] {
  const facts = groupBy(rows.filter(isFact), ({ subject }) => subject);
  return [...facts].map(([subject, same]) => fact(subject, [...new Set(same.map((row) => row.fact))].join(' | ')));
}
