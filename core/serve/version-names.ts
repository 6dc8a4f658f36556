import { UsageError } from '../util/errors.ts';
import { instantOf, isHashPrefix, timeOf, versionByHash, type StoredVersion } from '../versions/stored.ts';

/**
 * The versions that a name fits, oldest first. A date or a time fits all up to it. The start of a hash fits each time
 * that those bytes came, and `<hash>@<time>` only those up to that time.
 */
export function versionsNamed(versions: readonly StoredVersion[], name: string): StoredVersion[] {
  const [, prefix, time] = instantOf(name) ? [name, undefined, name] : (/^([^@]*)(?:@(.*))?$/s.exec(name) ?? []);
  const instant = time === undefined ? undefined : instantOf(time);
  if ((prefix !== undefined && !isHashPrefix(prefix)) || (time !== undefined && !instant))
    throw new UsageError(`A version is named by a date, or by at least 4 characters of its hash, but got "${name}".`);
  const hash = prefix && versionByHash(versions, prefix)?.part.version.hash;
  return versions.filter(
    (each) => (!prefix || each.part.version.hash === hash) && (!instant || timeOf(each) <= instant),
  );
}

/** The newest of them, preferring one whose files are still there. */
export function newestKept(versions: readonly StoredVersion[]): StoredVersion | undefined {
  return versions.findLast(({ status }) => status !== 'pruned') ?? versions.at(-1);
}
