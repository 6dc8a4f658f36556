// Millrace is in no registry, and anyone may publish a package of its name there. So a project is linked to the copy
// that made it, and is never told to use `npx`, which asks the registry for a command that it does not find.

import { existsSync, lstatSync, readFileSync, realpathSync } from 'node:fs';
import { mkdir, rm, symlink } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { orUndefined } from '../core/util/errors.ts';
import { findOnPath } from '../core/util/machine.ts';
import { PACKAGE_ROOT } from '../core/util/version.ts';

const MAIN = 'dist/cli/main.js';
const LOCAL_COMMAND = 'node_modules/.bin/millrace';

/** One word of a shell's command line. */
export function shellWord(text: string): string {
  return /^[\w./:-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** The same for a path, which must not pass for a flag. */
export function shellPath(path: string): string {
  return shellWord(path.startsWith('-') ? `./${path}` : path);
}

/** How a package.json in this folder names the running copy. */
export function dependencyFrom(folder: string): string {
  return `file:${relative(folder, PACKAGE_ROOT)}`;
}

/**
 * Makes the two links that `npm install` would, unless the folder has a Millrace of its own. Gives a warning if the
 * next `npm install` would remove them.
 */
export async function linkMillrace(folder: string): Promise<string[]> {
  if (folder === PACKAGE_ROOT || existsSync(join(folder, 'node_modules/millrace'))) return [];
  const links = { 'node_modules/millrace': PACKAGE_ROOT, [LOCAL_COMMAND]: `../millrace/${MAIN}` };
  for (const [name, target] of Object.entries(links)) {
    const link = join(folder, name);
    await mkdir(dirname(link), { recursive: true });
    // A link to a copy that is gone has no use.
    if (!existsSync(link) && lstatSync(link, { throwIfNoEntry: false })) await rm(link);
    if (!existsSync(link)) await symlink(target, link);
  }
  if (/"millrace"\s*:/.test(readFileSync(join(folder, 'package.json'), 'utf8'))) return [];
  return [
    `package.json does not list Millrace, so npm will remove the link to it in node_modules. To keep it: npm install --no-audit ${shellWord(dependencyFrom(folder))}`,
  ];
}

/** The shortest command that starts the running copy, for a shell in this folder. */
export function commandIn(folder: string): string {
  const main = join(PACKAGE_ROOT, MAIN);
  const isOurs = (path = ''): boolean => orUndefined(() => realpathSync(path) === realpathSync(main)) ?? false;
  // A package manager adds to the PATH of what it runs, and the user's shell lacks that.
  if (!process.env.npm_execpath && isOurs(findOnPath('millrace'))) return 'millrace';
  return isOurs(join(folder, LOCAL_COMMAND)) ? LOCAL_COMMAND : `node ${shellWord(main)}`;
}
