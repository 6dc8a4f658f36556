import { posix } from 'node:path';
import { Journal } from '../catalog/journal.ts';
import type { SlicedFile } from '../catalog/slices.ts';
import type { Lake } from '../contracts/lake.ts';
import type { Topic } from '../contracts/stream.ts';
import { fingerprint } from '../util/hash.ts';

export interface RejectedMessage {
  offset: number;
  cause: string;
  text: string;
}

/** A shard's offset, saved atomically with the state that its messages have been folded into. */
export interface Checkpoint {
  /** The checkpoint's number, which is 0 for a shard that has no checkpoint yet. */
  number: number;
  at: string;
  /** The next offset to read. */
  offset: number;
  /** See `MessageBatch.epoch`. */
  epoch?: number;
  /** Messages read, including rejected ones. */
  messages: number;
  rejected: number;
  /** Messages that the log dropped before they were read. */
  missed: number;
  counts: Record<string, number>;
  rejects: RejectedMessage[];
  /** The rate of the last micro-batch, in messages a second. */
  rate: number;
  tables: Record<string, SlicedFile[]>;
  /**
   * The state files that were in use at an earlier checkpoint. The next sweep removes every other file that was written
   * up to that checkpoint.
   */
  mark: { number: number; at: string; paths: string[] };
}

export const NO_CHECKPOINT: Checkpoint = {
  number: 0,
  at: '',
  offset: 0,
  messages: 0,
  rejected: 0,
  missed: 0,
  counts: {},
  rejects: [],
  rate: 0,
  tables: {},
  mark: { number: 0, at: new Date(0).toISOString(), paths: [] },
};

/** Only the newest checkpoint is read. A few more are kept, so that a listing made during clean-up still finds one. */
const CHECKPOINTS_KEPT = 8;
/** A replaced state file stays at least this long, for queries that are reading it. */
export const GRACE_MS: number = 2 * 60_000;

/** A recreated topic, or one on another server, gets new shards. Results include both old and new shards. */
export function shardName(topic: Topic, partition: number): string {
  return `${fingerprint(topic.id).slice(0, 12)}-${partition}`;
}

export function partitionOf(shard: string): number {
  return Number(shard.split('-')[1]);
}

export function newestTime(checkpoints: readonly Checkpoint[]): string | undefined {
  const times = checkpoints.map(({ at }) => at);
  return times.sort().at(-1);
}

function pathsOf({ tables }: Checkpoint): string[] {
  return Object.values(tables).flatMap((files) => files.map(({ path }) => path));
}

/** The checkpoints and state files of one partition, for one set of options. */
export class Shard {
  private readonly journal: Journal<Checkpoint>;
  private readonly stateFolder: string;

  constructor(
    private readonly lake: Lake,
    folder: string,
    name: string,
  ) {
    this.journal = new Journal(lake, `${folder}/checkpoints/${name}`);
    this.stateFolder = `${folder}/state/${name}`;
  }

  async newest(): Promise<Checkpoint> {
    return (await this.journal.last())?.value ?? NO_CHECKPOINT;
  }

  /** A unique path for a state file of this checkpoint. */
  newStatePath(number: number): string {
    return `${this.stateFolder}/${number}_${crypto.randomUUID()}.parquet`;
  }

  /** Returns the checkpoint as saved, or undefined if another reader of this shard saved first. */
  async save(next: Checkpoint): Promise<Checkpoint | undefined> {
    const { number, at, mark } = next;
    const sweeps = Date.parse(at) - Date.parse(mark.at) > GRACE_MS;
    const saved = sweeps ? { ...next, mark: { number, at, paths: pathsOf(next) } } : next;
    if (!(await this.journal.create(number, saved))) return undefined;
    // Old checkpoints are removed, so a reader that was frozen for a while may create an old number again. Only the
    // highest number counts.
    const entries = await this.journal.entries();
    if (entries.at(-1)?.number !== number) return undefined;
    await Promise.all(entries.slice(0, -CHECKPOINTS_KEPT).map((old) => this.journal.remove(old.number)));
    if (sweeps) await this.sweep(mark);
    return saved;
  }

  /**
   * Removes the state files that were already unused at the mark, including those of readers that were killed or lost a
   * race.
   */
  private async sweep(mark: Checkpoint['mark']): Promise<void> {
    const used = new Set(mark.paths);
    for (const { path } of await this.lake.list(this.stateFolder)) {
      const number = parseInt(path.slice(this.stateFolder.length + 1));
      if (number <= mark.number && !used.has(path)) await this.lake.remove(path);
    }
  }
}

/** The newest checkpoint of each shard, by shard name. */
export async function newestCheckpoints(lake: Lake, folder: string): Promise<Map<string, Checkpoint>> {
  const names = new Set(
    (await lake.list(`${folder}/checkpoints`)).map(({ path }) => posix.basename(posix.dirname(path))),
  );
  return new Map(
    await Promise.all([...names].map(async (name) => [name, await new Shard(lake, folder, name).newest()] as const)),
  );
}
