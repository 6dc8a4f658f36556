import pLimit from 'p-limit';
import { partitionName, SourceLog } from '../catalog/source-log.ts';
import type { Context, Task } from '../context.ts';
import { multiFileOf, type OfferedFile, type Partitioning } from '../define/partitions.ts';
import type { Source } from '../define/source.ts';
import { atNewestDate, isDated } from '../fetch/dated-url.ts';
import { Refused } from '../fetch/errors.ts';
import { filesBelow, linesAtLocation } from '../fetch/location.ts';
import { fileNameOf, originOf } from '../fetch/url.ts';
import { InputError, UsageError } from '../util/errors.ts';
import { groupBy } from '../util/lists.ts';
import { redact } from '../util/network.ts';
import { plural, someOf } from '../util/text.ts';
import { looksStored, storedFiles } from '../versions/manifest.ts';

const FILES_PER_BATCH = 32;

export interface DateRange {
  since?: string;
  until?: string;
}

/** `position` makes a publisher's list see the source's log as it was then. */
type ListOptions = DateRange & { position?: number };

function partitioningOf({ name, partitions }: Source): Partitioning {
  if (!partitions) throw new UsageError(`The source "${name}" is one file, and has no partitions.`);
  return partitions;
}

function byPartition(files: readonly OfferedFile[]): Map<string, OfferedFile[]> {
  return groupBy(files, ({ partition }) => partition);
}

/** A month or year is in a range that touches it. */
function isInRange({ partitions }: Source, partition: string, { since = '', until }: DateRange): boolean {
  const name = partitions?.period?.(partition) ?? partition;
  // A month sorts before its first day, so both sides are cut to the shorter one.
  return name >= since.slice(0, name.length) && name.slice(0, until?.length) <= (until ?? name);
}

/** Reads no more of a file than its start. */
async function exists(lines: AsyncIterable<string>): Promise<boolean> {
  try {
    for await (const _ of lines) break;
    return true;
  } catch (error) {
    if (error instanceof Refused && error.status === 404) return false;
    throw error;
  }
}

/** The files of a partitioned source at these locations: folders, single files, or a publisher's list. */
export async function offeredFiles(
  context: Context,
  source: Source,
  locations: readonly string[],
  options: ListOptions,
  task: Task,
): Promise<OfferedFile[]> {
  const offered = new Map<string, OfferedFile[]>();
  for (const location of locations) {
    for await (const file of filesAt(context, source, location, options, task)) {
      if (!isInRange(source, file.partition, options)) continue;
      const name = multiFileOf(source)?.name(file.name);
      const key = name === undefined ? file.partition : `${file.partition} ${name}`;
      const others = offered.get(key)?.filter((other) => other.location !== file.location) ?? [];
      // Files with the very same name may still be different files, which only their rows can tell.
      const kept = name === undefined ? others.filter((other) => other.name === file.name) : [];
      for (const other of others.filter((each) => !kept.includes(each)))
        task.warn(
          `${redact(other.location)} and ${redact(file.location)} are both ${name ?? file.partition}; the second counts`,
        );
      offered.set(key, [...kept, { ...file, name: name ?? file.name }]);
    }
  }
  return [...offered].sort(([a], [b]) => (a < b ? -1 : 1)).flatMap(([, files]) => files);
}

/** A file with the names by which `partitions.of` may know it, best first. */
type NamedFile = Pick<OfferedFile, 'location' | 'listedBy'> & { names: readonly string[] };

function namedFile(location: string): NamedFile {
  return { location, names: [fileNameOf(location)] };
}

/** The files that the source's `link` fits, if it has one and the location is a page. */
async function linkedFiles(
  context: Context,
  source: Source,
  location: string,
  task: Task,
): Promise<NamedFile[] | undefined> {
  if (!source.link) {
    if (!isDated(location) || source.partitions?.list) return undefined;
    throw new UsageError(
      `The source "${source.name}" has partitions, so a date in its URL needs \`link\` or \`partitions.list\`.`,
    );
  }
  const { fittingLinks, locationOf } = await import('../fetch/links/follow.ts');
  const fitting = await atNewestDate(location, undefined, (page) => fittingLinks(context, source, page, task));
  const listedBy = originOf(location);
  return fitting?.links.map((link) => ({ location: locationOf(link), listedBy, names: [link.name, ...link.texts] }));
}

async function* filesAt(
  context: Context,
  source: Source,
  location: string,
  { since, until, position }: ListOptions,
  { signal, warn }: Task,
): AsyncIterable<OfferedFile> {
  const partitions = partitioningOf(source);
  const folder = await filesBelow(context, location);
  const linked = folder ? undefined : await linkedFiles(context, source, location, { signal, warn });
  const files: OfferedFile[] = [];
  const skipped: string[] = [];
  for (const { names, ...file } of linked ?? (folder ?? [location]).map(namedFile)) {
    const name = names.find((each) => partitions.of(each) !== undefined);
    const partition = name === undefined ? undefined : partitions.of(name);
    if (name === undefined || partition === undefined) skipped.push(names[0] ?? '');
    else files.push({ ...file, partition, name });
  }

  if (files.length) {
    if (skipped.length)
      warn(`${plural(skipped.length, 'file')} in ${redact(location)} skipped by name (${someOf(skipped)})`);
    return yield* files;
  }
  if (folder || linked || !partitions.list) {
    const none = linked ? `none of the links that fit (${someOf(skipped)}) has a name` : 'no file here has a name';
    const problem = folder || linked ? none : 'this file does not have a name';
    const expected = `that the source "${source.name}" expects, such as ${partitions.example}`;
    throw new InputError(redact(location), undefined, `${problem} ${expected}`);
  }
  const { parts } = await SourceLog.of(context.lake, source.name).state(position);
  const listedBy = originOf(location);
  const lines = (list: string): AsyncIterable<string> => linesAtLocation(context, list, { source, listedBy, signal });
  const listed = partitions.list({
    location,
    since,
    until,
    warn,
    loaded: [...new Set([...parts.values()].map(({ version }) => partitionName(version)))].sort(),
    lines,
    exists: (file) => exists(lines(file)),
    held: async (partition) => [...(await storedFiles(context, source.name, parts.get(partition))).keys()],
  });
  for await (const file of listed) yield { ...file, listedBy };
}

/** The files that the lake lacks, judged by their names and by what the publisher's list says of them. */
export async function missingFiles(
  context: Context,
  source: Source,
  files: readonly OfferedFile[],
): Promise<OfferedFile[]> {
  const { parts, refused } = await SourceLog.of(context.lake, source.name).state();
  const byName = groupBy(parts.values(), ({ version }) => partitionName(version));
  const missing = await pLimit(8).map(byPartition(files), async ([partition, group]) => {
    if (!multiFileOf(source))
      return (byName.get(partition) ?? []).length < group.length || refused.has(partition) ? group : [];
    const stored = await storedFiles(context, source.name, parts.get(partition));
    return group.filter((file) => !looksStored(file, stored.get(file.name)));
  });
  return missing.flat();
}

/** The files that each activity loads. A partition is never split. */
export function inBatches(source: Source, files: readonly OfferedFile[]): OfferedFile[][] {
  const { filesAStep = FILES_PER_BATCH, filesPerBatch = filesAStep } = partitioningOf(source);
  const batches: OfferedFile[][] = [];
  for (const group of byPartition(files).values()) {
    const last = batches.at(-1);
    if (last && last.length + group.length <= filesPerBatch) last.push(...group);
    else batches.push(group);
  }
  return batches;
}
