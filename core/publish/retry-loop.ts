import { messageOf, MillraceError } from '../util/errors.ts';
import { withRetries } from '../util/retry.ts';

const BACK_OFF = { attempts: Infinity, firstDelayMs: 500, longestDelayMs: 5000 };

/** Runs a job on request, and retries it until it succeeds. Requests made during a run are merged into one more run. */
export class RetryLoop {
  isIdle = true;
  /** How many attempts in a row have failed. */
  failures = 0;
  error: string | undefined;
  /** When the current attempt began. Undefined between attempts. */
  startedAt: number | undefined;
  private requested = false;
  private reported: string | undefined = '';

  constructor(
    private readonly job: () => Promise<unknown>,
    private readonly signal: AbortSignal,
    /** Called after the first attempt, and whenever the error changes or clears. */
    private readonly report: (error: string | undefined) => Promise<void>,
  ) {}

  request(): void {
    this.requested = true;
    if (this.isIdle) void this.run();
  }

  private async run(): Promise<void> {
    const { signal } = this;
    this.isIdle = false;
    // Only the signal can end the retries with an error.
    while (this.requested && !signal.aborted)
      await withRetries(() => this.attempt(), { ...BACK_OFF, signal }).catch(() => {});
    this.isIdle = true;
  }

  private async attempt(): Promise<void> {
    this.requested = false;
    this.startedAt = performance.now();
    const error = await this.job().then(() => undefined, messageOf);
    this.startedAt = undefined;
    if (this.signal.aborted) return;
    if (error !== this.reported) await this.report(error).then(() => (this.reported = error), messageOf);
    this.error = error;
    this.failures = error === undefined ? 0 : this.failures + 1;
    if (error !== undefined) throw new MillraceError(error, { retryable: true });
  }
}
