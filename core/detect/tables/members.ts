import { decompress, extractMembers, readStart, zipMembers, type LocalFile } from '../../formats/archives/unpack.ts';
import { isZip, type ZipMember } from '../../formats/archives/zip.ts';
import { missingTable } from '../../formats/format.ts';
import { InputError } from '../../util/errors.ts';
import { someOf } from '../../util/text.ts';
import { findRenamed } from '../labels.ts';

export interface MemberChoice {
  /** The members to read, in order. */
  names: string[];
  /** The zip's other data and metadata files, likeliest first. */
  others: string[];
  /** Why the choice is doubtful, if it is. */
  doubt?: string;
  /** What is left of `table` for the members' own format: a sheet, or the path of the records. */
  table?: string;
}

const PAGE = /^page-\d{6,}$/;
const SYSTEM_FILE = /^__MACOSX\/|(^|\/)(\.[^/]*|thumbs\.db|desktop\.ini)$/i;
const DOCUMENT =
  /(^|\/)(read[ _-]?me|lisez[ _-]?moi|liesmich|leeme|documentation|licen[cs]e(\.|$)|copyright)[^/]*$|\.(pdf|html?|docx?|rtf|md|xsd|png|jpe?g|gif|svg)$/i;
const METADATA =
  /meta[ _-]?(dat|don)|code[ _-]?(book|list)|dictionary|(^|[^a-z])(meta|(foot)?notes|flags|symbols|layout|schema|structure|datapackage|manifest|citation)([^a-z]|$)/i;
const DELIMITED = /\.[ct]sv$/i;
/** The main file is clear if it is this many times as large as the next. */
const CLEAR_LEAD = 4;

/** The members that `table` names, or else the main data file. `table` may also be `book.xlsx/Sheet`. `inherited` is the member that the previous version had. */
export function chooseMembers(
  file: { name: string },
  members: readonly ZipMember[],
  table?: string,
  inherited?: string,
): MemberChoice {
  const files = members.filter(({ name }) => !SYSTEM_FILE.test(name));
  const names = files.map(({ name }) => name).sort();
  if (names.length && names.every((name) => PAGE.test(name))) return { names, others: [], table };

  const ranked = files.filter(({ name }) => !DOCUMENT.test(name)).sort((a, b) => tier(a) - tier(b) || b.size - a.size);
  const choice = (chosen: string[]): MemberChoice => ({
    names: chosen,
    others: ranked.map(({ name }) => name).filter((name) => !chosen.includes(name)),
  });
  const [main, ...rest] = ranked;

  if (table !== undefined) {
    for (const [pattern, inner] of splits(table)) {
      const matches = matching(names, pattern);
      if (matches.length) return { ...choice(matches), table: inner };
    }
    const alone = main && !DELIMITED.test(main.name) && rest.every(isMetadata);
    if (alone) return { ...choice([main.name]), table };
    throw missingTable(file.name, `has no file "${table}". Set \`table\` to one of: ${someOf(names, 20)}`);
  }

  if (!main)
    throw new InputError(
      file.name,
      undefined,
      `the archive holds no data file${names.length ? `, only ${someOf(names)}` : ''}`,
    );
  const same = inherited && findRenamed(inherited, names);
  if (same) return choice([same]);
  const rivals = rest.filter((other) => isRival(main, other)).map(({ name }) => name);
  if (!rivals.length) return choice([main.name]);
  const doubt = `the main data file is unclear, as the archive holds several (${someOf([main.name, ...rivals])})`;
  return { ...choice([main.name]), doubt };
}

function isMetadata({ name }: ZipMember): boolean {
  return METADATA.test(name);
}

/** Data comes before metadata. A CSV comes before other formats, which are often copies of it. */
function tier(member: ZipMember): number {
  return (isMetadata(member) ? 2 : 0) + (DELIMITED.test(member.name) ? 0 : 1);
}

function isRival(main: ZipMember, other: ZipMember): boolean {
  if (isMetadata(other) && !isMetadata(main)) return false;
  const stem = ({ name }: ZipMember): string => name.replace(/\.\w+$/, '');
  if (stem(main) === stem(other)) return false;
  if (tier(other) > tier(main)) return other.size > main.size * CLEAR_LEAD;
  // Files that differ only in their numbers, such as one for each year, are parts of one table whatever their sizes.
  const series = ({ name }: ZipMember): string => name.replace(/\d+/g, '0');
  return series(main) === series(other) || other.size * CLEAR_LEAD >= main.size;
}

/** Each way to read `table` as a member's name and a table inside that member, the longest name first. */
function splits(table: string): [string, string | undefined][] {
  const slashes = [...table.matchAll(/\//g)].map(({ index }) => index).reverse();
  return [[table, undefined], ...slashes.map((at): [string, string] => [table.slice(0, at), table.slice(at + 1)])];
}

/** The names that match, with `part2` before `part10`. A pattern may leave out the folders. */
function matching(names: readonly string[], pattern: string): string[] {
  if (names.includes(pattern)) return [pattern];
  const literals = pattern.split('*').map((text) => text.replace(/[^\w\s]/g, '\\$&'));
  const glob = new RegExp(`(^|/)${literals.join('[^/]*')}$`, 'i');
  return names.filter((name) => glob.test(name)).sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
}

/** The file itself, or the one data file in a gzip, bzip2 or zip archive. */
export async function unpack(packed: LocalFile, scratch: string, signal?: AbortSignal): Promise<LocalFile> {
  const file = await decompress(packed, scratch, signal);
  if (!isZip((await readStart(file.path, 4)).start)) return file;
  const members = await zipMembers(file);
  if (members.some(({ name }) => /^(xl\/workbook|content\.xml$)/.test(name)))
    throw new InputError(file.name, undefined, 'is a spreadsheet workbook; save its sheet as CSV');
  const { names, doubt } = chooseMembers(file, members);
  if (doubt) throw new InputError(file.name, undefined, `${doubt}; unpack it first`);
  const [{ path } = file] = await extractMembers(file, names, scratch, signal);
  return { path, name: file.name };
}
