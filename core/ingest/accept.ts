import { SourceLog } from '../catalog/source-log.ts';
import type { Context, Task } from '../context.ts';
import type { Source } from '../define/source.ts';
import { MillraceError, UsageError } from '../util/errors.ts';
import { shortHash } from '../util/text.ts';
import { stageAgain } from '../versions/readings.ts';
import {
  isHashPrefix,
  latestByPartition,
  timeOf,
  versionByHash,
  versionsOf,
  type StoredVersion,
} from '../versions/stored.ts';
import { resultAt } from './ingest.ts';
import { loadedReport, type IngestResult } from './report.ts';

/** The held versions that can be accepted: those that are the newest of their files. */
export function waitingAmong(versions: readonly StoredVersion[]): StoredVersion[] {
  return latestByPartition(versions).filter(({ status }) => status === 'held');
}

/** Makes the versions that are held back current, or only the one with this hash. */
export async function acceptVersion(
  context: Context,
  source: Source,
  hash?: string,
  task: Partial<Task> = {},
): Promise<IngestResult> {
  if (hash !== undefined && !isHashPrefix(hash))
    throw new UsageError(`A version is named by at least 4 characters of its hash, but got "${hash}".`);
  const log = SourceLog.of(context.lake, source.name);
  for (;;) {
    const state = await log.state();
    const versions = await versionsOf(context.lake, source.name);
    const whole = hash && versionByHash(versions, hash)?.part.version.hash;
    const isWanted = ({ status, part }: StoredVersion): boolean =>
      status === 'held' && (!hash || part.version.hash === whole);
    const chosen = waitingAmong(versions).filter(isWanted);
    if (!chosen.length) throw nothingToAccept(source, hash, versions, versions.findLast(isWanted));

    const parts = [];
    for (const { part } of chosen) {
      const read = await stageAgain(context, source, part, task);
      if ('error' in read) throw new MillraceError(read.error);
      parts.push(read);
    }
    const after = await log.appendAfter(state, { parts });
    if (after) return resultAt(source.name, after, parts.map(loadedReport));
  }
}

function nothingToAccept(
  { name }: Source,
  hash: string | undefined,
  versions: readonly StoredVersion[],
  held: StoredVersion | undefined,
): UsageError {
  const later = versions.findLast(({ part }) => part.version.partition === held?.part.version.partition);
  const cause =
    held && later
      ? `A later version has replaced ${shortHash(held.part.version.hash)}, which was held back: ${shortHash(later.part.version.hash)} of ${timeOf(later)}, which is ${later.status}. Only a file's newest version can be accepted`
      : `${name} has no version ${hash ? `${hash} ` : ''}that is held back`;
  return new UsageError(`${cause}. See: millrace snapshots ${name}`);
}
