import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { buffer, text } from 'node:stream/consumers';
import { codeOf, InputError, MillraceError } from '../util/errors.ts';

/** A clone may come from anyone. Of its settings, these would start a program or change what `log` prints. */
const SETTINGS = ['core.fsmonitor=false', 'log.showSignature=false', 'log.follow=false', 'log.diffMerges=separate'];

/** Whether the folder is the top of a clone, bare or not. */
export function isClone(folder: string): boolean {
  return existsSync(join(folder, '.git')) || isBare(folder);
}

function isBare(folder: string): boolean {
  const has = (name: string): boolean => existsSync(join(folder, name));
  return !has('.git') && ['HEAD', 'objects', 'refs'].every(has);
}

function environment(clone: string): NodeJS.ProcessEnv {
  // GIT_DIR and its like, which a hook inherits, would choose another repository.
  const inherited = Object.entries(process.env).filter(([name]) => !/^GIT_(?!CONFIG_|EXEC_PATH)/.test(name));
  return {
    ...Object.fromEntries(inherited),
    GIT_CEILING_DIRECTORIES: dirname(clone),
    // A partial clone would fetch what it lacks, with the programs that its settings name.
    GIT_NO_LAZY_FETCH: '1',
    GIT_ALLOW_PROTOCOL: '',
    GIT_OPTIONAL_LOCKS: '0',
    LC_ALL: 'C',
  };
}

interface GitOptions {
  /** The lines of its standard input. */
  input?: readonly string[];
  signal?: AbortSignal;
}

/** The output of a git command that only reads, as it comes. It throws at its end if the command failed. */
async function* gitStream(
  clone: string,
  args: readonly string[],
  { input = [], signal }: GitOptions = {},
): AsyncGenerator<Buffer, void> {
  const settings = SETTINGS.flatMap((setting) => ['-c', setting]);
  // Under `safe.bareRepository=explicit`, git opens a bare clone only if it is named.
  const place = ['-C', clone, ...(isBare(clone) ? ['--git-dir=.'] : [])];
  const child = spawn('git', [...place, '--no-pager', ...settings, ...args], { env: environment(clone) });
  await once(child, 'spawn').catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT') throw error;
    throw new MillraceError(`${clone} is a git clone, and reading it needs git, which is not on the PATH.`);
  });
  const closed = new Promise((resolve) => child.on('close', resolve));
  const stderr = text(child.stderr).catch(() => '');
  const stop = (): void => void child.kill();
  signal?.addEventListener('abort', stop);
  // If git stops reading, its exit code and its message give the cause.
  child.stdin.on('error', () => undefined).end(input.map((line) => `${line}\n`).join(''));
  try {
    yield* child.stdout as AsyncIterable<Buffer>;
    if ((await closed) === 0) return;
    signal?.throwIfAborted();
    const cause = (await stderr).replace(/^(fatal|error): /gm, '').replace(/\s+/g, ' ');
    throw new InputError(clone, undefined, `git cannot read it: ${cause.trim() || 'it was stopped'}`);
  } finally {
    signal?.removeEventListener('abort', stop);
    stop();
  }
}

export async function git(clone: string, args: readonly string[], options?: GitOptions): Promise<string> {
  return (await buffer(gitStream(clone, args, options))).toString();
}

/** Each blob's size. */
export async function blobSizes(clone: string, blobs: readonly string[], signal?: AbortSignal): Promise<number[]> {
  const lines = await git(clone, ['cat-file', '--batch-check', '--buffer'], { input: blobs, signal });
  return lines.split('\n', blobs.length).map((line) => sizeIn(clone, line));
}

function sizeIn(clone: string, header: string): number {
  const [blob, type, size] = header.split(' ');
  if (type !== 'blob') throw new InputError(clone, undefined, `git cannot read it: the object ${blob} is missing`);
  return Number(size);
}

/** The bytes of these blobs, in order, from one process. Each must be read to its end before the next. */
export async function* readBlobs(
  clone: string,
  blobs: readonly string[],
  signal?: AbortSignal,
): AsyncGenerator<AsyncIterable<Buffer>, void> {
  const output = gitStream(clone, ['cat-file', '--batch', '--buffer'], { input: blobs, signal });
  let unread: Buffer = Buffer.alloc(0);
  async function nextChunk(): Promise<Buffer> {
    const { value } = await output.next();
    if (!value) throw new InputError(clone, undefined, 'git cannot read it: a file ends early');
    return value;
  }
  async function line(): Promise<string> {
    while (!unread.includes('\n')) unread = Buffer.concat([unread, await nextChunk()]);
    const end = unread.indexOf('\n');
    const found = unread.toString('latin1', 0, end);
    unread = unread.subarray(end + 1);
    return found;
  }
  async function* bytes(size: number): AsyncIterable<Buffer> {
    for (let left = size; left;) {
      if (!unread.length) unread = await nextChunk();
      const piece = unread.subarray(0, left);
      unread = unread.subarray(piece.length);
      left -= piece.length;
      yield piece;
    }
    await line();
  }
  try {
    for (let left = blobs.length; left; left--) yield bytes(sizeIn(clone, await line()));
  } finally {
    await output.return();
  }
}
