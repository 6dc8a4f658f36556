import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { joinDevServer } from '../../worker/dev-server.ts';

const connections = [];

afterAll(() => Promise.all(connections.map((connection) => connection.close())));

/** Starts a Temporal server in this home, for commands that are given its address. */
export function startServer(home: string) {
  return joinDevServer({ home, namespace: 'default', offline: true, env: process.env, say() {} });
}

/** The address and process of the Temporal server that a home runs, or last ran. */
export function serverOf(home: string) {
  return JSON.parse(readFileSync(join(home, 'temporal/server.json'), 'utf8'));
}

export async function clientOf(home: string) {
  connections.push(await Connection.connect({ address: serverOf(home).address }));
  return new Client({ connection: connections.at(-1) });
}

/** The live processes of the server's group: the server and its watcher. */
export function serverProcesses(home: string) {
  const table = execFileSync('ps', ['-A', '-o', 'pgid=,stat='], { encoding: 'utf8' }).trim().split('\n');
  return table
    .map((line) => line.trim().split(/\s+/))
    .filter(([group, state]) => Number(group) === serverOf(home).process.pid && !state.startsWith('Z'));
}

/** Every file of a home, as text. */
export function allTextIn(home: string) {
  const files = readdirSync(home, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return files.map((entry) => readFileSync(join(entry.parentPath, entry.name), 'latin1')).join('\n');
}
