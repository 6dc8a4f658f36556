import {
  ApplicationFailure,
  continueAsNew,
  defineQuery,
  isCancellation,
  proxyActivities,
  setHandler,
  sleep,
} from '@temporalio/workflow';
import type { OptionValues } from '../core/define/option.ts';
import type { StreamSteps } from '../core/steps/stream.ts';
import { PROGRESS_QUERY } from './names.ts';
import { causeOf } from './run-tracker.ts';
import { activityOptions } from './temporal-host.ts';

export interface StreamInput {
  pipeline: string;
  /** Put in force, on top of the configured ones. Without them, those in force stay. */
  options?: OptionValues;
  /** `idle`: once it has caught up. `quiet`: after a whole turn without a message. By default it never ends. */
  until?: 'idle' | 'quiet';
  /** Between turns, readers move to other workers, and new partitions get theirs. */
  turnMs?: number;
}

export interface StreamOutcome {
  warnings: string[];
  error?: string;
}

const TURN_MS = 60_000;
/** After these the workflow continues as new, which keeps its history short. */
const TURNS_A_RUN = 20;
const PLAN_ATTEMPTS = 3;
const SHORTEST_TURN_MS = 1000;

function steps(summary: string, attempts: number): StreamSteps {
  return proxyActivities<StreamSteps>({
    ...activityOptions({ summary, attempts }),
    // A socket's one turn lasts as long as the socket does.
    startToCloseTimeout: '365 days',
    // A reader taken for dead by mistake does no harm, so a killed one is replaced soon.
    heartbeatTimeout: '6 seconds',
    retry: { maximumAttempts: attempts, initialInterval: 500, maximumInterval: 5000 },
  });
}

/** Supervises the readers of a pipeline's stream, a turn at a time. Offsets and state are in the lake, not here. */
export async function followStream(input: StreamInput): Promise<StreamOutcome> {
  const outcome: StreamOutcome = { warnings: [] };
  setHandler(defineQuery<StreamOutcome>(PROGRESS_QUERY), () => outcome);
  try {
    for (let turn = 0; turn < TURNS_A_RUN; turn++)
      if (await takeTurn(turn ? { ...input, options: undefined } : input, outcome)) return outcome;
  } catch (error) {
    if (isCancellation(error)) return outcome;
    outcome.error = causeOf(error);
    const failure = ApplicationFailure.nonRetryable(outcome.error, 'StreamFailed', outcome);
    failure.stack = '';
    throw failure;
  }
  return continueAsNew<typeof followStream>({ ...input, options: undefined });
}

/** True if it was the last. */
async function takeTurn(
  { pipeline, options, until, turnMs = TURN_MS }: StreamInput,
  outcome: StreamOutcome,
): Promise<boolean> {
  // A stream that is to go on waits for a server for as long as that takes.
  const limited = (attempts: number): number => (until === 'idle' ? attempts : Infinity);
  const { topic, readers, attempts } = await steps('plan', limited(PLAN_ATTEMPTS)).planStream({ pipeline, options });
  const startedAt = Date.now();
  const endsAt = until === 'idle' ? undefined : startedAt + turnMs;
  const reports = await Promise.all(
    readers.map((partitions) =>
      steps(`fold partition ${partitions.join(', ')}`, limited(attempts)).foldStream({
        pipeline,
        topic,
        partitions,
        endsAt,
      }),
    ),
  );
  outcome.warnings = [...new Set(reports.flatMap(({ warnings }) => warnings))];
  const behind = [...new Set(reports.flatMap((report) => report.behind))];
  const caughtUp = reports.every((report) => report.caughtUp);
  if (until === 'idle' && behind.length) throw new Error(`${behind.join(' ')} The next start catches up.`);
  if (until === 'idle') return caughtUp;
  if (until === 'quiet' && caughtUp && !behind.length && reports.every(({ messages }) => !messages)) return true;
  // A socket that has ended would otherwise be asked again without a pause.
  if (caughtUp && Date.now() - startedAt < Math.min(turnMs, SHORTEST_TURN_MS)) await sleep(SHORTEST_TURN_MS);
  return false;
}
