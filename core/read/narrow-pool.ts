import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { once } from '../once.ts';
import { PACKAGE_ROOT } from '../version.ts';
import type { NarrowTask } from './narrow-thread.ts';

/** More would only wait for the main thread, which downloads and stores each file. */
const MAX_THREADS = 4;

const pool = once(async () => {
  const { Tinypool } = await import('tinypool');
  return new Tinypool({
    filename: pathToFileURL(join(PACKAGE_ROOT, 'dist/core/read/narrow-thread.js')).href,
    // Some of Node's flags, such as --input-type, would stop a thread that inherited them.
    execArgv: [],
    minThreads: 0,
    maxThreads: Math.min(MAX_THREADS, Math.max(1, availableParallelism() - 1)),
    // So that a thread has its next file at hand while the main one is busy.
    concurrentTasksPerWorker: 4,
    idleTimeout: 30_000,
  });
});

/** `narrow` for a small file, plain or zipped. It runs in other threads, being half of a backfill's JavaScript. */
export async function narrowFile(task: NarrowTask): Promise<Uint8Array | undefined> {
  return (await pool()).run(task) as Promise<Uint8Array | undefined>;
}
