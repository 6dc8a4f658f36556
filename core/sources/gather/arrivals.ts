import { randomUUID } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { rawFile } from '../../catalog/source-log.ts';
import type { OfferedFile } from '../../define/source.ts';
import { InputError } from '../../errors.ts';
import { saveBody } from '../../fetch/download.ts';
import { Unreachable } from '../../fetch/http.ts';
import { openLocation } from '../../fetch/location.ts';
import { redact } from '../../network.ts';
import { narrowFile } from '../../read/narrow-pool.ts';
import type { FileToRead, ManyReadings } from '../../read/read-many.ts';
import { withRetries } from '../../retry.ts';
import type { Member } from './manifest.ts';
import { readUnpacked, unpackMember, type Job } from './stage.ts';

const FILES_AT_ONCE = 6;
/** A file under this size stays in memory until it is in the lake, and is unpacked there. */
const SMALL_BYTES = 2 ** 20;

export interface Arrivals {
  /** The files that are new or changed, and could be read. They are in the lake. */
  members: Member[];
  reading: ManyReadings;
  failures: { url: string; error: InputError | Unreachable }[];
}

/** `bytes` are the file's, if it has not been written to `path`. */
async function unpackArrival(job: Job, member: Member, path: string, bytes: Buffer | undefined): Promise<FileToRead> {
  const { fixed } = job.source;
  const narrowed = bytes && fixed && (await narrowFile({ bytes, fixed }));
  if (narrowed) return { path, name: member.url, inMemory: { bytes, narrowed } };
  if (bytes) await writeFile(path, bytes);
  return unpackMember(job, member, path);
}

/** Downloads, verifies and reads files. One whose bytes are those of its namesake in `held` is left out. */
export async function receive(
  job: Job,
  files: readonly OfferedFile[],
  held: ReadonlyMap<string, Member>,
): Promise<Arrivals> {
  const { context, source, scratch, signal } = job;
  const failures: Arrivals['failures'] = [];
  const limit = pLimit(FILES_AT_ONCE);
  const fetched = await limit.map(files, async (file) => {
    signal?.throwIfAborted();
    const [url, path] = [redact(file.location), join(scratch, randomUUID())];
    try {
      const { bytes, ...saved } = await withRetries(
        async () => saveBody(await openLocation(context, file.location, { signal }), file, path, SMALL_BYTES),
        { signal },
      );
      if (saved.hash === held.get(file.name)?.hash) return [];
      const member: Member = { name: file.name, url, ...saved, md5: file.md5?.toLowerCase() };
      return [{ member, content: bytes ?? { file: path }, unpacked: await unpackArrival(job, member, path, bytes) }];
    } catch (error) {
      if (!(error instanceof InputError || error instanceof Unreachable)) {
        limit.clearQueue();
        throw error;
      }
      failures.push({ url, error });
      return [];
    }
  });

  const reading = await readUnpacked(
    job,
    fetched.flat().map(({ unpacked }) => unpacked),
  );
  for (const [{ name }, error] of reading.refused) failures.push({ url: name, error });
  const good = fetched.flat().filter(({ unpacked }) => !reading.refused.has(unpacked));
  await limit.map(good, ({ member, content }) => context.lake.create(rawFile(source.name, member).path, content));
  return {
    members: good.map(({ member }) => member),
    reading,
    failures: failures.sort((a, b) => (a.url < b.url ? -1 : 1)),
  };
}
