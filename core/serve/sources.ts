import { SourceLog } from '../catalog/source-log.ts';
import type { Context } from '../context.ts';
import { findSource, namesOf } from '../define/pipeline.ts';
import { UsageError } from '../errors.ts';
import { versionsOf, withoutExtended, type StoredVersion } from '../sources/history.ts';
import { restagedParts } from '../sources/restage.ts';
import { rejectsIn, stagedRelation, wholeFileReject } from '../sources/stage.ts';
import { irregularitiesSql } from '../sources/totals.ts';
import { STREAM_VERSION_COLUMNS, streamRejects, streamVersions } from '../stream/history.ts';
import { streamingPipelines, type StreamingPipeline } from '../stream/settings.ts';
import { oneBatch, type Row } from '../table.ts';
import { NotPublished, type Rows } from './results.ts';

/** A source's versions, oldest first, or an error that says how to get one. */
export async function storedVersions(context: Context, name: string): Promise<StoredVersion[]> {
  const { pipeline } = findSource(context.pipelines, name);
  const versions = await versionsOf(context.lake, name);
  if (!versions.length) throw new NotPublished(`${name} has not been fetched yet. Run: millrace run ${pipeline.name}`);
  return versions;
}

/** The pipeline whose stream has this name, and whether the stream is all that has come in under it. */
async function streamNamed(context: Context, name: string): Promise<{ pipeline?: StreamingPipeline; alone: boolean }> {
  const pipeline = streamingPipelines(context.pipelines).find(({ stream }) => stream.name === name);
  const isAnothersSource = context.pipelines.some(
    (other) => other !== pipeline && namesOf(other.sources).includes(name),
  );
  if (!pipeline || isAnothersSource) return { alone: false };
  if (!namesOf(pipeline.sources).includes(name)) return { pipeline, alone: true };
  const hasFiles = await SourceLog.of(context.lake, name).lastPosition();
  return { pipeline, alone: !hasFiles && (await streamVersions(context, pipeline)).length > 0 };
}

export async function readSnapshots(context: Context, name: string): Promise<Rows> {
  const { pipeline, alone } = await streamNamed(context, name);
  if (pipeline && alone) {
    const versions = (await streamVersions(context, pipeline)).map(([version]) => version);
    return {
      table: { name: `${name}-snapshots`, columns: STREAM_VERSION_COLUMNS, key: ['fetched_at', 'hash'] },
      batches: oneBatch(versions),
    };
  }
  const { source } = findSource(context.pipelines, name);
  const rows = withoutExtended(await storedVersions(context, name)).map(({ part, pruned }): Row => {
    const { hash, fetchedAt, url, partition, gathered } = part.version;
    const size = gathered?.bytes ?? part.version.size;
    const place = { ...(source.partitions && { partition }), ...(gathered && { files: gathered.files }) };
    const { rows = null, rejected = null } = 'staged' in part ? part.staged : {};
    const state = pruned ? 'pruned' : 'error' in part ? 'refused' : 'kept';
    return { hash, fetched_at: fetchedAt, size, url, ...place, rows, rejected, state };
  });
  const columns = {
    hash: 'text',
    fetched_at: 'timestamp',
    size: 'integer',
    url: 'text',
    ...(source.partitions && { partition: 'text' as const }),
    ...(source.partitions?.gather && { files: 'integer' as const }),
    rows: 'integer',
    rejected: 'integer',
    state: 'text',
  } as const;
  return { table: { name: `${name}-snapshots`, columns, key: ['fetched_at', 'hash'] }, batches: oneBatch(rows) };
}

/** The rows set aside from the latest version, of each partition if there are several; or from the version with a hash. */
export async function readRejects(context: Context, name: string, hash?: string): Promise<Rows> {
  const { pipeline, alone } = await streamNamed(context, name);
  const versions = alone ? [] : await storedVersions(context, name);
  const named = versions.findLast(({ part }) => part.version.hash === hash);
  const latest = named ? [named] : [...new Map(versions.map((each) => [each.part.version.partition, each])).values()];
  async function* batches(): AsyncIterable<Row[]> {
    for (const { part, pruned } of latest) {
      const file = 'staged' in part ? part.staged.rejects : part.rejects;
      if (file && !pruned && (!named || (await context.lake.has(file.path)))) {
        yield rejectsIn(context, file);
      } else if ('error' in part) {
        yield [wholeFileReject(part.version.url, part.error)];
      }
    }
    if (pipeline && !named) yield streamRejects(context, pipeline);
  }
  return {
    table: {
      name: `${name}-rejects`,
      columns: { file: 'text', line: 'integer', cause: 'text', text: 'text' },
      key: ['file', 'line'],
    },
    batches: batches(),
  };
}

/** Every fall of a running total in the latest version, and every rise across missing days. */
export async function readFalls(context: Context, name: string): Promise<Rows> {
  const { source } = findSource(context.pipelines, name);
  await storedVersions(context, name);
  const parts = await restagedParts(context, source, await SourceLog.of(context.lake, name).state());
  const sql = irregularitiesSql(source, `(${await context.files.select(stagedRelation(source, parts))})`);
  if (!sql) throw new UsageError(`${name} has no running totals.`);
  const columns = { key: 'text', date: 'date', column: 'text', fall: 'integer', missing_days: 'integer' } as const;
  const select = `SELECT series AS key, date, total AS "column", greatest(fall, 0) AS fall, "missingDays" AS missing_days FROM (${sql}) ORDER BY ALL`;
  return {
    table: { name: `${name}-falls`, columns, key: ['key', 'date', 'column'] },
    batches: context.duck.stream(select),
  };
}
