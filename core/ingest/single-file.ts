import { partsNamed, type Part, type SourceState, type Version } from '../catalog/source-log.ts';
import { fingerprint } from '../util/hash.ts';
import { messagesOf } from '../util/notes.ts';
import { someOf } from '../util/text.ts';
import type { Job } from '../versions/parse.ts';
import { isUpToDate, planToInherit, stageAgain } from '../versions/readings.ts';
import { markSpare } from '../versions/spare.ts';
import { stage } from '../versions/stage.ts';
import type { Delivery, Download, Outcome } from './ingest.ts';
import { failureReport, loadedReport, readReport } from './report.ts';
import { isSameFile, isSameLocation, mayBeAnotherFile } from './same-name.ts';
import { repeatsTable } from './same-table.ts';

/** Ingests the files of a partition name that stands for one file. Usually there is one, which replaces the last. */
export async function replaceFiles(job: Job, delivery: Delivery, state: SourceState): Promise<Outcome[]> {
  const outcomes: Outcome[] = [{ report: failureReport(delivery.failures) }];
  const stored = new Map(partsNamed(state, delivery.partition).map((part) => [part.version.partition, part]));
  /** The partitions that this delivery has filled. Of two copies of a file the last counts, so the files are taken in reverse. */
  const filled = new Set<string>();

  for (const download of delivery.downloads.toReversed()) {
    const { version } = download;
    const parts = [...stored.values()];
    const own =
      parts.find((part) => !job.source.partitions || isSameLocation(part.version, version)) ??
      parts.find((part) => part.version.hash === version.hash);
    if (own && filled.has(own.version.partition)) continue;
    const outcome =
      own || !parts.length
        ? await replaceFile(job, own ? { ...download, version: inPlaceOf(own, version) } : download, own, state)
        : await placeSameNamedFile(job, download, parts, delivery, filled);
    outcomes.push(outcome);
    const part = outcome.part && 'staged' in outcome.part ? outcome.part : own;
    if (!part) continue;
    stored.set(part.version.partition, part);
    filled.add(part.version.partition);
  }
  return outcomes;
}

function inPlaceOf({ version: { partition, namedAs } }: Part, version: Version): Version {
  return { ...version, partition, namedAs };
}

/** Makes a file its partition's next version, unless it is the current one and needs no new reading, or only repeats its table. */
async function replaceFile(
  job: Job,
  { version, localFile, hints: earlier }: Download,
  current: Part | undefined,
  state?: SourceState,
): Promise<Outcome> {
  const sameBytes = current?.version.hash === version.hash;
  // Hints that the same bytes needed before still apply.
  const hints = { ...(sameBytes ? current.staged.hints : earlier), ...job.hints };

  if (sameBytes && isUpToDate(job.source, current) && fingerprint(hints) === fingerprint(current.staged.hints))
    return { part: renewed(current, version, state), report: readReport(current) };
  const { context, source, signal } = job;
  const part =
    sameBytes && !localFile
      ? await stageAgain(context, source, { ...current, version, staged: { ...current.staged, hints } }, { signal })
      : await stage(
          { ...job, hints, previous: current && (await planToInherit(context, source, current, signal)) },
          version,
          { localFile },
        );
  const isPlainDownload = current && !sameBytes && !localFile && !current.version.imported && !version.imported;
  // After a refused version, the log must show that the publisher has recovered.
  if (
    isPlainDownload &&
    'staged' in part &&
    !state?.refused.has(version.partition) &&
    repeatsTable(job, current, part)
  ) {
    await context.lake.remove(part.staged.file.path);
    await markSpare(context.lake, source.name, version.hash);
    return { report: readReport(current) };
  }
  return { part, report: 'error' in part ? { failed: 1, failures: [part.error] } : loadedReport(part) };
}

/** The part to log when the current bytes are downloaded again, if anything about them is new. */
function renewed(current: Part, version: Version, state: SourceState | undefined): Part | undefined {
  // The bytes count as a new version if they follow a refused one, or if they were only known from an import.
  if (state?.refused.has(version.partition) || (current.version.imported && !version.imported))
    return { ...current, version: { ...version, imported: undefined } };
  // Without the new validators, every later run would download the whole file.
  const validators = ({ requestId, etag, lastModified }: Version): string | undefined =>
    (etag ?? lastModified) && [requestId, etag, lastModified].join();
  if (validators(version) === validators(current.version)) return undefined;
  const { url, locationId, requestId, etag, lastModified } = version;
  return { ...current, version: { ...current.version, url, locationId, requestId, etag, lastModified } };
}

/** A file from a new location, whose name is taken: it is a new version of a stored file, or gets its own partition. */
async function placeSameNamedFile(
  job: Job,
  download: Download,
  stored: readonly Part[],
  { partition: name, downloads }: Delivery,
  filled: ReadonlySet<string>,
): Promise<Outcome> {
  const { version } = download;
  const suffix = fingerprint(version.locationId ?? version.url).slice(0, 8);
  const apart = { ...version, partition: `${name}~${suffix}`, namedAs: name };
  const isSuspect = (other: Part): boolean => mayBeAnotherFile(other.version, version, downloads);
  const { part, report } = await replaceFile(job, download, undefined);
  if (!part || 'error' in part)
    return { report, part: part && stored.some(isSuspect) ? { ...part, version: apart } : part };
  const noted = (note: string): Outcome['report'] => ({ ...report, notes: [note, ...messagesOf(part.staged.notes)] });

  for (const other of stored) {
    if (!(await isSameFile(job, other, part, isSuspect(other)))) continue;
    const { url, partition } = other.version;
    await job.context.lake.remove(part.staged.file.path);
    if (!filled.has(partition)) {
      // The file turns out to be a later version, so it is read again with the plan that it inherits.
      const outcome = await replaceFile(job, { ...download, version: inPlaceOf(other, version) }, other);
      const notes = [`${version.url} replaces ${url} as ${name}`, ...(outcome.report.notes ?? [])];
      return { ...outcome, report: { ...outcome.report, notes } };
    }
    return { report: { notes: [`${version.url} and ${url} are both ${name}; the second counts`] } };
  }
  const others = stored.map((other) => other.version.url);
  return {
    part: { ...part, version: apart },
    report: noted(`${version.url} has the same name as ${someOf(others)}, but other rows, so each is kept`),
  };
}
