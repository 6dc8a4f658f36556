import assert from 'node:assert';
import { setMaxListeners } from 'node:events';
import { rm, stat } from 'node:fs/promises';
import pLimit from 'p-limit';
import { partsNamed, rawFile, SourceLog, type Part, type Version } from '../catalog/source-log.ts';
import type { Context, Task } from '../context.ts';
import type { DataFile } from '../contracts/engine.ts';
import type { Hints } from '../define/hints.ts';
import { multiFileOf, type OfferedFile } from '../define/partitions.ts';
import type { Source } from '../define/source.ts';
import { downloadFile } from '../fetch/download.ts';
import { RateLimited, Unreachable } from '../fetch/errors.ts';
import { fileNameOf, localPath, locationId } from '../fetch/url.ts';
import { scratchPath } from '../formats/scratch.ts';
import { compactAfterRun } from '../retention/compact.ts';
import { InputError, MillraceError } from '../util/errors.ts';
import { fingerprint } from '../util/hash.ts';
import { groupBy } from '../util/lists.ts';
import { redact } from '../util/network.ts';
import { looksStored, storedFiles } from '../versions/manifest.ts';
import { projectionOf, SMALL_BYTES } from '../versions/parse.ts';
import { freeSuperseded } from '../versions/superseded.ts';
import { repartition, rereadOutdated, retryRefused } from './edits.ts';
import { ingest, resultAt, type Delivery, type Download } from './ingest.ts';
import { logLastDownload, type DownloadStart } from './late.ts';
import type { IngestResult } from './report.ts';

const DOWNLOADS_AT_ONCE = 6;

export interface LoadOptions extends Partial<Task>, DownloadStart {
  hints: Hints;
  /** Also downloads the files that the lake seems to have. */
  again?: boolean;
  /** Reads a partition's one local file where it is, without a copy or a hash. Only for a throwaway lake. */
  inPlace?: boolean;
}

export interface LoadResult extends IngestResult {
  /** The files that were not tried, because their host asked for a pause. */
  postponed?: { files: OfferedFile[]; error: RateLimited };
}

/** Ingests the downloaded version of a source that is one file. Throws if the file is refused. */
export async function loadVersion(
  context: Context,
  source: Source,
  version: Version,
  options: LoadOptions,
): Promise<IngestResult> {
  const downloads = [{ name: fileNameOf(version.url), version }];
  const current = (await SourceLog.of(context.lake, source.name).state()).parts.get('');
  const isChanged = current && current.version.hash !== version.hash;
  if (isChanged) await logLastDownload(context, source, version.fetchedAt);
  const delivery = { partition: '', downloads, failures: [], start: options };
  const { position, report } = await ingest({ context, source, ...options }, [delivery]);
  if (isChanged) await compactAfterRun(context, source, options);
  const [failure] = report.failures;
  if (failure) throw new MillraceError(failure);
  // Other bytes that made no version had the current one's table.
  const isCurrent =
    report.hash === version.hash || (position === options.position && report.hash === current?.version.hash);
  return { position, report: { ...report, fetchedAt: isCurrent ? version.fetchedAt : undefined } };
}

