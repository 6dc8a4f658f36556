import { setTimeout as sleep } from 'node:timers/promises';
import { headerOf, type Answer } from './client.ts';
import { RateLimited } from './errors.ts';

/**
 * A request waits in this process for a few pauses up to this length. A longer pause is left to the caller, which can
 * use a Temporal timer.
 */
const SHORT_WAIT_MS = 5000;
const SHORT_WAITS = 3;
/** Without a Retry-After header, the pause starts at the least and doubles up to the longest. */
const LEAST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 60_000;
/**
 * A pause is forgotten after this long and the host is asked again, since a longer wait may be the server's mistake.
 */
const REMEMBERED_MS = 86_400_000;

/** The hosts that have asked this process to pause, with how often they have done so in a row. */
const pauses = new Map<string, { since: number; until: number; inARow: number }>();

/** The wait that a Retry-After header asks for. A date is compared with the server's clock, since ours may differ. */
export function retryAfterMs(headers: Answer['headers']): number | undefined {
  const value = headerOf({ headers }, 'retry-after')?.trim() ?? '';
  if (/^\d{1,12}(\.\d+)?$/.test(value)) return Math.ceil(Number(value) * 1000);
  // HTTP's oldest date format names no zone, and means GMT.
  const date = /^[a-z]{3}/i.test(value) ? Date.parse(value.endsWith('GMT') ? value : `${value} GMT`) : NaN;
  return Number.isNaN(date) ? undefined : msUntil(date, headers);
}

function msUntil(time: number, headers: Answer['headers']): number {
  return Math.max(0, time - (Date.parse(headerOf({ headers }, 'date') ?? '') || Date.now()));
}

/** The wait until a spent quota is renewed. GitHub names that time in every answer, also when it denies access. */
function quotaResetMs(headers: Answer['headers']): number | undefined {
  const prefix = ['x-ratelimit', 'x-rate-limit', 'ratelimit'].find((each) => headers[`${each}-reset`]);
  if (!prefix || Number(headerOf({ headers }, `${prefix}-remaining`)) > 0) return undefined;
  const reset = headerOf({ headers }, `${prefix}-reset`) ?? '';
  const number = Number(reset);
  // Servers give seconds from now, seconds or milliseconds since 1970, or a date.
  if (number < 1e9) return Math.max(0, Math.ceil(number * 1000));
  const time = number < 1e12 ? number * 1000 : number || Date.parse(reset);
  return Number.isFinite(time) ? msUntil(time, headers) : undefined;
}

/** A 202 says that the file is being prepared. Amazon's firewall also sends it, with a test that only browsers pass. */
function isPending({ status, headers }: Answer): boolean {
  return status === 202 && !headers['x-amzn-waf-action'];
}

function remainingMs(host: string): number {
  const pause = pauses.get(host);
  return pause && Date.now() - pause.since < REMEMBERED_MS ? pause.until - Date.now() : 0;
}

/** Starts or extends the host's pause if the answer asks for one, and says whether it does. */
function notePause(host: string, answer: Answer): boolean {
  const { status, headers } = answer;
  const asked =
    ([202, 403, 429, 503].includes(status) ? retryAfterMs(headers) : undefined) ??
    ([403, 429].includes(status) ? quotaResetMs(headers) : undefined);
  const remaining = remainingMs(host);
  if (asked === undefined && status !== 429 && !isPending(answer)) {
    if (remaining <= 0) pauses.delete(host);
    return false;
  }
  // Requests that were under way together count as one refusal.
  const inARow = (pauses.get(host)?.inARow ?? 0) + (remaining > 0 ? 0 : 1);
  const wait = asked ?? Math.min(LEAST_PAUSE_MS * 2 ** (inARow - 1), LONGEST_PAUSE_MS);
  const since = Date.now();
  pauses.set(host, { since, until: since + Math.max(wait, remaining, LEAST_PAUSE_MS), inARow });
  return true;
}

/**
 * Makes a request once any pause that its host asked for is over. Throws `RateLimited` if the pause is too long to wait
 * for here.
 */
export async function withinRateLimit(
  host: string,
  request: () => Promise<Answer>,
  signal?: AbortSignal,
): Promise<Answer> {
  for (let refusals = 0; ;) {
    const waitMs = remainingMs(host);
    if (waitMs > SHORT_WAIT_MS || (waitMs > 0 && refusals > SHORT_WAITS))
      throw new RateLimited(host, Math.ceil(waitMs / 1000) * 1000);
    if (waitMs > 0) {
      await sleep(waitMs, undefined, { signal });
      continue;
    }
    const answer = await request();
    if (!notePause(host, answer)) return answer;
    answer.body.destroy();
    refusals++;
  }
}
