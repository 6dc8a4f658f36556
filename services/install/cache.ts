import { existsSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { resolve } from 'node:path';
import { userCache } from '../../core/util/machine.ts';
import { withLock } from '../lock.ts';

export function cacheFolder(name: string): string {
  return resolve(userCache(), 'services', name);
}

/** Returns a folder in the cache, calling `fill` if it is missing. It appears only when complete. `name` includes the version. */
export async function installOnce(name: string, fill: (draft: string) => Promise<void>): Promise<string> {
  const folder = cacheFolder(name);
  if (existsSync(folder)) return folder;
  await withLock(`${folder}.lock`, async () => {
    if (existsSync(folder)) return;
    process.stderr.write(`Installing ${folder}\n`);
    const draft = `${folder}.unfinished`;
    await rm(draft, { recursive: true, force: true });
    await mkdir(draft);
    await fill(draft);
    await rename(draft, folder);
  });
  return folder;
}
