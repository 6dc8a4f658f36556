import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { codeOf } from './errors.ts';

/** Names a process well enough to tell later whether it still runs, though ids are reused. */
export interface ProcessId {
  host: string;
  pid: number;
  /** Its start time in the kernel's ticks, where the system tells it. */
  started?: string;
}

function orUndefined<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

// Containers can share a host name without sharing process ids.
const host = `${hostname()}${orUndefined(() => readlinkSync('/proc/self/ns/pid'))?.replace('pid', '') ?? ''}`;

/** Empty if the process is gone, and on any system but Linux. */
export function kernelStatus(pid: number): { state?: string; threads?: string; started?: string } {
  const stat = orUndefined(() => readFileSync(`/proc/${pid}/stat`, 'utf8'));
  const fields = stat?.slice(stat.lastIndexOf(')') + 2).split(' ');
  return { state: fields?.[0], threads: fields?.[17], started: fields?.[19] };
}

export function processId(pid: number = process.pid): ProcessId {
  return { host, pid, started: kernelStatus(pid).started };
}

export function isOnThisHost(id: ProcessId): boolean {
  return id.host === host;
}

/** True only for a process of this host that is known to have ended. */
export function hasEnded(id: ProcessId): boolean {
  if (!isOnThisHost(id)) return false;
  try {
    process.kill(id.pid, 0);
  } catch (error) {
    if (codeOf(error) === 'ESRCH') return true;
  }
  const { state, started } = kernelStatus(id.pid);
  return state === 'Z' || (id.started !== undefined && started !== id.started);
}
