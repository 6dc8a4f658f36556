import type { Client, ScheduleOptions } from '@temporalio/client';
import type { Pipeline } from '../core/define/pipeline.ts';
import { messageOf, unknownName, UsageError } from '../core/errors.ts';
import { fingerprint } from '../core/hash.ts';
import type { RunInput } from '../core/steps/plan.ts';
import { canFollow, locationsFor } from '../core/steps/sources.ts';
import type { Runtime } from '../runtime/open.ts';
import type { Settings } from '../runtime/settings.ts';
import { RUN_WORKFLOW } from '../workflows/names.ts';
import { clientSdk } from './sdk.ts';

const PREFIX = 'millrace-';

export type ScheduleRow = {
  pipeline: string;
  when: string;
  state: string;
  next_run: string | null;
  last_run: string | null;
};

/** The daily time as a cron expression. */
export function dailyCron({ time, zone }: Settings['schedule']): string {
  const [, hour, minute] = /^([01]?\d|2[0-3]):([0-5]\d)$/.exec(time) ?? [];
  if (!hour) throw new UsageError(`MILLRACE_SCHEDULE_TIME takes a time such as 06:00, but is "${time}".`);
  try {
    new Intl.DateTimeFormat('en', { timeZone: zone }).format();
  } catch {
    throw new UsageError(`MILLRACE_SCHEDULE_ZONE takes a zone such as Europe/Rome, but is "${zone}".`);
  }
  return `${Number(minute)} ${Number(hour)} * * *`;
}

function scheduleFor(runtime: Runtime, pipeline: Pipeline, from: RunInput['from'] = {}): ScheduleOptions | undefined {
  const { schedule, temporal } = runtime.settings;
  if (pipeline.schedule === false || !canFollow(runtime, pipeline, from)) return undefined;

  const own = locationsFor(pipeline, from);
  const input: RunInput = { pipeline: pipeline.name, ...(Object.keys(own).length && { from: own }) };
  const cron = pipeline.schedule?.cron ?? dailyCron(schedule);
  const wanted = {
    spec: { cronExpressions: [cron], timezone: schedule.zone },
    action: {
      type: 'startWorkflow',
      workflowType: RUN_WORKFLOW,
      workflowId: pipeline.name,
      taskQueue: temporal.taskQueue,
      args: [input],
    },
    // A run always fetches the publisher's newest file, so one run makes up for any that were missed or overlapped.
    policies: { overlap: 'SKIP', catchupWindow: '24 hours' },
  } satisfies Partial<ScheduleOptions>;
  const memo = {
    when: `${pipeline.schedule?.cron ?? `daily at ${schedule.time}`} ${schedule.zone}`,
    definition: fingerprint(wanted),
  };
  return {
    ...wanted,
    scheduleId: PREFIX + pipeline.name,
    action: { ...wanted.action, memo },
    state: { paused: pipeline.schedule?.optIn },
  };
}

/** Creates the schedules that are missing, and updates those whose settings changed. A paused one stays paused. */
export async function registerSchedules(runtime: Runtime, client: Client, from?: RunInput['from']): Promise<void> {
  for (const pipeline of runtime.pipelines) {
    const wanted = scheduleFor(runtime, pipeline, from);
    if (!wanted) continue;
    try {
      await client.schedule.create(wanted);
    } catch (error) {
      if (!(error instanceof clientSdk().ScheduleAlreadyRunning))
        throw new UsageError(
          `The schedule of ${pipeline.name} was refused: ${messageOf((error as Error).cause ?? error)}`,
        );
      const handle = client.schedule.getHandle(wanted.scheduleId);
      if ((await handle.describe()).action.memo?.definition === wanted.action.memo?.definition) continue;
      await handle.update(({ state }) => ({
        spec: wanted.spec,
        action: wanted.action,
        policies: wanted.policies,
        state,
      }));
    }
  }
}

/** Asked for one by one, since Temporal's own list lags behind a change. */
export async function listSchedules({ pipelines }: Runtime, client: Client): Promise<ScheduleRow[]> {
  const rows = pipelines.map(async ({ name }): Promise<ScheduleRow[]> => {
    try {
      const { action, state, info } = await client.schedule.getHandle(PREFIX + name).describe();
      const next = state.paused ? undefined : info.nextActionTimes[0];
      const last = info.recentActions.at(-1)?.takenAt;
      const when = (action.memo?.when as string | undefined) ?? '';
      return [
        {
          pipeline: name,
          when,
          state: state.paused ? 'paused' : 'active',
          next_run: next?.toISOString() ?? null,
          last_run: last?.toISOString() ?? null,
        },
      ];
    } catch (error) {
      if (error instanceof clientSdk().ScheduleNotFoundError) return [];
      throw error;
    }
  });
  return (await Promise.all(rows)).flat();
}

export async function changeSchedule(
  runtime: Runtime,
  client: Client,
  action: 'pause' | 'resume' | 'trigger',
  pipeline: string,
): Promise<void> {
  const known = (await listSchedules(runtime, client)).map((row) => row.pipeline);
  if (!known.includes(pipeline)) {
    const error = unknownName('schedule', pipeline, known);
    error.message += ' `millrace up` registers them.';
    throw error;
  }
  const handle = client.schedule.getHandle(PREFIX + pipeline);
  if (action === 'pause') await handle.pause('Paused with millrace schedules.');
  else if (action === 'resume') await handle.unpause('Resumed with millrace schedules.');
  // Asked for by a person, so it waits for a run that is under way rather than being skipped.
  else await handle.trigger('BUFFER_ONE');
}
