import { randomUUID } from 'node:crypto';
import { constants } from 'node:fs';
import { copyFile, link, mkdir, open, readdir, rm, stat, unlink, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { Readable } from 'node:stream';
import type { Content, Lake, LakeFile } from '../../core/contracts/lake.ts';
import { codeOf, messageOf, MillraceError } from '../../core/errors.ts';
import { compareValues } from '../../core/table.ts';

const UNFINISHED = '_unfinished';

function absent(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'ENOTDIR') throw error;
  return undefined;
}

/** Makes a file, and its folder only if that turns out to be missing, which spares a backfill two calls a file. */
async function inFolderOf(file: string, make: () => Promise<void>): Promise<void> {
  try {
    await make();
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
    await mkdir(dirname(file), { recursive: true });
    await make();
  }
}

export class FolderLake implements Lake {
  readonly address: string;

  /** A lake that is not `durable` skips flushing to disk, which suits one that is thrown away. */
  constructor(
    folder: string,
    private readonly durable = true,
  ) {
    this.address = resolve(folder);
  }

  localPath(path: string): string {
    return join(this.address, path);
  }

  clusterUrl(path: string): string {
    return `file://${this.localPath(path)}`;
  }

  async create(path: string, content: Content): Promise<boolean> {
    const target = this.localPath(path);
    const draft = this.localPath(`${UNFINISHED}/${randomUUID()}`);
    try {
      await inFolderOf(draft, () => this.write(draft, content));
      // Unlike a rename, a link fails when the name is taken.
      await inFolderOf(target, () => link(draft, target));
      return true;
    } catch (error) {
      if (codeOf(error) === 'EEXIST' && (error as NodeJS.ErrnoException).syscall === 'link') return false;
      throw new MillraceError(`Cannot write ${target}: ${messageOf(error)}`, { cause: error });
    } finally {
      await unlink(draft).catch(() => undefined);
    }
  }

  private async write(file: string, content: Content): Promise<void> {
    if (!('file' in content)) return writeFile(file, content, { flush: this.durable });
    await copyFile(content.file, file, constants.COPYFILE_FICLONE);
    if (!this.durable) return;
    const handle = await open(file, 'r');
    await handle.datasync().finally(() => handle.close());
  }

  async read(path: string): Promise<Readable | undefined> {
    const handle = await open(this.localPath(path)).catch(absent);
    if ((await handle?.stat())?.isFile()) return handle?.createReadStream();
    await handle?.close();
    return undefined;
  }

  async has(path: string): Promise<boolean> {
    return (await stat(this.localPath(path)).catch(absent))?.isFile() ?? false;
  }

  async list(folder: string): Promise<LakeFile[]> {
    const names = (await readdir(this.localPath(folder)).catch(absent)) ?? [];
    const found = await Promise.all(
      names.map(async (name): Promise<LakeFile[]> => {
        const path = folder ? `${folder}/${name}` : name;
        const entry = path === UNFINISHED ? undefined : await stat(this.localPath(path)).catch(absent);
        if (entry?.isDirectory()) return this.list(path);
        return entry ? [{ path, size: entry.size, modifiedAt: entry.mtimeMs }] : [];
      }),
    );
    return found.flat().sort((a, b) => compareValues(a.path, b.path));
  }

  async remove(path: string): Promise<void> {
    await rm(this.localPath(path), { recursive: true, force: true }).catch(absent);
  }

  async close(): Promise<void> {}
}
