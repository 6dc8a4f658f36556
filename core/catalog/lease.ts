import type { Lake } from '../contracts/lake.ts';
import { MillraceError } from '../util/errors.ts';
import { hasEnded, processId, type ProcessId } from '../util/processes.ts';
import { withRetries } from '../util/retry.ts';
import { Journal } from './journal.ts';

const TERM_MS = 30_000;

interface Term {
  holder: ProcessId;
  until: number;
}

export interface Lease {
  /** This signal aborts if the lease is lost. */
  signal: AbortSignal;
  release(): Promise<void>;
}

/**
 * Takes a lease, which only one holder among all workers can have. Returns undefined if another holder has it. The
 * lease of a killed holder expires.
 */
export async function tryLease(lake: Lake, name: string): Promise<Lease | undefined> {
  const journal = new Journal<Term>(lake, `leases/${name}`);
  const last = await journal.last();
  if (last && last.value.until > Date.now() && !hasEnded(last.value.holder)) return undefined;

  let number = last?.number ?? 0;
  const extend = async (until: number): Promise<boolean> => {
    if (!(await journal.create(number + 1, { holder: processId(), until }))) return false;
    await journal.remove(number++);
    return true;
  };
  // Old entries are removed, so a slow contender may create an old number again. Only the highest number holds the
  // lease.
  const hold = async (): Promise<boolean> => {
    if (!(await extend(Date.now() + TERM_MS))) return false;
    if ((await journal.lastNumber()) === number) return true;
    await journal.remove(number);
    return false;
  };
  if (!(await hold())) return undefined;

  const lost = new AbortController();
  let renewal = Promise.resolve();
  const timer = setInterval(() => {
    renewal = renewal.then(async () => {
      if (lost.signal.aborted || (await hold().catch(() => false))) return;
      lost.abort(new MillraceError(`The lease ${name} could not be renewed.`, { retryable: true }));
    });
  }, TERM_MS / 3).unref();

  return {
    signal: lost.signal,
    async release() {
      clearInterval(timer);
      await renewal;
      // If this fails, the lease lapses by itself.
      if (!lost.signal.aborted) await extend(0).catch(() => undefined);
    },
  };
}

export async function awaitLease(lake: Lake, name: string, signal?: AbortSignal): Promise<Lease> {
  const taken = new Error('The lease is taken.');
  const take = async (): Promise<Lease> => (await tryLease(lake, name)) ?? Promise.reject(taken);
  const shouldRetry = (error: unknown): boolean => error === taken;
  return withRetries(take, { attempts: Infinity, firstDelayMs: 20, longestDelayMs: 500, shouldRetry, signal });
}

/** Runs the work and then releases the lease. The work's signal aborts if the lease is lost or `signal` aborts. */
export async function holding<T>(
  lease: Lease,
  signal: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  try {
    return await work(signal ? AbortSignal.any([signal, lease.signal]) : lease.signal);
  } finally {
    await lease.release();
  }
}
