import type { CommittedSource } from '../catalog/commits.ts';
import { liveFiles, type SlicedFile } from '../catalog/slices.ts';
import type { Context } from '../context.ts';
import type { Relation } from '../contracts/engine.ts';
import type { StateTable } from '../define/stream.ts';
import { fingerprint } from '../util/hash.ts';
import { newestCheckpoints, newestTime, type Checkpoint } from './checkpoints.ts';
import { currentSettings, type StreamingPipeline, type StreamSettings } from './settings.ts';

/** All that a stream has folded so far with its current settings. */
export interface StreamState extends StreamSettings {
  shards: ReadonlyMap<string, Checkpoint>;
}

export async function streamState(context: Context, pipeline: StreamingPipeline): Promise<StreamState> {
  const settings = await currentSettings(context, pipeline);
  return { ...settings, shards: await newestCheckpoints(context.lake, settings.folder) };
}

/** The table's rows in these files, or only those of some slices. */
export function stateRelation(table: StateTable, files: readonly SlicedFile[], slices?: ReadonlySet<string>): Relation {
  return { columns: table.columns, files: liveFiles(files, table.sliceBy, slices) };
}

/** Describes the stream state for the commit that is built from it. The position is the number of messages read. */
export function committedState({ folder, shards }: StreamState): CommittedSource {
  const checkpoints = [...shards.values()];
  return {
    position: checkpoints.reduce((sum, { messages }) => sum + messages, 0),
    hash: fingerprint([folder, [...shards].map(([name, { offset }]) => [name, offset])]),
    fetchedAt: newestTime(checkpoints),
  };
}
