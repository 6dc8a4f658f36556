import { stat } from 'node:fs/promises';
import { basename, isAbsolute, join, normalize, relative, resolve, sep } from 'node:path';
import { text } from 'node:stream/consumers';
import type { Source } from '../define/source.ts';
import { isFuture } from '../util/clock.ts';
import { InputError, UsageError } from '../util/errors.ts';
import { plural, shortHash, someOf } from '../util/text.ts';
import { IN_THE_FUTURE, type Archive, type ArchivedVersion } from './archive.ts';
import { blobSizes, git, readBlobs } from './git.ts';

/** What one commit did to one file. */
interface Change {
  commit: string;
  /** The committer's time. */
  milliseconds: number;
  authoredAt: string;
  path: string;
  /** The file's mode and blob after the commit. */
  mode: string;
  blob: string;
}

const MODES = { deleted: '000000', link: '120000', submodule: '160000' } as const;
const LFS_POINTER = /^version https:\/\/git-lfs\.github\.com\/spec\/v1\r?\n(?:ext-.*\n)*oid sha256:([\da-f]{64})\r?\n/;
const MAX_POINTER_BYTES = 1024;
const RAW_DIFF = ['--raw', '-z', '--no-abbrev', '--no-color', '--no-ext-diff', '--no-textconv'];

/** The versions of `path` along the first parents of the clone's HEAD. With partitions, it may name many files. */
export async function listClone(
  clone: string,
  givenPath: string,
  { name, partitions }: Pick<Source, 'name' | 'partitions'>,
  signal?: AbortSignal,
): Promise<Archive> {
  const path = pathInClone(clone, givenPath);
  const [{ isShallow, gitFolder }, changes] = await Promise.all([
    describeClone(clone),
    changesOf(clone, path, signal),
  ]).catch((error: unknown) => explain(clone, error));
  const [first] = changes;
  if (!first) throw await neverExisted(clone, path, isShallow);
  const paths = [...new Set(changes.map((change) => change.path))];
  if (!partitions && paths.length > 1)
    throw new UsageError(`The source "${name}" is one file, but --path ${path} fits several: ${someOf(paths)}.`);

  const archive: Archive = { versions: [], leftOut: [], notes: [] };
  const contents = await contentsOf(clone, gitFolder, changes, signal).catch((error: unknown) => explain(clone, error));
  let last = { commit: '', milliseconds: -Infinity };
  let moved = 0;
  for (const change of changes) {
    const { commit, milliseconds, authoredAt } = change;
    const url = `git:${shortHash(commit)}:${change.path}`;
    const fileName = partitions && basename(change.path);
    const partition = partitions ? partitions.of(basename(change.path)) : '';
    const content = contents.get(change) ?? whyNoFile(change);
    if (partition === undefined)
      archive.leftOut.push({ name: change.path, reason: `its name is not like ${partitions?.example}` });
    else if (typeof content === 'string') archive.leftOut.push({ name: url, reason: content });
    else if (isFuture(milliseconds)) archive.leftOut.push({ name: url, reason: IN_THE_FUTURE });
    else {
      if (commit !== last.commit) {
        if (milliseconds <= last.milliseconds) moved++;
        last = { commit, milliseconds: Math.max(milliseconds, last.milliseconds + 1000) };
      }
      archive.versions.push({
        time: new Date(last.milliseconds).toISOString(),
        authoredAt,
        url,
        partition,
        fileName,
        ...content,
      });
    }
  }

  if (moved)
    archive.notes.push(`${plural(moved, 'commit')} had a time no later than the one before, and got one second more`);
  if (isShallow)
    archive.notes.push(
      "the clone is shallow, so older versions are missing, and the first may have a later commit's time. `git fetch --unshallow` gets them",
    );
  const formerPath = partitions ? undefined : await renamedFrom(clone, first, signal);
  if (formerPath) archive.notes.push(`the file was renamed. For its older versions, import --path ${formerPath} too`);
  return archive;
}

/** The path from the clone's top folder, as git names it. */
export function pathInClone(clone: string, given: string): string {
  const path = (isAbsolute(given) ? relative(clone, given) : normalize(given)).split(sep).join('/');
  if (/^\.\.(\/|$)/.test(path)) throw new UsageError(`--path ${given} lies outside the clone ${clone}.`);
  return path;
}

async function describeClone(clone: string): Promise<{ isShallow: boolean; gitFolder: string }> {
  const output = await git(clone, ['rev-parse', '--is-shallow-repository', '--git-common-dir']);
  const [shallow, folder = ''] = output.split('\n');
  return { isShallow: shallow === 'true', gitFolder: resolve(clone, folder) };
}

