import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Context, Task } from '../context.ts';
import type { Source } from '../define/source.ts';
import type { ArchivedVersion } from './archive.ts';
import { readBlobs } from './git.ts';
import { addPastVersions, type PastVersion } from './past-versions.ts';

/** A batch is one entry of the source's log. After a kill, at most one is read again. */
const BATCH = { versions: 250, bytes: 256 * 2 ** 20 };
/** A larger blob goes through a file. */
const IN_MEMORY_BYTES = 32 * 2 ** 20;

export function inBatches(versions: readonly ArchivedVersion[]): ArchivedVersion[][] {
  const batches: ArchivedVersion[][] = [];
  let bytes = 0;
  for (const version of versions) {
    const last = batches.at(-1);
    const fits = last && last.length < BATCH.versions && bytes + version.size <= BATCH.bytes;
    if (fits) last.push(version);
    else batches.push([version]);
    bytes = (fits ? bytes : 0) + version.size;
  }
  return batches;
}

/** The versions with their bytes. Large ones are written to `scratch`. */
export async function* withContents(
  location: string,
  versions: readonly ArchivedVersion[],
  scratch: string,
  signal?: AbortSignal,
): AsyncIterable<PastVersion> {
  const ids = versions.flatMap(({ content }) => ('blob' in content ? content.blob : []));
  const blobs = readBlobs(location, ids, signal);
  async function nextBlob(id: string, size: number): Promise<PastVersion['content']> {
    const bytes = (await blobs.next()).value ?? [];
    if (size > IN_MEMORY_BYTES) {
      const file = join(scratch, `${id}-${crypto.randomUUID()}`);
      await pipeline(bytes, createWriteStream(file));
      return { file };
    }
    const pieces: Buffer[] = [];
    for await (const piece of bytes) pieces.push(piece);
    return Buffer.concat(pieces);
  }
  try {
    for (const { size, content, ...version } of versions) {
      signal?.throwIfAborted();
      yield { ...version, content: 'blob' in content ? await nextBlob(content.blob, size) : content };
    }
  } finally {
    await blobs.return();
  }
}

/** Puts one batch into the lake. */
export async function addBatch(
  context: Context,
  source: Source,
  { location, versions }: { location: string; versions: readonly ArchivedVersion[] },
  task?: Task,
): Promise<void> {
  await context.files.withScratch((scratch) =>
    addPastVersions(context, source, withContents(location, versions, scratch, task?.signal), task),
  );
}
