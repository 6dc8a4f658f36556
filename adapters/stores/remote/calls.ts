import { messageOf, MillraceError, ServiceError } from '../../../core/errors.ts';
import { withRetries } from '../../../core/retry.ts';
import { isCertificateFailure } from '../../connection.ts';

/** What a client's error means. A `denied` one is a matter of credentials. */
export type Verdict = 'transient' | 'denied' | 'permanent';

export interface Server {
  address: string;
  timeoutMs: number;
  /** The variables to check when access is denied. */
  credentials: string;
  secrets: readonly (string | undefined)[];
  judge: (error: unknown) => Verdict;
}

/** Makes one request, which must be safe to repeat, with a deadline and retries. */
export type Call = <T>(request: (signal: AbortSignal) => Promise<T>, cancel?: AbortSignal) => Promise<T>;

export function callsTo(server: Server): Call {
  return (request, cancel) => withRetries(() => attempt(server, request, cancel), { signal: cancel });
}

async function attempt<T>(server: Server, request: (signal: AbortSignal) => Promise<T>, cancel?: AbortSignal) {
  cancel?.throwIfAborted();
  const controller = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  // The clients' own timeouts miss an answer that stalls halfway.
  const deadline = new Promise<never>((_, reject) => {
    timer = setTimeout(() => {
      reject(new ServiceError(server.address, `no answer within ${server.timeoutMs / 1000} s`, { retryable: true }));
      controller.abort();
    }, server.timeoutMs);
  });
  try {
    return await Promise.race([request(controller.signal), deadline]);
  } catch (error) {
    throw error instanceof MillraceError ? error : explain(server, error);
  } finally {
    clearTimeout(timer);
  }
}

/** The client's error is not kept as the cause, as it may hold the request with its credentials. */
function explain({ address, credentials, secrets, judge }: Server, error: unknown): ServiceError {
  let reason = messageOf(error);
  for (const secret of secrets) if (secret) reason = reason.replaceAll(secret, '***');
  reason = reason.replace(/\s+/g, ' ').trim().slice(0, 400);
  const verdict = judge(error);
  if (verdict === 'denied') reason = `access denied (${reason}). Check ${credentials}.`;
  return new ServiceError(address, reason, { retryable: verdict === 'transient' });
}

/** For an HTTP request that failed with this status, or without an answer. */
export function judgeHttp(error: unknown, status: number | undefined): Verdict {
  if (status === 401 || status === 403) return 'denied';
  if (status) return (status >= 500 && status !== 501) || status === 408 || status === 429 ? 'transient' : 'permanent';
  return isCertificateFailure(error) ? 'permanent' : 'transient';
}
