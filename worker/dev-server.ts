import { spawn, spawnSync } from 'node:child_process';
import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { FolderLake } from '../adapters/lakes/folder.ts';
import { awaitLease, holding } from '../core/catalog/lease.ts';
import { messageOf, MillraceError } from '../core/util/errors.ts';
import { tryPort } from '../core/util/machine.ts';
import { processId, processState, type ProcessId } from '../core/util/processes.ts';
import { readJsonFile, writeJsonFile } from '../runtime/home.ts';
import {
  findServer,
  HEARTBEAT_FILE,
  isAlive,
  LOG_FILE,
  readRecord,
  SERVER_FILE,
  stopServer,
  WITH_WATCHER,
  type ServerRecord,
} from './server-process.ts';
import { temporalBinary, type BinaryOptions } from './temporal-binary.ts';

export interface DevServer {
  address: string;
  uiUrl: string;
  /** Whether the server that was joined still runs. */
  isRunning(): boolean;
  /** Starts it again on the same ports if it has died. */
  revive(): Promise<void>;
  /** The last process to leave stops the server. */
  leave(): Promise<void>;
}

export interface DevServerOptions extends BinaryOptions {
  home: string;
  namespace: string;
  /** Tried first; any free port serves if one is taken. */
  ports?: readonly [grpc: number, ui: number];
  /** Called once the server is starting, for work that can overlap with that. */
  meanwhile?: () => Promise<unknown>;
}

const DATABASE = 'temporal.db';
/** Exists only while the server creates a new database, which no client has used yet. */
const CREATING_FILE = 'creating';
/** Names the release whose tables the database is known to have. */
const FITTED_FILE = 'fitted.json';
const START_TIMEOUT_MS = 120_000;
const START_ATTEMPTS = 3;
/** Keeps the UI from calling its vendor. Older releases, such as 1.7, fetch no news and refuse the flag. */
const NO_NEWS_FLAG = '--ui-disable-news-fetch';

function folderOf(home: string): string {
  return join(home, 'temporal');
}

/** The home's server, if one is running and ready. */
export function runningServer(home: string): ServerRecord | undefined {
  const server = readRecord(folderOf(home), SERVER_FILE);
  return server && isAlive(folderOf(home), server) ? server : undefined;
}

/** Joins the home's Temporal server, which is started if no other command has done so. */
export async function joinDevServer(options: DevServerOptions): Promise<DevServer> {
  const folder = folderOf(options.home);
  const users = join(folder, 'users');
  const locks = new FolderLake(folder, false);
  const locked = async <T>(work: () => Promise<T>): Promise<T> =>
    holding(await awaitLease(locks, 'server'), undefined, work);
  const enter = (ports: DevServerOptions['ports']): Promise<ServerRecord> =>
    locked(async () => {
      mkdirSync(users, { recursive: true });
      writeJsonFile(join(users, String(process.pid)), processId());
      const found = await findServer(folder);
      return found && (await becomesReady(folder, found)) ? found : start({ ...options, ports });
    });

  let server = await enter(options.ports);
  return {
    address: server.address,
    uiUrl: server.uiUrl,
    isRunning: () => processState(server.process) !== 'ended',
    async revive() {
      const { address, uiUrl } = server;
      server = await enter([Number(address.split(':')[1]), Number(new URL(uiUrl).port)]);
      if (server.address !== address)
        throw new MillraceError(`The Temporal server stopped, and could not start again on ${address}.`);
    },
    leave: () =>
      locked(async () => {
        for (const name of readdirSync(users)) {
          const user = readJsonFile<ProcessId>(join(users, name));
          if (!user || user.pid === process.pid || processState(user) === 'ended')
            rmSync(join(users, name), { force: true });
        }
        if (!readdirSync(users).length) await stopServer(folder, runningServer(options.home) ?? server);
      }),
  };
}

async function start(options: DevServerOptions, newerFlags = [NO_NEWS_FLAG]): Promise<ServerRecord> {
  const binary = await temporalBinary(options);
  const folder = folderOf(options.home);
  // A port can be taken between our check and the server's start, so further attempts use other ports.
  for (let attempt = 0; attempt < START_ATTEMPTS; attempt++) {
    prepareDatabase(folder);
    await fitDatabase(binary, options);
    const server = await spawnServer(binary, attempt ? { ...options, ports: undefined } : options, newerFlags);
    if (!server) break;
    await options.meanwhile?.();
    if (await becomesReady(folder, server)) return server;
    const refused = /unknown flag: (\S+)/.exec(readLog(folder))?.[1];
    if (refused === NO_NEWS_FLAG && newerFlags.length) return start(options, []);
    if (refused)
      throw new MillraceError(
        `${binary} does not know the flag ${refused}. Upgrade it, or take it off the PATH so that Millrace fetches its own.`,
      );
  }
  throw new MillraceError(
    `The Temporal server (${binary}) did not start. ${join(folder, LOG_FILE)} ends with:\n${readLog(folder).trim().slice(-600)}\n${ifDamaged(folder)}`,
  );
}

function ifDamaged(folder: string): string {
  return `If ${join(folder, DATABASE)} is damaged, restore it with its whole folder, or move the folder away to start without its schedules and histories.`;
}

