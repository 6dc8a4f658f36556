import type { Part, Version } from '../catalog/source-log.ts';
import { multiFileOf } from '../define/partitions.ts';
import { fileNameOf } from '../fetch/url.ts';
import { fingerprint } from '../util/hash.ts';
import { tally } from '../util/lists.ts';
import { messagesOf } from '../util/notes.ts';
import { keepManifest, storedFiles, type ManifestFile } from '../versions/manifest.ts';
import { joinParsed, parseFiles, type Job, type Parsed } from '../versions/parse.ts';
import { noLongerReadable, reread } from '../versions/readings.ts';
import { isWholeFile, keepRejects, rejectsIn, wholeFileReject, type KeptReject } from '../versions/rejects.ts';
import { keepStaged, stagedFolder } from '../versions/stage.ts';
import { markSuperseded } from '../versions/superseded.ts';
import type { Delivery, Failure, Outcome } from './ingest.ts';
import { failureReport } from './report.ts';

/** A log entry holds only this many of a partition's notes. The run that reads its files reports them all. */
const NOTES_KEPT = 5;

/** Adds files to a multi-file partition. Each replaces the stored file of the same name. */
export async function addFiles(given: Job, delivery: Delivery, current: Part | undefined): Promise<Outcome> {
  const job = { ...given, hints: { ...(current?.staged ?? delivery.downloads[0])?.hints, ...given.hints } };
  const { context, source } = job;
  const { partition } = delivery;
  if (!delivery.downloads.length && !delivery.failures.length) return { report: {} };
  const stored = await storedFiles(context, source.name, current);
  const changed = delivery.downloads
    .map(({ name, md5, projection, version: { url, hash, size } }) => ({ name, url, hash, size, md5, projection }))
    .filter(({ name, hash }) => hash !== stored.get(name)?.hash);

  return context.files.withScratch(async (scratch) => {
    const { parsed, refused } = await parseFiles(job, partition, changed, scratch);
    const added = changed.filter((file) => !refused.has(file));
    const failures = [...delivery.failures];
    for (const [{ projection: _, ...file }, error] of refused)
      failures.push({ name: file.name, url: file.url, error, stored: file });
    failures.sort((a, b) => (a.url < b.url ? -1 : 1));
    const [{ rows }, notes] = [parsed, messagesOf(parsed.notes)];
    const report = { rows, rejected: parsed.rejects.length, notes, loaded: added.length, ...failureReport(failures) };

    // A file that was not loaded stays among the rejects until it is tried again.
    const tried = new Set([...delivery.downloads, ...delivery.failures].map(({ name }) => name));
    const earlier = (await rejectsIn(context, current?.staged.rejects)).filter(isWholeFile);
    const fileRejects = [
      ...earlier.filter(({ file }) => !tried.has(multiFileOf(source)?.name(fileNameOf(file)) ?? file)),
      ...failures.map((each) => wholeFileReject(each.url, each.error.message, each.stored)),
    ];
    if (!added.length) {
      if (fingerprint(fileRejects) === fingerprint(earlier)) return { report };
      return { report, part: await withFileRejects(job, partition, current, fileRejects, failures) };
    }

    const replaced = new Set(added.map(({ name }) => name));
    const kept = [...stored.values()].filter(({ name }) => !replaced.has(name));
    const sameHints = fingerprint(job.hints) === fingerprint(current?.staged.hints ?? {});
    const extended = kept.length === stored.size && sameHints ? current : undefined;
    const old = extended ? await stagedRows(job, extended) : await parseStored(job, partition, kept, scratch);
    const version = await newVersion(job, partition, [...kept, ...added], extended);
    const all = joinParsed([old, parsed]);
    const staged = await keepStaged(job, version, scratch, { ...all, rejects: [...all.rejects, ...fileRejects] });
    // The same name in another folder or with another query may be a different file.
    const replacements = added.flatMap(({ name, url }) => {
      const { url: was = url } = stored.get(name) ?? {};
      return was !== url && fileNameOf(was) === fileNameOf(url) ? [`${url} replaces ${was} as ${name}`] : [];
    });
    if (extended) await markSuperseded(context, source.name, extended.version);
    return {
      part: { version, staged: { ...staged, notes: staged.notes.slice(-NOTES_KEPT) } },
      report: { ...report, notes: [...replacements, ...messagesOf(staged.notes.slice(old.notes.length))] },
    };
  });
}

/** Records the files that were not loaded, when none was. */
async function withFileRejects(
  job: Job,
  partition: string,
  current: Part | undefined,
  fileRejects: readonly KeptReject[],
  [first]: readonly Failure[],
): Promise<Outcome['part']> {
  const keep = (rejects: readonly KeptReject[], { hash }: Version) =>
    keepRejects(job.context, rejects, stagedFolder(job.source.name, hash));
  if (current) {
    const { version, staged } = await currentReading(job, current);
    const rowRejects = (await rejectsIn(job.context, staged.rejects)).filter((reject) => !isWholeFile(reject));
    return { version, staged: { ...staged, rejects: await keep([...rowRejects, ...fileRejects], version) } };
  }
  if (!first) return undefined;
  const version = { ...(await newVersion(job, partition, [])), url: first.url };
  return { version, error: first.error.message, rejects: await keep(fileRejects, version) };
}

async function currentReading({ context, source, signal }: Job, part: Part): Promise<Part> {
  const reading = await reread(context, source, part, signal);
  if ('error' in reading) throw noLongerReadable(source, reading.error);
  return reading;
}

/** The rows that a partition has already, so that its files need not be parsed again. */
async function stagedRows(job: Job, part: Part): Promise<Parsed> {
  const { file, rows, header, notes, rejects } = (await currentReading(job, part)).staged;
  const rowRejects = (await rejectsIn(job.context, rejects)).filter((reject) => !isWholeFile(reject));
  return { pieces: [await job.context.files.local(file)], rows, header, notes, rejects: rowRejects };
}

async function parseStored(job: Job, partition: string, files: ManifestFile[], scratch: string): Promise<Parsed> {
  const { parsed, refused } = await parseFiles(job, partition, files, scratch);
  const [error] = refused.values();
  if (error) throw noLongerReadable(job.source, error.message);
  return parsed;
}

async function newVersion(
  job: Job,
  partition: string,
  files: readonly ManifestFile[],
  extended?: Part,
): Promise<Version> {
  const { context, source } = job;
  const kinds = Object.fromEntries(tally(files.flatMap(({ name }) => multiFileOf(source)?.kind?.(name) ?? [])));
  const { url = '', name } = files.at(-1) ?? {};
  const fileName = fileNameOf(url);
  const followsName = source.partitions?.of(fileName) === partition && multiFileOf(source)?.name(fileName) === name;
  const bytes = files.reduce((sum, { size }) => sum + size, 0);
  return {
    partition,
    ...(await keepManifest(context, source.name, partition, files)),
    url,
    fileName: followsName ? fileName : undefined,
    fetchedAt: new Date().toISOString(),
    gathered: { files: files.length, bytes, kinds, extends: extended?.version.hash },
  };
}
