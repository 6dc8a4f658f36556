import { currentCommit } from '../catalog/commits.ts';
import { hashesIn, rawFile, SourceLog, type Version } from '../catalog/source-log.ts';
import type { Context } from '../context.ts';
import { findSource } from '../define/pipeline.ts';
import { stagedFolder } from './stage.ts';

// A partition that gains a file every few minutes would leave a near copy of itself each time. A version that was only
// added to holds nothing that the next one lacks, so its files are freed, and made again if `--as-of` or `diff` needs them.

/** A run that began earlier may still be reading the version for this long. */
const GRACE_MS = 3_600_000;

export async function markSuperseded({ lake }: Context, source: string, { hash }: Version): Promise<void> {
  await lake.create(`superseded/${source}/${hash}`, Buffer.from('\n'));
}

/** The hashes of the source's versions from which the current results were built. */
export async function publishedHashes({ lake, pipelines }: Context, source: string): Promise<string[]> {
  const commit = await currentCommit(lake, findSource(pipelines, source).pipeline.name);
  return hashesIn(await SourceLog.of(lake, source).state(commit?.sources[source]?.position ?? 0));
}

export async function freeSuperseded(context: Context, source: string): Promise<void> {
  const { lake } = context;
  const due = (await lake.list(`superseded/${source}`)).filter(({ modifiedAt }) => modifiedAt < Date.now() - GRACE_MS);
  if (!due.length) return;
  const published = new Set(await publishedHashes(context, source));
  const newest = new Set(hashesIn(await SourceLog.of(lake, source).state()));
  for (const { path } of due) {
    const hash = path.slice(path.lastIndexOf('/') + 1);
    if (!newest.has(hash)) {
      if (published.has(hash)) continue;
      await lake.remove(stagedFolder(source, hash));
      await lake.remove(rawFile(source, { hash, size: 0 }).path);
    }
    await lake.remove(path);
  }
}