/** Once for each release, gives a database that another has made the tables that this one makes. */
async function fitDatabase(binary: string, options: DevServerOptions): Promise<void> {
  const folder = folderOf(options.home);
  const file = join(folder, DATABASE);
  // The program is asked, since a version manager's shim is the same file for every release.
  const release = spawnSync(binary, ['--version'], { ...surroundings(options), encoding: 'utf8' }).stdout ?? '';
  if (readJsonFile(join(folder, FITTED_FILE)) === release) return;
  if (existsSync(file)) {
    const home = join(folder, 'model');
    rmSync(home, { recursive: true, force: true });
    try {
      await (await joinDevServer({ ...options, home, ports: undefined, meanwhile: undefined })).leave();
      const { upgradeDatabase } = await import('./server-database.ts');
      const backup = join(folder, `before-${Date.now()}-${DATABASE}`);
      if (upgradeDatabase(file, join(folderOf(home), DATABASE), backup))
        options.say(`${file} was made by an older Temporal, and has been upgraded. The old file is kept as ${backup}.`);
    } catch (error) {
      if (error instanceof MillraceError) throw error;
      throw new MillraceError(
        `${file} could not be prepared for ${binary}: ${messageOf(error)}. Nothing in it is lost, and the Temporal that made it can be put on the PATH again.\n${ifDamaged(folder)}`,
      );
    }
    rmSync(home, { recursive: true, force: true });
  }
  writeJsonFile(join(folder, FITTED_FILE), release);
}

/** A first start that was interrupted leaves half a schema. It is renamed and not deleted, in case it was restored since. */
function prepareDatabase(folder: string): void {
  if (existsSync(join(folder, CREATING_FILE))) {
    const prefix = `unfinished-${Date.now()}-`;
    for (const name of readdirSync(folder))
      if (name.startsWith(DATABASE)) renameSync(join(folder, name), join(folder, prefix + name));
  }
  if (!existsSync(join(folder, DATABASE))) writeFileSync(join(folder, CREATING_FILE), '');
}

function surroundings({ home, env }: DevServerOptions): { cwd: string; env: NodeJS.ProcessEnv } {
  const cwd = folderOf(home);
  return { cwd, env: { PATH: `${env.PATH}:/usr/bin:/bin`, HOME: cwd, TEMPORAL_VERSION_CHECK_DISABLED: '1' } };
}

async function freePort(wanted = 0): Promise<number> {
  const port = (await tryPort(wanted)) ?? (await tryPort(0));
  if (port === undefined) throw new MillraceError('No port is free on 127.0.0.1 for the Temporal server.');
  return port;
}

async function spawnServer(
  binary: string,
  options: DevServerOptions,
  newerFlags: readonly string[],
): Promise<ServerRecord | undefined> {
  const folder = folderOf(options.home);
  const [port, uiPort] = await Promise.all([freePort(options.ports?.[0]), freePort(options.ports?.[1])]);
  const flags = [
    '--ip=127.0.0.1',
    `--port=${port}`,
    `--ui-port=${uiPort}`,
    `--db-filename=${DATABASE}`,
    // As durable as SQLite's default journal, with one flush to disk for each change in place of four.
    '--sqlite-pragma=journal_mode=wal',
    '--sqlite-pragma=synchronous=full',
    `--namespace=${options.namespace}`,
    '--log-level=error',
    ...newerFlags,
  ];
  rmSync(join(folder, SERVER_FILE), { force: true });
  writeFileSync(join(folder, LOG_FILE), '');
  // In append mode, the server writes from the start again once its watcher has emptied the file.
  const log = openSync(join(folder, LOG_FILE), 'a');
  const child = spawn('/bin/sh', ['-c', WITH_WATCHER, 'sh', binary, 'server', 'start-dev', ...flags], {
    ...surroundings(options),
    detached: true,
    stdio: ['ignore', log, log],
  });
  closeSync(log);
  child.on('error', () => undefined).unref();
  if (!child.pid) return undefined;
  const server = { process: processId(child.pid), address: `127.0.0.1:${port}`, uiUrl: `http://127.0.0.1:${uiPort}` };
  writeJsonFile(join(folder, HEARTBEAT_FILE), server);
  return server;
}

function readLog(folder: string): string {
  return existsSync(join(folder, LOG_FILE)) ? readFileSync(join(folder, LOG_FILE), 'utf8') : '';
}

/** Waits for the server's banner, which unlike an open port proves that it is our server that listens there. */
async function becomesReady(folder: string, server: ServerRecord): Promise<boolean> {
  if (readRecord(folder, SERVER_FILE)?.process.pid === server.process.pid) return true;
  const deadline = Date.now() + START_TIMEOUT_MS;
  while (!readLog(folder).includes(`:${new URL(server.uiUrl).port}\n`)) {
    if (processState(server.process) === 'ended' || Date.now() > deadline) {
      await stopServer(folder, server);
      return false;
    }
    await sleep(10);
  }
  rmSync(join(folder, CREATING_FILE), { force: true });
  writeJsonFile(join(folder, SERVER_FILE), server);
  return true;
}