/** Downloads and ingests files. One that fails is named in the report, and the rest still load. */
export async function loadPartitions(
  context: Context,
  source: Source,
  files: readonly OfferedFile[],
  options: LoadOptions,
): Promise<LoadResult> {
  const job = { context, source, ...options };
  // A run's hints apply only to the files that it is given, and not to stored ones.
  const storedJob = { ...job, hints: {} };
  const edits = [await repartition(storedJob)];
  const log = SourceLog.of(context.lake, source.name);
  const state = await log.state();
  const isMultiFile = Boolean(multiFileOf(source));
  const limit = pLimit(DOWNLOADS_AT_ONCE);
  // Each download listens to the signal more than once, and Node warns from the eleventh listener on.
  if (options.signal) setMaxListeners(10 * DOWNLOADS_AT_ONCE, options.signal);
  let postponed: LoadResult['postponed'];

  async function deliver([partition, offered]: [string, OfferedFile[]], scratch: string): Promise<Delivery> {
    const current = options.again ? undefined : state.parts.get(partition);
    const stored = await storedFiles(context, source.name, current);
    const wanted = offered.filter((file) => !file.md5 || !looksStored(file, stored.get(file.name)));
    const failures: Delivery['failures'] = [];
    const versions = isMultiFile || options.again ? [] : partsNamed(state, partition).map(({ version }) => version);
    const knownAt = (location: string): Version | undefined =>
      versions.find((version) => version.locationId === locationId(location)) ??
      versions.find(({ url }) => url === redact(location));
    const downloads = await limit.map(wanted, (file) =>
      downloadToLake(context, source, file, { ...options, known: knownAt(file.location), scratch }).catch(
        (error: unknown) => {
          if (error instanceof RateLimited) postponed = { files: [...(postponed?.files ?? []), file], error };
          else if (error instanceof InputError || error instanceof Unreachable)
            failures.push({ name: file.name, url: redact(file.location), error });
          else {
            limit.clearQueue();
            throw error;
          }
          return [];
        },
      ),
    );
    const start = { position: state.position, runStartedAt: options.runStartedAt };
    return { partition, downloads: downloads.flat(), failures, start };
  }

  const deliveries = await context.files.withScratch((scratch) =>
    Promise.all([...groupBy(files, ({ partition }) => partition)].map((group) => deliver(group, scratch))),
  );
  const { report } = await ingest(job, deliveries);
  edits.push(await retryRefused(storedJob), await rereadOutdated(storedJob));
  if (isMultiFile) await freeSuperseded(context, source.name);
  const after = await log.state();
  const isReplaced = ([partition, { version }]: [string, Part]): boolean =>
    after.parts.get(partition)?.version.hash !== version.hash;
  const mayHaveSpares = deliveries.some(({ partition }) => after.parts.get(partition)?.staged.plan?.digest);
  if (!isMultiFile && (mayHaveSpares || [...state.parts].some(isReplaced)))
    await compactAfterRun(context, source, options);
  return { ...resultAt(source.name, after, [report, ...edits]), postponed };
}

async function downloadToLake(
  context: Context,
  source: Source,
  file: OfferedFile,
  { known, scratch, inPlace, signal, warn }: LoadOptions & { known?: Version; scratch: string },
): Promise<Download> {
  signal?.throwIfAborted();
  const { partition, name, md5 } = file;
  const fileName = source.partitions?.of(name) === partition ? name : undefined;
  const localFile = inPlace && !multiFileOf(source) ? localPath(file.location) : undefined;
  // A pipe can be read only once, so it is copied.
  if (localFile && (await stat(localFile).catch(() => undefined))?.isFile()) {
    const version = { partition, fileName, hash: fingerprint(localFile), size: 0, url: localFile, fetchedAt: '' };
    return { name, version, localFile };
  }

  const path = scratchPath(scratch);
  const downloaded = await downloadFile(context, source, file, {
    path,
    known,
    inMemoryBelow: SMALL_BYTES,
    signal,
    warn,
  });
  if (!downloaded) {
    assert(known, 'only a conditional request has no body');
    return { name, version: { ...known, fileName, fetchedAt: new Date().toISOString() } };
  }
  const { bytes, pages: _, unfollowed: __, ...facts } = downloaded;
  const raw = rawFile(source.name, facts);
  const [projection] = await Promise.all([
    // Another thread projects this file while the next ones are downloaded.
    bytes && multiFileOf(source) && projectionOf(source, bytes),
    bytes ? context.lake.create(raw.path, bytes) : moveToLake(context, path, raw),
  ]);
  const version = { partition, fileName, ...facts, fetchedAt: new Date().toISOString() };
  return { name, version, projection, md5: md5?.toLowerCase() };
}

async function moveToLake({ lake, files }: Context, path: string, raw: DataFile): Promise<void> {
  if (!(await lake.has(raw.path))) await files.keep(path, raw.path, raw);
  await rm(path);
}
