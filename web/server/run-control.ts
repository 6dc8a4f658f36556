import { setTimeout as sleep } from 'node:timers/promises';
import type { RunRecord } from '../../core/catalog/run-record.ts';
import type { Pipeline } from '../../core/define/pipeline.ts';
import { canFollow, locationsFor } from '../../core/plan/locations.ts';
import { planRun, type RunInput } from '../../core/plan/run.ts';
import type { Runtime } from '../../runtime/open.ts';
import { sampleOf } from '../../runtime/sample.ts';
import { runningRuns, startRun } from '../../worker/runs.ts';
import { findTemporal, type Temporal } from '../../worker/temporal.ts';
import { newRecord } from '../../workflows/run-tracker.ts';
import { HttpError } from './errors.ts';

/** However many pages are open, Temporal is asked at most this often. */
const POLL_MS = 500;
/** After this, a request gets the last answer rather than wait for a slow Temporal. */
const WAIT_MS = 400;

/** A workflow's clock stands still between its events, so running steps are timed by this process's clock. */
function withElapsed(run: RunRecord): RunRecord {
  const since = (start: string): number => Math.max(0, Date.now() - Date.parse(start));
  const steps = run.steps.map((step) =>
    step.state === 'running' ? { ...step, milliseconds: since(step.startedAt) } : step,
  );
  return { ...run, steps, milliseconds: since(run.startedAt) };
}

/** Starts runs and lists the active ones. Without Temporal, the rest of the web app still works. */
export class RunControl {
  private found?: Promise<Temporal | undefined>;
  private polling?: Promise<void>;
  private polledAt = 0;
  private reported: RunRecord[] = [];
  /** Runs started here. Temporal lists a run only after a moment, and a worker may not have it yet. */
  private readonly started = new Set<{ pipeline: string; record?: RunRecord }>();

  constructor(
    private readonly runtime: Runtime,
    private readonly from: NonNullable<RunInput['from']> = {},
    private readonly given?: Temporal,
  ) {}

  async temporal(): Promise<Temporal | undefined> {
    if (this.given) return this.given;
    const found = await (this.found ??= findTemporal(this.runtime.settings).catch(() => undefined));
    if (!found) this.found = undefined;
    return found;
  }

  async uiUrl(): Promise<string | undefined> {
    const temporal = await Promise.race([this.temporal(), sleep(WAIT_MS)]);
    return (temporal?.uiUrl ?? this.runtime.settings.env.TEMPORAL_UI_URL)?.replace(/\/$/, '');
  }

  canRun(pipeline: Pipeline): boolean {
    return canFollow(this.runtime, pipeline, this.from) || Boolean(sampleOf(this.runtime, pipeline));
  }

  /** May include a run that has just ended. */
  async active(): Promise<RunRecord[]> {
    if (Date.now() - this.polledAt > POLL_MS) this.polling ??= this.poll();
    if (this.polling) await Promise.race([this.polling, sleep(WAIT_MS)]);
    const waiting = [...this.started]
      .flatMap(({ record }) => record ?? [])
      .filter((run) => !this.reported.some(({ id }) => id === run.id));
    return [...waiting, ...this.reported].map(withElapsed);
  }

  private async poll(): Promise<void> {
    const temporal = await this.temporal();
    const { taskQueue } = this.runtime.settings.temporal;
    this.reported = temporal
      ? await runningRuns(temporal.client, taskQueue).catch(() => this.close().then(() => []))
      : [];
    this.polledAt = Date.now();
    this.polling = undefined;
  }

  /**
   * Returns the new run's id. A `stored` run downloads nothing, and may start beside one that is waiting for a
   * publisher.
   */
  async start(pipeline: Pipeline, { stored }: Pick<RunInput, 'stored'> = {}): Promise<string> {
    const { name } = pipeline;
    if (!stored && [...this.started].some((run) => run.pipeline === name))
      throw new HttpError(409, `${name} is running already.`);
    const run: { pipeline: string; record?: RunRecord } = { pipeline: name };
    this.started.add(run);
    try {
      const input = { pipeline: name, ...(stored ? { stored } : { from: locationsFor(pipeline, this.from) }) };
      planRun(this.runtime, input);
      const temporal = await this.temporal();
      if (!temporal)
        throw new HttpError(503, 'No Temporal server answers, so nothing can run. Start one with `millrace up`.');
      const { taskQueue, namespace } = this.runtime.settings.temporal;
      const handle = await startRun(temporal.client, taskQueue, input);
      const { runId } = await handle.describe();
      const workflow = { id: handle.workflowId, runId, namespace };
      run.record = newRecord({ id: runId, pipeline: name, workflow });
      const forget = (): boolean => this.started.delete(run);
      handle.result().then(forget, forget);
      return runId;
    } catch (error) {
      this.started.delete(run);
      throw error;
    }
  }

  /** Drops a connection that was made here. The next request connects again. */
  async close(): Promise<void> {
    const { found } = this;
    this.found = undefined;
    await (await found)?.close();
  }
}