/** Puts the two failures of git that a user can mend in plain words. */
async function explain(clone: string, error: unknown): Promise<never> {
  if (!(error instanceof InputError)) throw error;
  if (error.reason.includes("bad revision 'HEAD'"))
    throw new InputError(clone, undefined, 'the branch that its HEAD names has no commits');
  const partial = ['config', '--get-regexp', String.raw`^(remote\..*\.promisor|extensions\.partialclone)$`];
  if (await git(clone, partial).catch(() => ''))
    throw new InputError(
      clone,
      undefined,
      'it is a partial clone that lacks older files, and an import fetches nothing. Clone it again without --filter',
    );
  throw error;
}

/** Oldest first. A merge counts as one change, against its first parent. */
async function changesOf(clone: string, path: string, signal?: AbortSignal): Promise<Change[]> {
  const log = ['log', '--first-parent', '-m', '--root', '--reverse', '--no-renames', '--encoding=UTF-8'];
  const pathspec = path === '.' ? ':/' : `:(top,glob)${path}`;
  const output = await git(clone, [...log, ...RAW_DIFF, '--format=%H %ct %at', 'HEAD', '--', pathspec], { signal });
  const fields = output.split('\0').values();
  const changes: Change[] = [];
  let [commit, seconds, authored] = ['', '', ''];
  for (const field of fields) {
    const words = field.trim().split(' ');
    if (!words[0]?.startsWith(':')) [commit = '', seconds = '', authored = ''] = words;
    else {
      const [, mode = '', blobBefore, blob = ''] = words;
      const authoredAt = new Date(
        Math.min(Number(authored) || 0, Number(seconds), Date.now() / 1000) * 1000,
      ).toISOString();
      const change = {
        commit,
        milliseconds: Number(seconds) * 1000,
        authoredAt,
        path: fields.next().value ?? '',
        mode,
        blob,
      };
      if (blob !== blobBefore) changes.push(change);
    }
  }
  return changes;
}

function whyNoFile({ mode }: Change): string {
  return mode === MODES.deleted ? 'the commit deleted the file, which removes no rows' : 'it is a submodule';
}

type Content = Pick<ArchivedVersion, 'size' | 'content'>;

/** Where the bytes of each change are, or why it has none. */
async function contentsOf(
  clone: string,
  gitFolder: string,
  changes: readonly Change[],
  signal?: AbortSignal,
): Promise<Map<Change, Content | string>> {
  const files = changes.filter(({ mode }) => mode !== MODES.deleted && mode !== MODES.submodule);
  const blobsOf = (list: readonly Change[]): string[] => list.map(({ blob }) => blob);
  const sizes = await blobSizes(clone, blobsOf(files), signal);
  const contents = new Map<Change, Content | string>(
    files.map((change, at) => [change, { size: sizes[at] ?? 0, content: { blob: change.blob } }]),
  );

  // A link or a pointer is small, and only its content tells where it leads.
  const small = files.filter(({ mode }, at) => mode === MODES.link || (sizes[at] ?? 0) < MAX_POINTER_BYTES);
  const unread = small.values();
  for await (const bytes of readBlobs(clone, blobsOf(small), signal)) {
    const [change, content] = [unread.next().value, await text(bytes)];
    const hash = LFS_POINTER.exec(content)?.[1];
    if (change?.mode === MODES.link) contents.set(change, `it is a symbolic link to ${content}. Give that as --path`);
    else if (change && hash) contents.set(change, await lfsContent(gitFolder, hash));
  }
  return contents;
}

async function lfsContent(gitFolder: string, hash: string): Promise<Content | string> {
  const file = join(gitFolder, 'lfs', 'objects', hash.slice(0, 2), hash.slice(2, 4), hash);
  const found = await stat(file).catch(() => undefined);
  return found?.isFile()
    ? { size: found.size, content: { file } }
    : 'it is a Git LFS pointer to a file that the clone lacks. `git lfs fetch --all` gets it';
}

async function renamedFrom(clone: string, { commit, path }: Change, signal?: AbortSignal): Promise<string | undefined> {
  const renames = ['diff-tree', '-r', '-M', '--diff-filter=R', ...RAW_DIFF, `${commit}^`, commit];
  // The first commit has no parent to compare with.
  const fields = (await git(clone, renames, { signal }).catch(() => '')).split('\0');
  return fields.find((_, at) => at % 3 === 1 && fields[at + 1] === path);
}

async function neverExisted(clone: string, path: string, isShallow: boolean): Promise<UsageError> {
  const files = (await git(clone, ['ls-tree', '-r', '-z', '--name-only', '--full-tree', 'HEAD'])).split('\0');
  const alike = files.filter((file) => basename(file).toLowerCase() === basename(path).toLowerCase());
  const advice = alike.length ? `It has: ${someOf(alike)}.` : "--path starts at the clone's top folder.";
  return new UsageError(`No commit of the ${isShallow ? 'shallow ' : ''}clone ${clone} has ${path}. ${advice}`);
}
