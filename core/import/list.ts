import { statSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import type { Group, ImportInput, ImportListing } from '../catalog/import-record.ts';
import type { Version } from '../catalog/source-log.ts';
import type { Context, Task } from '../context.ts';
import { multiFileOf } from '../define/partitions.ts';
import { findSource, type Pipeline } from '../define/pipeline.ts';
import type { Source } from '../define/source.ts';
import { isUrl } from '../fetch/url.ts';
import { InputError, UsageError } from '../util/errors.ts';
import { hashFile } from '../util/hash.ts';
import { groupBy } from '../util/lists.ts';
import { redact } from '../util/network.ts';
import { plural, someOf } from '../util/text.ts';
import { damagedFiles, damagedVersions } from '../versions/damage.ts';
import { firstInstantOf, instantOf, loggedVersions, timeOf, type StoredVersion } from '../versions/stored.ts';
import type { Archive, ArchivedVersion, LeftOut, MatchedVersion } from './archive.ts';
import { listClone } from './clone.ts';
import { listFolder } from './folder.ts';
import { isClone } from './git.ts';
import { matchCommits } from './known-commits.ts';

const NAMES_PER_CAUSE = 50;
const MAX_CAUSES = 20;
const EDITED = 'it has changed since it was imported. To add it as a new version, give it a later time in its name';

/** Checks the input without reading the folder or the clone. */
export function planImport(context: Context, input: ImportInput): { pipeline: Pipeline; source: Source } {
  const { location } = input;
  const { pipeline, source } = findSource(context.pipelines, input.source);
  if (multiFileOf(source))
    throw new UsageError(
      `The source "${source.name}" gathers many files into each partition, so a file is no version of it. Load older files with: millrace backfill ${pipeline.name}`,
    );
  rangeOf(input);
  if (isUrl(location))
    throw new UsageError(
      `An import reads a folder or a git clone on this machine. Clone or download ${redact(location)} first.`,
    );
  if (!isAbsolute(location)) throw new UsageError(`An import needs an absolute path, but got "${location}".`);
  const found = statSync(location, { throwIfNoEntry: false });
  if (!found) throw new UsageError(`There is no folder or git clone at ${location}.`);
  if (!found.isDirectory())
    throw new UsageError(`${location} is a file. An import takes a folder, or a git clone with --path.`);
  return { pipeline, source };
}

function rangeOf({ since, until }: ImportInput): { since: string; until: string } {
  const instant = (flag: string, text: string): string => {
    const found = flag === 'since' ? firstInstantOf(text) : instantOf(text);
    if (!found) throw new UsageError(`--${flag} takes a date such as 2021-06-30, or a time, but got "${text}".`);
    return found;
  };
  const range = { since: instant('since', since ?? '1900-01-01'), until: instant('until', until ?? '2999-12-31') };
  if (range.since > range.until) throw new UsageError(`--since ${since} lies after --until ${until}.`);
  return range;
}

/** With `path`, a clone is read by its commits. Without, it is a folder like any other. */
export async function listArchive(
  { location, path }: Pick<ImportInput, 'location' | 'path'>,
  source: Pick<Source, 'name' | 'partitions'>,
  task?: Task,
): Promise<Archive> {
  const hasCommits = isClone(location);
  const archive = await (hasCommits && path
    ? listClone(location, path, source, task?.signal)
    : listFolder(location, path, source));
  if (archive.versions.length) return archive;
  if (hasCommits && !path) throw new UsageError(`${location} is a git clone. Name the file in it with --path.`);
  const causes = grouped(archive.leftOut).map(({ cause, count, items }) => `${someOf(items, 2, count)}: ${cause}.`);
  const advice = path && !hasCommits ? " To read a git clone's commits, give its top folder." : '';
  throw new InputError(location, undefined, `it holds no version. ${causes.slice(0, 3).join(' ')}${advice}`);
}

function grouped(leftOut: readonly LeftOut[]): Group<string>[] {
  return [...groupBy(leftOut, ({ reason }) => reason)].slice(0, MAX_CAUSES).map(([cause, group]) => {
    const names = [...new Set(group.map(({ name }) => name))];
    return { cause, count: names.length, items: names.slice(0, NAMES_PER_CAUSE) };
  });
}

/** Lists the folder or the clone, and gives the versions in the range that the lake lacks or cannot read, oldest first. */
export async function listImport(
  context: Context,
  input: ImportInput,
  task?: Task,
): Promise<{ listing: ImportListing; missing: ArchivedVersion[] }> {
  const { source } = planImport(context, input);
  const [archive, logged] = await Promise.all([
    listArchive(input, source, task),
    loggedVersions(context.lake, source.name),
  ]);
  const matched = await (isClone(input.location) && input.path
    ? matchCommits(input.location, archive.versions, logged, task?.signal)
    : matchFiles(archive.versions, logged));
  const { since, until } = rangeOf(input);
  const inRange = matched.versions.filter(({ time }) => time >= since && time <= until);
  const keptOf = ({ stored }: MatchedVersion): Version | undefined =>
    stored?.status === 'pruned' ? undefined : stored?.part.version;
  const kept = inRange.flatMap((version) => keptOf(version) ?? []);
  const damaged = await damagedVersions(context.lake, source.name, kept, task?.signal);
  const missing = inRange.flatMap((version): ArchivedVersion[] => {
    const { stored: _, ...archived } = version;
    const hash = keptOf(version)?.hash;
    return hash ? (damaged.has(hash) ? [{ ...archived, mends: true }] : []) : [archived];
  });

  const notes = [...archive.notes, ...matched.notes];
  for (const { path, problem, affected } of damagedFiles(kept, damaged))
    notes.push(
      `the lake file ${path} ${problem}. The import mends the ${plural(affected, 'version')} that this affects`,
    );
  if (!inRange.length && matched.versions.length)
    notes.unshift(
      `every version lies outside the range: they go from ${matched.versions[0]?.time} to ${matched.versions.at(-1)?.time}`,
    );
  const listing = {
    source: source.name,
    location: input.location,
    found: inRange.length,
    first: inRange[0]?.time,
    last: inRange.at(-1)?.time,
    known: inRange.length - missing.length,
    mended: missing.filter(({ mends }) => mends).length || undefined,
    bytes: missing.reduce((sum, { size }) => sum + size, 0),
    leftOut: grouped([...matched.leftOut, ...archive.leftOut]),
    notes,
  };
  return { listing, missing };
}

/** A folder's files, each with its version in the lake. A file may have been edited, or its folder moved, so its bytes decide. */
async function matchFiles(
  files: readonly ArchivedVersion[],
  logged: readonly StoredVersion[],
): Promise<Archive<MatchedVersion>> {
  const kept = logged.filter(({ status }) => status !== 'pruned');
  const byTime = groupBy(kept, (each) => `${each.part.version.partition} ${timeOf(each)}`);
  const archive: Archive<MatchedVersion> = { versions: [], leftOut: [], notes: [] };
  for (const file of files) {
    const sameTime = byTime.get(`${file.partition} ${file.time}`) ?? [];
    const hash = sameTime.length ? (await hashFile(file.url)).hash : undefined;
    const stored = sameTime.find(({ part }) => part.version.hash === hash);
    if (!stored && sameTime.some(({ part }) => part.version.url === file.url))
      archive.leftOut.push({ name: file.url, reason: EDITED });
    else archive.versions.push({ ...file, stored });
  }
  return archive;
}
