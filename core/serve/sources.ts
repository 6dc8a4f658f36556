import { extname } from 'node:path';
import { rawFile, SourceLog } from '../catalog/source-log.ts';
import { irregularitiesSql } from '../compare/totals.ts';
import type { Context } from '../context.ts';
import { findSource, namesOf, sourceNames } from '../define/pipeline.ts';
import { fileNameOf } from '../fetch/url.ts';
import { sourceParts } from '../history/rolling.ts';
import { streamRejects, streamVersions } from '../stream/history.ts';
import { streamingPipelines, type StreamingPipeline } from '../stream/settings.ts';
import type { Row } from '../table.ts';
import { UsageError } from '../util/errors.ts';
import { shortHash } from '../util/text.ts';
import { reread } from '../versions/readings.ts';
import { rejectsIn, wholeFileReject, type KeptReject } from '../versions/rejects.ts';
import { stagedRelation } from '../versions/stage.ts';
import { instantOf, isHashPrefix, latestByPartition, versionsOf, type StoredVersion } from '../versions/stored.ts';
import { NotPublished, type Rows } from './results.ts';
import { newestKept, versionsNamed } from './version-names.ts';

/** A source's versions, oldest first, or an error that says how to get one. */
export async function storedVersions(context: Context, name: string): Promise<StoredVersion[]> {
  const { pipeline } = findSource(context.pipelines, name);
  const versions = await versionsOf(context.lake, name);
  if (!versions.length) throw new NotPublished(`${name} has not been fetched yet. Run: millrace run ${pipeline.name}`);
  return versions;
}

/** The version whose hash starts with this text. */
export async function findVersion(context: Context, name: string, hash: string): Promise<StoredVersion> {
  const found = isHashPrefix(hash) && newestKept(versionsNamed(await storedVersions(context, name), hash));
  if (!found) throw new NotPublished(`${name} has no version ${hash}. See: millrace snapshots ${name}`);
  return found;
}

function prunedError({ part }: StoredVersion): NotPublished {
  return new NotPublished(`Version ${shortHash(part.version.hash)} was pruned, so its files are gone.`);
}

/** A local file with a version's bytes as they were published, and a name to save them under. */
export async function rawVersion(
  context: Context,
  name: string,
  hash: string,
): Promise<{ path: string; size: number; fileName: string }> {
  const stored = await findVersion(context, name, hash);
  if (stored.status === 'pruned') throw prunedError(stored);
  const { version } = stored.part;
  const extension = version.gathered ? '.manifest' : extname(version.fileName ?? fileNameOf(version.url));
  return {
    path: await context.files.local(rawFile(name, version)),
    size: version.size,
    fileName: `${name}-${version.fetchedAt.slice(0, 10)}-${shortHash(version.hash)}${extension}`,
  };
}

/** The pipeline whose stream has this name, and whether that name has no files beside the stream. */
export async function streamNamed(
  context: Context,
  name: string,
): Promise<{ pipeline?: StreamingPipeline; alone: boolean }> {
  const owner = context.pipelines.find((each) => sourceNames([each]).includes(name));
  const [pipeline] = streamingPipelines(owner?.stream?.name === name ? [owner] : []);
  if (!pipeline) return { alone: false };
  if (!namesOf(pipeline.sources).includes(name)) return { pipeline, alone: true };
  const hasFiles = await SourceLog.of(context.lake, name).lastPosition();
  return { pipeline, alone: !hasFiles && (await streamVersions(context, pipeline)).length > 0 };
}

function rejectRow(reject: KeptReject): Row {
  const { file, line, cause, text } = reject;
  // Older lakes hold only the lines of delimited files.
  return { file, line, cause, text, place: reject.line === null ? null : (reject.place ?? `line ${line}`) };
}

/** The version with a hash, or else each file's latest: now, or as of a date. */
async function versionsMeant(context: Context, name: string, version?: string): Promise<StoredVersion[]> {
  const versions = await storedVersions(context, name);
  if (version === undefined) {
    const { parts, refused } = await SourceLog.of(context.lake, name).state();
    return latestByPartition(versions).filter(
      ({ part: { version }, endedAt }) =>
        parts.has(version.partition) || refused.has(version.partition) || (version.imported && !endedAt),
    );
  }
  const fitting = versionsNamed(versions, version);
  const found = instantOf(version) ? latestByPartition(fitting) : [newestKept(fitting) ?? []].flat();
  if (!found.length) {
    const which = `${instantOf(version) ? 'as of ' : ''}${version}`;
    throw new NotPublished(`${name} has no version ${which}. See: millrace snapshots ${name}`);
  }
  const pruned = found.find(({ status, record }) => status === 'pruned' && record.rejected !== 0);
  if (pruned) throw prunedError(pruned);
  return found;
}

/** The rejected rows of each file's latest version, or of the version that a hash or a date names. */
export async function readRejects(context: Context, name: string, version?: string): Promise<Rows> {
  const { pipeline, alone } = await streamNamed(context, name);
  if (alone && version !== undefined)
    throw new UsageError(`${name} is a stream, whose rejects are not kept by version. Leave out "${version}".`);
  const latest = alone ? [] : await versionsMeant(context, name, version);
  async function* batches(): AsyncIterable<Row[]> {
    for (const { part: stored, status } of latest) {
      const pruned = status === 'pruned';
      const part = pruned ? stored : await reread(context, findSource(context.pipelines, name).source, stored);
      const file = 'staged' in part ? part.staged.rejects : part.rejects;
      if (file && !pruned) {
        yield (await rejectsIn(context, file)).map(rejectRow);
      } else if ('error' in part) {
        yield [rejectRow(wholeFileReject(part.version.url, part.error))];
      }
    }
    if (pipeline && version === undefined)
      yield (await streamRejects(context, pipeline)).map((row) => ({ ...row, place: `offset ${row.line}` }));
  }
  const columns = { file: 'text', line: 'integer', cause: 'text', text: 'text', place: 'text' } as const;
  return { table: { name: `${name}-rejects`, columns, key: ['file', 'line'] }, batches: batches() };
}

/** Every decrease of a running total in the latest version, and every rise across missing days. */
export async function readFalls(context: Context, name: string): Promise<Rows> {
  const { source } = findSource(context.pipelines, name);
  await storedVersions(context, name);
  const parts = await sourceParts(context, source, await SourceLog.of(context.lake, name).state());
  const sql = irregularitiesSql(source, `(${await context.files.select(stagedRelation(source, parts))})`);
  if (!sql) throw new UsageError(`${name} has no running totals.`);
  const columns = { key: 'text', date: 'date', column: 'text', fall: 'integer', missing_days: 'integer' } as const;
  const select = `SELECT series AS key, date, total AS "column", greatest(fall, 0) AS fall, "missingDays" AS missing_days FROM (${sql}) ORDER BY ALL`;
  return {
    table: { name: `${name}-falls`, columns, key: ['key', 'date', 'column'] },
    batches: context.duck.stream(select),
  };
}
