import { rawPath } from '../catalog/packs.ts';
import type { Lake } from '../contracts/lake.ts';
import { stagedFolder } from './stage.ts';

// A download that makes no version is spare. Its bytes stay for a while, since the step that read them may be retried.

const KEPT_MS = 60 * 60_000;

const spareFolder = (source: string): string => `spare/${source}`;

export async function markSpare(lake: Lake, source: string, hash: string): Promise<void> {
  const path = `${spareFolder(source)}/${hash}`;
  // The mark is made anew, so that its time is that of the last download.
  await lake.remove(path);
  await lake.create(path, Buffer.from(hash));
}

/** Frees the downloads that have been spare for long enough, except those that have become a version since. */
export async function freeSpare(lake: Lake, source: string, logged: ReadonlySet<string>): Promise<void> {
  for (const { path, modifiedAt } of await lake.list(spareFolder(source))) {
    if (modifiedAt > Date.now() - KEPT_MS) continue;
    const hash = path.slice(path.lastIndexOf('/') + 1);
    const files = logged.has(hash) ? [] : [stagedFolder(source, hash), rawPath(source, hash)];
    for (const each of [...files, path]) await lake.remove(each);
  }
}
