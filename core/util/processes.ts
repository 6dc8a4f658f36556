import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { codeOf, orUndefined } from './errors.ts';

/** Identifies a process well enough to tell later whether it still runs, even though process ids are reused. */
export interface ProcessId {
  host: string;
  pid: number;
  /** The process's start time in kernel ticks, if the system reports it. */
  started?: string;
  /** Identifies the boot that those ticks count from. */
  boot?: string;
}

// Containers can share a host name without sharing process ids.
const host = `${hostname()}${orUndefined(() => readlinkSync('/proc/self/ns/pid'))?.replace('pid', '') ?? ''}`;
const boot = orUndefined(() => readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim());

/**
 * Reads a process's status from /proc. The fields are undefined if the process is gone, or if the system is not Linux.
 */
export function kernelStatus(pid: number): { state?: string; threads?: string; started?: string } {
  const stat = orUndefined(() => readFileSync(`/proc/${pid}/stat`, 'utf8'));
  const fields = stat?.slice(stat.lastIndexOf(')') + 2).split(' ');
  return { state: fields?.[0], threads: fields?.[17], started: fields?.[19] };
}

export function processId(pid: number = process.pid): ProcessId {
  return { host, pid, started: kernelStatus(pid).started, boot };
}

/**
 * Looks for the process among those visible here, ignoring the host name, which can change while it runs.
 * `unknown` means that its pid is in use, but the system does not tell by which process.
 */
export function processState(id: ProcessId): 'running' | 'ended' | 'unknown' {
  try {
    process.kill(id.pid, 0);
  } catch (error) {
    if (codeOf(error) !== 'EPERM') return 'ended';
  }
  const { state, started } = kernelStatus(id.pid);
  if (state === 'Z' || (id.boot && boot && id.boot !== boot)) return 'ended';
  if (id.started === undefined || started === undefined) return 'unknown';
  return started === id.started ? 'running' : 'ended';
}

/** True only for a process of this host that is known to have ended. */
export function hasEnded(id: ProcessId): boolean {
  return id.host === host && processState(id) === 'ended';
}
