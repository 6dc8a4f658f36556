import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { chown, mkdtemp, readlink, rm, symlink, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { findOnPath, isProgram } from '../../core/util/machine.ts';
import { missingProgram, run } from '../install/programs.ts';
import { HOST, type Server } from '../server.ts';

const DEBIAN_VERSIONS = '/usr/lib/postgresql';
const USER = 'millrace';

/** PostgreSQL refuses to run as root, who starts it as the package's own user instead. */
function systemUser(): { uid: number; gid: number } | undefined {
  const id = (flag: string) => Number(execFileSync('id', [flag, 'postgres'], { encoding: 'utf8' }));
  return process.getuid?.() === 0 ? { uid: id('-u'), gid: id('-g') } : undefined;
}

const passwordOf = (folder: string): string => readFileSync(join(folder, 'password'), 'utf8');

export const postgres: Server<'sql'> = {
  title: 'PostgreSQL',
  usualPorts: { sql: 5432 },

  async install() {
    const versions = existsSync(DEBIAN_VERSIONS)
      ? readdirSync(DEBIAN_VERSIONS).sort((a, b) => Number(b) - Number(a))
      : [];
    const debian = versions.map((version) => join(DEBIAN_VERSIONS, version, 'bin/initdb')).find(isProgram);
    const initdb = debian ?? findOnPath('initdb');
    if (!initdb) throw missingProgram('initdb');
    return dirname(initdb);
  },

  async prepare({ folder, ports }, installed) {
    const user = systemUser();
    const link = join(folder, 'cluster');
    if (!existsSync(join(link, 'data', 'PG_VERSION'))) {
      // That user may have no way into root's checkout.
      const made = await mkdtemp(user ? '/var/tmp/millrace-postgres-' : `${link}-`);
      const password = randomBytes(12).toString('hex');
      for (const place of [folder, made]) await writeFile(join(place, 'password'), password, { mode: 0o600 });
      if (user) for (const path of [made, join(made, 'password')]) await chown(path, user.uid, user.gid);
      const login = [`--username=${USER}`, '--pwfile=password', '--auth=scram-sha-256'];
      await run(join(installed, 'initdb'), ['-D', 'data', '--encoding=UTF8', '--no-locale', ...login], {
        cwd: made,
        user,
      });
      await rm(link, { force: true });
      await symlink(made, link);
    }
    // It is not running, but a killed one that is not reaped yet would seem to be.
    await rm(join(link, 'data', 'postmaster.pid'), { force: true });
    const args = ['-D', join(await readlink(link), 'data'), '-h', HOST, '-p', String(ports.sql), '-k', ''];
    // On SIGTERM it would wait for its clients to leave.
    return [{ name: 'postgres', command: join(installed, 'postgres'), args, user, stopSignal: 'SIGINT' }];
  },

  async probe({ ports }) {
    const target = [`--host=${HOST}`, `--port=${ports.sql}`, `--username=${USER}`, '--dbname=postgres'];
    await run(join(await postgres.install(), 'pg_isready'), target);
  },

  env: ({ folder, ports }) => ({
    MILLRACE_STORES: `postgres://${USER}@${HOST}:${ports.sql}/postgres`,
    PGPASSWORD: passwordOf(folder),
  }),
};
