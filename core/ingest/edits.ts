import pLimit from 'p-limit';
import type { SourceReport } from '../catalog/run-record.ts';
import { partitionName, SourceLog, type Part, type RefusedPart, type Version } from '../catalog/source-log.ts';
import { multiFileOf } from '../define/partitions.ts';
import type { Source } from '../define/source.ts';
import { fileNameOf } from '../fetch/url.ts';
import { chunks, groupBy } from '../util/lists.ts';
import { messagesOf } from '../util/notes.ts';
import { plural, someOf } from '../util/text.ts';
import { filesOf, type ManifestFile } from '../versions/manifest.ts';
import type { Job } from '../versions/parse.ts';
import { isUpToDate, reread } from '../versions/readings.ts';
import { rejectsIn } from '../versions/rejects.ts';
import { readerOf } from '../versions/stage.ts';
import { currentPartitionOf, latestByPartition, versionsOf } from '../versions/stored.ts';
import { ingest, type Delivery, type Download } from './ingest.ts';

// An edit to a source's definition also applies to the partitions that no run is given again. They are ingested anew
// from their bytes in the lake.

const PARTS_PER_ENTRY = 32;
/** The definition with which this process last retried refused files. A retry reads the whole log, so it is done once for each. */
const retriedWith = new WeakMap<SourceLog, string>();

type Report = Partial<SourceReport>;

/** Moves stored files to the partitions that the definition now puts them in. */
export async function repartition(job: Job): Promise<Report> {
  const { context, source } = job;
  const { parts } = await SourceLog.of(context.lake, source.name).state();
  const moved: Part[] = [];
  const downloads: Download[] = [];
  const skipped: string[] = [];
  for (const part of parts.values()) {
    const { version } = part;
    const partition = currentPartitionOf(source, version);
    if (partition === undefined) skipped.push(version.url);
    const fits = partition === partitionName(version) && Boolean(version.gathered) === Boolean(multiFileOf(source));
    if (partition === undefined || (fits && (!version.gathered || isUpToDate(source, part)))) continue;

    const files = version.gathered ? await filesOf(context, source.name, version) : [{ ...version, name: '' }];
    const placed = files.map((file) => fromLake(source, version, file));
    if (fits && placed.every(({ name, version: to }, at) => name === files[at]?.name && to.partition === partition))
      continue;
    moved.push(part);
    downloads.push(...placed.map((download) => ({ ...download, hints: part.staged.hints })));
  }

  const notes = [];
  if (skipped.length)
    notes.push(
      `${plural(skipped.length, 'stored file')} left out, since partitions.of now skips the name (${someOf(skipped)})`,
    );
  if (!moved.length) return { notes };
  const { report } = await ingest(job, deliveriesOf(downloads), moved);
  notes.push(`${plural(downloads.length, 'stored file')} moved to the partitions that the definition now gives`);
  return { notes: [...notes, ...report.notes, ...report.failures] };
}

/** A stored file as if it had just been downloaded. */
function fromLake(source: Source, of: Version, { name, url, hash, size, md5 }: ManifestFile): Download {
  const fileName = of.gathered ? of.fileName && fileNameOf(url) : of.fileName;
  const version = { ...of, url, hash, size, fileName, gathered: undefined };
  const partition = currentPartitionOf(source, version) ?? partitionName(of);
  const ownName = fileName ?? fileNameOf(url);
  return {
    // A name that a publisher's list chose stays.
    name: name && source.partitions?.list && !fileName ? name : (multiFileOf(source)?.name(ownName) ?? ownName),
    version: { ...version, partition, namedAs: undefined, imported: undefined, fetchedAt: new Date().toISOString() },
    md5,
  };
}

function deliveriesOf(downloads: readonly Download[]): Delivery[] {
  const groups = groupBy(downloads, ({ version }) => version.partition);
  return [...groups].map(([partition, group]) => ({ partition, downloads: group, failures: [] }));
}

/** Ingests the files that an earlier definition refused, if the current one reads them. */
export async function retryRefused(job: Job): Promise<Report> {
  const { context, source, signal } = job;
  const log = SourceLog.of(context.lake, source.name);
  if (retriedWith.get(log) === readerOf(source)) return {};
  const { parts, refused, position } = await log.state();
  const latest = refused.size ? latestByPartition(await versionsOf(context.lake, source.name)) : [];
  const candidates = [
    ...latest
      .filter(({ part, status }) => status !== 'pruned' && status !== 'held' && refused.has(part.version.partition))
      .map(({ part }) => part),
    ...[...parts.values()].filter(({ version }) => version.gathered),
  ].filter((part) => !isUpToDate(source, part));

  async function retriable(part: Part | RefusedPart): Promise<Download[]> {
    const { version } = part;
    if (version.gathered) {
      const rejects = await rejectsIn(context, 'staged' in part ? part.staged.rejects : part.rejects);
      return rejects.flatMap((each) =>
        each.line === null && each.stored ? fromLake(source, version, each.stored) : [],
      );
    }
    if ('staged' in part || 'error' in (await reread(context, source, part, signal))) return [];
    const again = fromLake(source, version, { ...version, name: '' });
    return [{ ...again, version: { ...again.version, fetchedAt: version.fetchedAt }, hints: part.hints }];
  }
  const deliveries = deliveriesOf((await pLimit(4).map(candidates, retriable)).flat());
  const { report } = await ingest(
    job,
    deliveries.map((delivery) => ({ ...delivery, start: { position } })),
  );
  retriedWith.set(log, readerOf(source));
  // A file that is still refused is no failure of this run, which was not given it.
  return { ...report, failed: 0, failures: [] };
}

/** Logs a new reading of each partition that an earlier definition read. */
export async function rereadOutdated({ context, source, signal }: Job): Promise<Report> {
  const log = SourceLog.of(context.lake, source.name);
  const outdated = [...(await log.state()).parts.values()].filter(
    (part) => !isUpToDate(source, part) && currentPartitionOf(source, part.version) !== undefined,
  );
  const notes: string[] = [];
  for (const chunk of chunks(outdated, PARTS_PER_ENTRY)) {
    const readings = await pLimit(4).map(chunk, (part) => reread(context, source, part, signal));
    let parts: Part[] = [];
    await log.update((now) => {
      parts = readings.filter((reading): reading is Part => {
        const { partition, hash } = reading.version;
        const logged = now.parts.get(partition);
        // After a refused version, a new entry would say that the publisher went back to the old one.
        return (
          'staged' in reading &&
          logged?.version.hash === hash &&
          !isUpToDate(source, logged) &&
          !now.refused.has(partition)
        );
      });
      return parts.length ? { parts } : undefined;
    });
    notes.push(...parts.flatMap(({ staged }) => messagesOf(staged.notes)));
  }
  return { notes };
}
