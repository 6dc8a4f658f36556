import { posix } from 'node:path';
import type { Context } from '../context.ts';
import { topicOf } from '../define/stream.ts';
import type { Row } from '../table.ts';
import { newestCheckpoints, newestTime, partitionOf } from './checkpoints.ts';
import { allSettings, currentSettings, type StreamingPipeline } from './settings.ts';
import { streamState } from './state.ts';

/** A stream's state for one set of options. `snapshots` lists it like a file's version. */
export type StreamVersion = {
  hash: string;
  fetched_at: string;
  size: number;
  url: string;
  rows: number;
  rejected: number;
  state: 'in force' | 'replaced';
  options: string;
};

export const STREAM_VERSION_COLUMNS = {
  hash: 'text',
  fetched_at: 'timestamp',
  size: 'integer',
  url: 'text',
  rows: 'integer',
  rejected: 'integer',
  state: 'text',
  options: 'text',
} as const;

/** Lists a stream's versions, oldest first, each with its folder. */
export async function streamVersions(
  context: Context,
  pipeline: StreamingPipeline,
): Promise<[StreamVersion, string][]> {
  const current = await currentSettings(context, pipeline);
  const all = new Map([...(await allSettings(context, pipeline)), current].map((each) => [each.folder, each.options]));
  const versions: [StreamVersion, string][] = [];
  for (const [folder, options] of all) {
    const checkpoints = [...(await newestCheckpoints(context.lake, folder)).values()];
    const newest = newestTime(checkpoints);
    if (!newest) continue;
    const version: StreamVersion = {
      hash: posix.basename(folder),
      fetched_at: newest,
      size: (await context.lake.list(folder)).reduce((sum, { size }) => sum + size, 0),
      url: topicOf(pipeline.stream),
      rows: checkpoints.reduce((sum, { messages }) => sum + messages, 0),
      rejected: checkpoints.reduce((sum, { rejected }) => sum + rejected, 0),
      state: folder === current.folder ? 'in force' : 'replaced',
      options: Object.entries(options)
        .map(([name, value]) => `--${name} ${value}`)
        .join(' '),
    };
    versions.push([version, folder]);
  }
  return versions.sort(([a], [b]) => (a.fetched_at < b.fetched_at ? -1 : 1));
}

/** The latest rejected messages, with the offset as the line number. */
export async function streamRejects(context: Context, pipeline: StreamingPipeline): Promise<Row[]> {
  return [...(await streamState(context, pipeline)).shards].flatMap(([shard, { rejects }]) => {
    const file = `${topicOf(pipeline.stream)}, partition ${partitionOf(shard)}`;
    return rejects.map(({ offset, cause, text }) => ({ file, line: offset, cause, text }));
  });
}
