import { packPath, rawPath } from '../catalog/packs.ts';
import { runsEndedAfter } from '../catalog/runs.ts';
import { partitionName, partsNamed, SourceLog, type SourceState, type Version } from '../catalog/source-log.ts';
import type { Context } from '../context.ts';
import { multiFileOf } from '../define/partitions.ts';
import { findSource } from '../define/pipeline.ts';
import type { Source } from '../define/source.ts';
import { isFuture } from '../util/clock.ts';
import { once } from '../util/once.ts';
import { readManifest, storedFiles, type ManifestFile } from '../versions/manifest.ts';
import type { Job } from '../versions/parse.ts';
import { loggedVersions, timeOf, type StoredVersion } from '../versions/stored.ts';
import type { Delivery, Download, Outcome } from './ingest.ts';
import { readReport } from './report.ts';
import { isSameLocation } from './same-name.ts';

// A step may reach the log long after its download: it was retried, it ran beside another run, or its run was reset in
// Temporal. If a later download has overtaken it, it must not make its older bytes current.

/** Where a download stands among the others of its source. */
export interface DownloadStart {
  /** The log's position before the download. The runs of older releases lack it. */
  position?: number;
  /** When the run was first started. A reset does not change this. */
  runStartedAt?: string;
}

const hasPassed = (time: string): boolean => Date.parse(time) <= Date.now();

/** Splits a delivery into the downloads that are still the newest, and the outcomes of those that were overtaken. */
export async function withoutOvertaken(
  job: Job,
  delivery: Delivery,
  state: SourceState,
): Promise<{ fresh: Delivery; overtaken: Outcome[] }> {
  const { start } = delivery;
  if (!start) return { fresh: delivery, overtaken: [] };
  const { context, source } = job;
  const filesIn = ({ parts }: SourceState): Promise<Map<string, ManifestFile>> =>
    storedFiles(context, source.name, parts.get(delivery.partition));
  const record: LakeRecord = {
    state,
    versions: once(() => loggedVersions(context.lake, source.name)),
    files: once(() => filesIn(state)),
    filesBefore: once(async () => filesIn(await SourceLog.of(context.lake, source.name).state(start.position))),
  };
  const judge = multiFileOf(source) ? judgeGathered : judgeFile;
  const verdicts: Verdict[] = [];
  for (const download of delivery.downloads) verdicts.push(await judge(job, download, start, record));
  return {
    fresh: { ...delivery, downloads: verdicts.flatMap(({ fresh }) => fresh ?? []) },
    overtaken: verdicts.flatMap(({ overtaken }) => overtaken ?? []),
  };
}

/** What the downloads of one delivery are held against. Each part is read at most once, and only if it is needed. */
interface LakeRecord {
  state: SourceState;
  versions(): Promise<StoredVersion[]>;
  /** A multi-file partition's files, now and before the downloads. */
  files(): Promise<Map<string, ManifestFile>>;
  filesBefore(): Promise<Map<string, ManifestFile>>;
}

interface Verdict {
  fresh?: Download;
  overtaken?: Outcome;
}

async function judgeFile(job: Job, download: Download, start: DownloadStart, record: LakeRecord): Promise<Verdict> {
  const { context, source } = job;
  const { version } = download;
  const { state } = record;
  // Reading the whole log is slow, and for most downloads the current parts show that there is no need.
  const [since = ''] = [version.fetchedAt, start.runStartedAt ?? []].flat().sort();
  const mayBeLate =
    state.refused.has(version.partition) ||
    isFuture(version.fetchedAt) ||
    partsNamed(state, version.partition).some((part) => part.version.fetchedAt > since);
  const logged = mayBeLate ? versionsOfFile(source, await record.versions(), version) : [];
  const newest = logged.at(-1);
  const isOvertaken = logged.some((each) => isLater(each, version, start));
  if (!newest || !(isOvertaken || repeatsOldInput(logged, version, start))) return { fresh: download };

  const { partition, namedAs, hash, fetchedAt } = newest.part.version;
  const isNewsOfThePast = isOvertaken && (await addsToThePast(context, source, logged, version));
  const past = isNewsOfThePast ? { ...version, partition, namedAs, imported: true } : undefined;
  // The publisher still has these bytes, so an edited definition may read them now.
  if (hash === version.hash)
    return { fresh: { ...download, version: { ...version, fetchedAt } }, overtaken: { past, report: {} } };

  const current = state.parts.get(partition);
  const fate = past ? `is kept as the version of ${version.fetchedAt}` : 'adds no version';
  const note = `${version.url} ${fate}, and is not made current, since a later download of ${fetchedAt} has overtaken it`;
  return { overtaken: { past, report: { ...(current && readReport(current)), notes: [note] } } };
}

/** The logged versions of the file that was downloaded. Different files may share a partition's name. */
function versionsOfFile(source: Source, versions: readonly StoredVersion[], version: Version): StoredVersion[] {
  const named = versions.filter(({ part }) => partitionName(part.version) === version.partition);
  if (!source.partitions) return named;
  const own = named.findLast(({ part }) => isSameLocation(part.version, version) || part.version.hash === version.hash);
  return named.filter(({ part }) => part.version.partition === own?.part.version.partition);
}

