import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { scratchFolder } from './scratch.ts';

export const git = (folder, ...args) =>
  execFileSync('git', ['-C', folder, ...args], { encoding: 'utf8', stdio: 'pipe' });

/**
 * Adds commits to a clone. Each is `{ at, files, writtenAt?, branch?, from?, merge? }`. A file is its text, `null` to delete it,
 * or `{ linkTo }`.
 */
export function commitTo(clone, commits) {
  const data = (text) => `data ${Buffer.byteLength(text)}\n${text}\n`;
  const change = ([path, content]: any) =>
    content === null
      ? `D ${path}\n`
      : `M ${content.linkTo ? 120000 : 100644} inline ${path}\n${data(content.linkTo ?? content)}`;
  const script = commits.map(({ at, writtenAt = at, files, branch = 'main', from, merge }) =>
    [
      `commit refs/heads/${branch}\nauthor Publisher <> ${Date.parse(writtenAt) / 1000} +0200\n`,
      `committer Publisher <> ${Date.parse(at) / 1000} +0200\ndata 0\n`,
      from ? `from refs/heads/${from}\n` : '',
      merge ? `merge refs/heads/${merge}\n` : '',
      ...Object.entries(files).map(change),
    ].join(''),
  );
  execFileSync('git', ['-C', clone, 'fast-import', '--quiet'], { input: script.join('') });
  return clone;
}

/** A clone with these commits, and no checked-out files. */
export function newClone(commits, { bare = false } = {}) {
  const clone = scratchFolder();
  git(clone, 'init', '--quiet', '--initial-branch=main', ...(bare ? ['--bare'] : []));
  return commitTo(clone, commits);
}

export function folderWith(files, folder = scratchFolder()) {
  for (const [path, content] of Object.entries<string>(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}
