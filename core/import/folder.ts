import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, join, relative } from 'node:path';
import type { Source } from '../define/source.ts';
import { isFuture } from '../util/clock.ts';
import { InputError } from '../util/errors.ts';
import { hashFile } from '../util/hash.ts';
import { instantOf } from '../versions/stored.ts';
import { IN_THE_FUTURE, type Archive, type ArchivedVersion } from './archive.ts';

const DAY = String.raw`(?<year>(?:19|20)\d\d)(?<dash>-?)(?<month>\d\d)\k<dash>(?<day>\d\d)`;
const CLOCK = String.raw`(?<hour>[0-2]\d)(?<colon>[:.-]?)(?<minute>[0-5]\d)(?:\k<colon>(?<second>[0-5]\d)(?<fraction>\.\d+)?)?`;
const ZONE = String.raw`(?<zone>[+-]\d\d:?\d\d)`;
/** In `2021-06-01_2021-06-30`, the second date is no time of day. */
const ANOTHER_DAY = String.raw`(?:19|20)\d\d-\d\d-\d\d`;
const DATE = new RegExp(String.raw`(?<!\d)${DAY}(?:[T_ -]?(?!${ANOTHER_DAY})${CLOCK}${ZONE}?)?(?!\d)`, 'g');

const DATE_FORMS = '2021-06-30, 20210630 or 2021-06-30T140729Z';

/** The times in a name. A date alone is the start of its day, and a time without a zone is in UTC. */
export function timesIn(name: string): string[] {
  const times = [...name.matchAll(DATE)].flatMap(({ groups = {} }) => {
    const { year, month, day, hour = '00', minute = '00', second = '00', fraction = '', zone = 'Z' } = groups;
    return instantOf(`${year}-${month}-${day}T${hour}:${minute}:${second}${fraction}${zone}`) ?? [];
  });
  return [...new Set(times)];
}

/** A pattern in which `*` stands for any part of a name, and `**` for any folders. */
function globPattern(glob: string): RegExp {
  const parts: Record<string, string> = { '**/': '(?:.*/)?', '**': '.*', '*': '[^/]*', '?': '[^/]' };
  const pattern = glob.replace(/^\.\//, '').replace(/\*\*\/?|[*?]|[^\w/]/g, (part) => parts[part] ?? `\\${part}`);
  return new RegExp(`(?:^|/)${pattern}$`);
}

/** The paths below a folder, in order, without hidden ones. A link to a folder is listed, but not entered. */
async function pathsBelow(folder: string, prefix = ''): Promise<string[]> {
  const entries = (await readdir(join(folder, prefix), { withFileTypes: true })).filter(({ name }) => name[0] !== '.');
  const paths: string[][] = [];
  for (const entry of entries)
    paths.push(entry.isDirectory() ? await pathsBelow(folder, `${prefix}${entry.name}/`) : [prefix + entry.name]);
  return paths.flat().sort();
}

/** The version that a file is, or why it is none. */
async function versionAt(
  folder: string,
  path: string,
  { partitions }: Pick<Source, 'partitions'>,
): Promise<ArchivedVersion | string> {
  const [file, name] = [join(folder, path), basename(path)];
  const partition = partitions ? partitions.of(name) : '';
  if (partition === undefined) return `its name is not like ${partitions?.example}`;
  // A date in the name of a partition's file says which rows it has, and not when they were published.
  const own = partitions ? [] : timesIn(name);
  const [time, another] = own.length ? own : timesIn(dirname(path).replace(/(?<=\b\d{4})\/(\d\d)\/(?=\d\d\b)/, '-$1-'));
  if (!time && partitions)
    return `the source has partitions, so the date of a version must be in its folder's name, as in 2021-06-30/${partitions.example}`;
  if (!time) return `its name has no date such as ${DATE_FORMS}`;
  if (another) return 'its name has several dates';
  if (isFuture(time)) return IN_THE_FUTURE;
  const found = await stat(file).catch(() => undefined);
  if (!found?.isFile()) return 'it is not a file, or a link to one';
  return { time, url: file, partition, fileName: partitions && name, size: found.size, content: { file } };
}

/** The files below a folder that have a date in their names, or else in those of their folders. */
export async function listFolder(
  folder: string,
  glob: string | undefined,
  source: Pick<Source, 'partitions'>,
): Promise<Archive> {
  const pattern = glob === undefined ? undefined : globPattern(glob);
  const paths = (await pathsBelow(folder)).filter((path) => pattern?.test(path) ?? true);
  if (!paths.length)
    throw new InputError(folder, undefined, `it has no file${glob ? ` that fits --path ${glob}` : 's'}`);

  const leftOut: Archive['leftOut'] = [];
  const versions = new Map<string, ArchivedVersion>();
  for (const path of paths) {
    const version = await versionAt(folder, path, source);
    if (typeof version === 'string') {
      leftOut.push({ name: path, reason: version });
      continue;
    }
    const slot = `${version.time} ${version.partition}`;
    const rival = versions.get(slot);
    if (!rival) versions.set(slot, version);
    else if ((await hashFile(rival.url)).hash === (await hashFile(version.url)).hash)
      leftOut.push({ name: path, reason: 'it is a copy of another file with the same time' });
    else
      throw new InputError(
        folder,
        undefined,
        `${relative(folder, rival.url)} and ${path} differ but have the same time, so their order is unknown. Put the time of day in their names, as in 2021-06-30T140729Z, or choose one kind of file with a pattern such as --path '*.csv'`,
      );
  }
  const ordered = [...versions].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, version]) => version);
  return { versions: ordered, leftOut, notes: [] };
}