/** Clocks may be wrong, so times only order the downloads that the log's positions leave in doubt. */
function isLater(logged: StoredVersion, { fetchedAt }: Version, { position }: DownloadStart): boolean {
  if (position === undefined) return timeOf(logged) > fetchedAt && hasPassed(timeOf(logged));
  return logged.position > position && (timeOf(logged) > fetchedAt || isFuture(fetchedAt));
}

/**
 * A run that is reset to before its download fetches its `from` again. That shows in a download from another location
 * which lies between the run's start and its own request.
 */
function repeatsOldInput(logged: readonly StoredVersion[], version: Version, start: DownloadStart): boolean {
  const { runStartedAt, position = 0 } = start;
  const newest = logged.findLast(({ part }) => !part.version.imported);
  if (!newest || !runStartedAt) return false;
  const isBetween = timeOf(newest) > runStartedAt && hasPassed(timeOf(newest)) && newest.position <= position;
  const isKnown = logged.some(({ part }) => part.version.hash === version.hash);
  return isBetween && isKnown && !isSameLocation(newest.part.version, version);
}

/** Whether the log lacks these bytes at the time of their download, and the lake still has them. */
async function addsToThePast(
  { lake }: Context,
  { name }: Source,
  logged: readonly StoredVersion[],
  { hash, fetchedAt, run }: Version,
): Promise<boolean> {
  // A version's time may have been corrected since, so its run identifies it too.
  const own = logged.find(({ part: { version } }) => run !== undefined && version.run === run);
  const atThatTime = own ?? logged.findLast((each) => timeOf(each) <= fetchedAt);
  if (atThatTime?.part.version.hash === hash || isFuture(fetchedAt)) return false;
  return (await lake.has(rawPath(name, hash))) || lake.has(packPath(name, hash));
}

/** One file of a multi-file partition is overtaken if a later download has stored other bytes under its name. */
async function judgeGathered(job: Job, download: Download, start: DownloadStart, record: LakeRecord): Promise<Verdict> {
  const { version, name } = download;
  const { state } = record;
  const { position = state.position, runStartedAt } = start;
  const current = state.parts.get(version.partition);
  if (!current) return { fresh: download };
  const changedAt = current.version.fetchedAt;
  const changedSinceDownload = position !== state.position && changedAt > version.fetchedAt;
  const changedSinceStart = runStartedAt !== undefined && changedAt > runStartedAt && hasPassed(changedAt);
  if (!changedSinceDownload && !changedSinceStart) return { fresh: download };

  const stored = (await record.files()).get(name);
  if (!stored || stored.hash === version.hash) return { fresh: download };
  const isOvertaken =
    (changedSinceDownload && stored.hash !== (await record.filesBefore()).get(name)?.hash) ||
    (changedSinceStart &&
      !isSameLocation(stored, version) &&
      (await wasStoredSince(job, await record.versions(), download, runStartedAt)));
  if (!isOvertaken) return { fresh: download };
  return {
    overtaken: { report: { notes: [`${version.url} adds no version, since a later download has overtaken it`] } },
  };
}

/** Whether these bytes were a file of their multi-file partition at that time or later. */
async function wasStoredSince(
  { context, source }: Job,
  versions: readonly StoredVersion[],
  { name, version }: Download,
  time: string,
): Promise<boolean> {
  const logged = versions.filter(({ part }) => part.version.partition === version.partition);
  const currentThen = logged.findLastIndex((each) => timeOf(each) <= time);
  for (const { part } of logged.slice(Math.max(currentThen, 0))) {
    // A manifest that was freed lists no file that the next one lacks.
    const files = await readManifest(context, source.name, part.version);
    if (files?.some((file) => file.name === name && file.hash === version.hash)) return true;
  }
  return false;
}

/**
 * A run that finds the current bytes again logs nothing. When other bytes of an earlier `time` arrive after it, this logs
 * the last such download from the runs' records, so that the log shows which bytes the publisher had last.
 */
export async function logLastDownload(context: Context, source: Source, time: string): Promise<void> {
  const { pipeline } = findSource(context.pipelines, source.name);
  const reports = (await runsEndedAfter(context.lake, pipeline.name, time)).flatMap(({ sources }) => sources);
  if (!reports.length) return;
  await SourceLog.of(context.lake, source.name).update(({ parts, refused }) => {
    const current = parts.get('');
    if (!current || refused.has('')) return undefined;
    const fetchedAt = reports
      .flatMap(
        (report) => (report.source === source.name && report.hash === current.version.hash && report.fetchedAt) || [],
      )
      .filter(hasPassed)
      .sort()
      .at(-1);
    if (!fetchedAt || fetchedAt <= time || current.version.fetchedAt > time) return undefined;
    return {
      parts: [
        { staged: current.staged, version: { ...current.version, fetchedAt, run: undefined, imported: undefined } },
      ],
    };
  });
}
