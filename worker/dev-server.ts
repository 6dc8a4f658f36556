import { spawn } from 'node:child_process';
import { closeSync, mkdirSync, openSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { FolderLake } from '../adapters/lakes/folder.ts';
import { awaitLease, holding } from '../core/catalog/lease.ts';
import { MillraceError } from '../core/errors.ts';
import { tryPort } from '../core/ports.ts';
import { hasEnded, isOnThisHost, processId, type ProcessId } from '../core/processes.ts';
import { readJsonFile, writeJsonFile } from '../runtime/home.ts';
import { temporalBinary, type BinaryOptions } from './temporal-binary.ts';

export interface ServerAddress {
  address: string;
  uiUrl: string;
}

interface ServerFile extends ServerAddress {
  process: ProcessId;
}

export interface DevServer extends ServerAddress {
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
  meanwhile?: () => void;
}

const START_TIMEOUT_MS = 60_000;

// The shell becomes the server, and leaves a watcher that stops it when every process that used it has been killed.
const WATCHED = `
  (idle=0
   while kill -0 $$ && [ $idle -lt 3 ]; do
     sleep 1; idle=$((idle + 1))
     for user in users/*; do kill -0 "\${user#users/}" && idle=0; done
   done
   kill -9 0) >/dev/null 2>&1 &
  exec "$@"`;

function folderOf(home: string): string {
  return join(home, 'temporal');
}

/** The home's server, if one is running. */
export function runningServer(home: string): ServerFile | undefined {
  const server = readJsonFile<ServerFile>(join(folderOf(home), 'server.json'));
  return server && isOnThisHost(server.process) && !hasEnded(server.process) ? server : undefined;
}

/** Joins the home's Temporal server, which is started if no other command has done so. */
export async function joinDevServer(options: DevServerOptions): Promise<DevServer> {
  const folder = folderOf(options.home);
  const users = join(folder, 'users');
  const locks = new FolderLake(folder, false);
  const alone = async <T>(work: () => Promise<T>): Promise<T> =>
    holding(await awaitLease(locks, 'server'), undefined, work);
  const enter = (ports: DevServerOptions['ports']): Promise<ServerFile> =>
    alone(async () => {
      mkdirSync(users, { recursive: true });
      writeJsonFile(join(users, String(process.pid)), processId());
      return runningServer(options.home) ?? start({ ...options, ports });
    });

  let server = await enter(options.ports);
  return {
    address: server.address,
    uiUrl: server.uiUrl,
    isRunning: () => !hasEnded(server.process),
    async revive() {
      const { address, uiUrl } = server;
      server = await enter([Number(address.split(':')[1]), Number(new URL(uiUrl).port)]);
      if (server.address !== address)
        throw new MillraceError(`The Temporal server stopped, and could not start again on ${address}.`);
    },
    leave: () =>
      alone(async () => {
        for (const name of readdirSync(users)) {
          const user = readJsonFile<ProcessId>(join(users, name));
          if (!user || user.pid === process.pid || hasEnded(user)) rmSync(join(users, name), { force: true });
        }
        const running = runningServer(options.home);
        if (running && !readdirSync(users).length) await stop(running.process);
      }),
  };
}

/** Every change is in the server's database before it is acknowledged, so an orderly stop would only cost a second. */
async function stop(server: ProcessId): Promise<void> {
  try {
    process.kill(-server.pid, 'SIGKILL');
  } catch {
    return;
  }
  while (!hasEnded(server)) await sleep(2);
}

async function freePort(wanted = 0): Promise<number> {
  const port = (await tryPort(wanted)) ?? (await tryPort(0));
  if (port === undefined) throw new MillraceError('No port is free on 127.0.0.1 for the Temporal server.');
  return port;
}

async function start(options: DevServerOptions): Promise<ServerFile> {
  const binary = await temporalBinary(options);
  const folder = folderOf(options.home);
  const logFile = join(folder, 'server.log');
  const starting = readJsonFile<ProcessId>(join(folder, 'starting.json'));
  // A command that was killed while its server started may have left that one holding the database.
  if (starting && isOnThisHost(starting) && !hasEnded(starting)) await stop(starting);
  // A first start that was cut off leaves half a schema, and nothing of value.
  if (starting && !readJsonFile(join(folder, 'server.json'))) {
    for (const name of readdirSync(folder)) if (name.startsWith('temporal.db')) rmSync(join(folder, name));
  }

  // A port can be taken between our look and the server's, so a failed start is tried again on others.
  for (let attempt = 0; attempt < 3; attempt++) {
    const wanted = attempt ? undefined : options.ports;
    const [port, uiPort] = await Promise.all([freePort(wanted?.[0]), freePort(wanted?.[1])]);
    const flags = {
      ip: '127.0.0.1',
      port,
      'ui-port': uiPort,
      'db-filename': 'temporal.db',
      namespace: options.namespace,
      'log-level': 'error',
    };
    const command = [
      binary,
      'server',
      'start-dev',
      '--ui-disable-news-fetch',
      ...Object.entries(flags).map(([name, value]) => `--${name}=${value}`),
    ];
    const log = openSync(logFile, 'w');
    const child = spawn('/bin/sh', ['-c', WATCHED, 'sh', ...command], {
      cwd: folder,
      detached: true,
      stdio: ['ignore', log, log],
      env: { PATH: `${options.env.PATH}:/usr/bin:/bin`, HOME: folder, TEMPORAL_VERSION_CHECK_DISABLED: '1' },
    });
    closeSync(log);
    child.on('error', () => undefined).unref();
    if (!child.pid) break;
    const server = { process: processId(child.pid), address: `127.0.0.1:${port}`, uiUrl: `http://127.0.0.1:${uiPort}` };
    writeJsonFile(join(folder, 'starting.json'), server.process);
    options.meanwhile?.();

    // Its own banner, unlike an open port, proves that it is our server that listens there.
    const deadline = Date.now() + START_TIMEOUT_MS;
    while (!hasEnded(server.process) && Date.now() < deadline) {
      if (readFileSync(logFile, 'utf8').includes(`:${uiPort}\n`)) {
        writeJsonFile(join(folder, 'server.json'), server);
        return server;
      }
      await sleep(10);
    }
    await stop(server.process);
  }
  throw new MillraceError(
    `The Temporal server (${binary}) did not start. ${logFile} ends with:\n${readFileSync(logFile, 'utf8').trim().slice(-600)}`,
  );
}
