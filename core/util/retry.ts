import { messageOf, MillraceError } from './errors.ts';

export interface RetryOptions {
  /** How many calls to make at most. Default 3; may be `Infinity`. */
  attempts?: number;
  /** The first pause, which then doubles. Default 200. */
  firstDelayMs?: number;
  longestDelayMs?: number;
  /** Gives up with the last error once this long has passed since the first call. */
  maxElapsedMs?: number;
  /** Stretches each pause by a random factor from 1 to 2, so that competing callers drift apart. */
  jitter?: boolean;
  /** Default: the error is a retryable `MillraceError`. */
  shouldRetry?: (error: unknown) => boolean;
  /** Aborting this signal ends the retries. A call that is under way is left to finish, and its result is returned. */
  signal?: AbortSignal;
}

function isRetryable(error: unknown): boolean {
  return error instanceof MillraceError && error.retryable;
}

/** Repeats `call`, with a doubling pause, for as long as it fails with an error that is worth a retry. */
export async function withRetries<T>(call: () => T | Promise<T>, options: RetryOptions = {}): Promise<T> {
  const { attempts = 3, firstDelayMs = 200, maxElapsedMs = Infinity, shouldRetry = isRetryable, signal } = options;
  const deadline = performance.now() + maxElapsedMs;
  let latest: Promise<T> = (async () => call())();
  try {
    return await latest;
  } catch (error) {
    if (!shouldRetry(error)) throw error;
  }

  // Most calls succeed at once, so p-retry is loaded only after a failure. Its first attempt reuses that failure.
  const { default: pRetry } = await import('p-retry');
  const attempt = async (number: number): Promise<void> => {
    if (number > 1) latest = (async () => call())();
    await latest.catch((cause: unknown) => {
      if (shouldRetry(cause)) throw new Error(messageOf(cause));
    });
  };
  await pRetry(attempt, {
    retries: attempts - 1,
    minTimeout: firstDelayMs,
    maxTimeout: options.longestDelayMs,
    maxRetryTime: Math.max(0, deadline - performance.now()),
    randomize: options.jitter,
    signal,
  }).catch(() => latest.catch(() => signal?.throwIfAborted()));
  return latest;
}
