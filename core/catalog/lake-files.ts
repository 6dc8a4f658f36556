import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { mkdir, readdir, rename, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import type { DataFile, Relation } from '../contracts/engine.ts';
import type { Lake } from '../contracts/lake.ts';
import { namingFullDisk } from '../util/errors.ts';
import { hashFile } from '../util/hash.ts';
import { relationSql, type Dialect } from '../sql/dialect.ts';
import { localDialect, scanParquet } from '../sql/duckdb.ts';
import { damagedFile } from './documents.ts';
import { Packs } from './packs.ts';

const CACHE_BYTES = 4 * 2 ** 30;
/** A cached file that was asked for this recently may be open in a query. */
const IN_USE_MS = 30 * 60_000;

/**
 * Each cached file counts as at least this many bytes. That limits the number of files, since a stream writes small
 * ones every second for months.
 */
const LEAST_BYTES = 256 * 1024;
const FILES_REMEMBERED = 50_000;

/** Moves data files between the lake and the local disk, where DuckDB reads them, and checks each by its hash. */
export class LakeFiles {
  /** For each local file, the size and modification time that it had when it last matched its hash. */
  private readonly verified = new LRUCache<string, string>({ max: FILES_REMEMBERED });
  private readonly limit = pLimit(8);
  private cachedSinceSweep = CACHE_BYTES;

  constructor(
    private readonly lake: Lake,
    private readonly folders: { scratch: string; cache: string },
  ) {}

  /** Runs the work with an empty local folder, which is removed afterwards. */
  async withScratch<T>(work: (folder: string) => Promise<T>): Promise<T> {
    const folder = join(this.folders.scratch, randomUUID());
    await mkdir(folder, { recursive: true });
    try {
      return await work(folder).catch(namingFullDisk(this.folders.scratch));
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  }

  /** Puts a local file into the lake. Give its hash and size where they are known. */
  async keep(file: string, path: string, known?: { hash: string; size: number }): Promise<DataFile> {
    const { hash, size } = known ?? (await hashFile(file));
    const created = await this.lake.create(path, { file });
    const local = this.lake.localPath?.(path);
    if (created && local) this.verified.set(local, await stamp(local));
    return { path, hash, size };
  }

  /** Returns a local path that holds the file's bytes. A packed version is unpacked first. */
  async local(file: DataFile): Promise<string> {
    return this.limit(async () => {
      const inPlace = this.lake.localPath?.(file.path);
      const now = inPlace && (await stamp(inPlace));
      if (!inPlace || !now) return this.cached(file);
      if (this.verified.get(inPlace) !== now) await this.verify(inPlace, file);
      this.verified.set(inPlace, now);
      return inPlace;
    });
  }

  /** Returns a dialect in which this process's DuckDB can read these relations. */
  async dialectFor(relations: readonly Relation[]): Promise<Dialect> {
    const files = relations.flatMap((relation) => relation.files);
    return localDialect(
      new Map(await Promise.all(files.map(async (file) => [file.path, await this.local(file)] as const))),
    );
  }

  /** A SELECT of the relation for this process's DuckDB. */
  async select(relation: Relation): Promise<string> {
    return relationSql(relation, await this.dialectFor([relation]));
  }

  /** Returns a table expression that reads these Parquet files with the columns that they have. */
  async scan(files: readonly DataFile[]): Promise<string> {
    return scanParquet(await Promise.all(files.map((file) => this.local(file))));
  }

  private async verify(local: string, file: DataFile): Promise<void> {
    const { hash } = await hashFile(local);
    if (hash !== file.hash)
      throw damagedFile(this.lake, file.path, `is damaged: its hash is ${hash}, not ${file.hash}`);
  }

  private async cached(file: DataFile): Promise<string> {
    const target = join(this.folders.cache, file.hash);
    if ((await stamp(target)) && (this.verified.has(target) || (await hashFile(target)).hash === file.hash)) {
      this.verified.set(target, '');
      await utimes(target, new Date(), new Date());
      return target;
    }
    await mkdir(this.folders.cache, { recursive: true });
    await this.withScratch(async (folder) => {
      const stream = await this.lake.read(file.path);
      const [kind, source] = file.path.split('/');
      const draft = join(folder, 'download');
      if (stream) await pipeline(stream, createWriteStream(draft));
      else if (kind === 'raw' && source) await writeFile(draft, await new Packs(this.lake, source).bytes(file.hash));
      else throw damagedFile(this.lake, file.path, 'is missing');
      await this.verify(draft, file);
      await rename(draft, target);
    });
    this.verified.set(target, '');
    this.cachedSinceSweep += Math.max(file.size, LEAST_BYTES);
    if (this.cachedSinceSweep > CACHE_BYTES / 8) await this.sweepCache();
    return target;
  }

  private async sweepCache(): Promise<void> {
    this.cachedSinceSweep = 0;
    const paths = (await readdir(this.folders.cache)).map((name) => join(this.folders.cache, name));
    const files = await Promise.all(
      paths.map(async (path) => {
        const { size = 0, mtimeMs = 0 } = (await stat(path).catch(() => undefined)) ?? {};
        return { path, size, mtimeMs };
      }),
    );
    let total = 0;
    for (const { path, size, mtimeMs } of files.sort((a, b) => b.mtimeMs - a.mtimeMs)) {
      total += Math.max(size, LEAST_BYTES);
      if (total > CACHE_BYTES && mtimeMs < Date.now() - IN_USE_MS) await rm(path, { force: true });
    }
  }
}

/** Returns a file's size and modification time as text, or empty text if there is no such file. */
async function stamp(path: string): Promise<string> {
  const found = await stat(path).catch(() => undefined);
  return found ? `${found.size} ${found.mtimeMs}` : '';
}
