import { quoteName } from '../../core/sql/dialect.ts';
import type { Session } from '../../core/sql/duckdb.ts';
import { formatCount, plural } from '../../core/util/text.ts';
import type { DraftSource } from '../draft/draft.ts';
import { hashOf, stepsOf } from './samples.ts';

/** A window also loses a few rows that were mistakes. */
const MIN_AGED_SHARE = 0.8;

interface Step {
  kept: number;
  left: number;
  /** Of the rows that left, those that are no later than the newer version's earliest. */
  aged: number;
  /** Whether the dates start later than before, and end no earlier. */
  advances: boolean;
}

const sum = (steps: readonly Step[], field: 'left' | 'aged'): number =>
  steps.reduce((all, step) => all + step[field], 0);

/**
 * What shows the file to be a window, if it is one: its dates move on, and rows leave it by their age. In a list of open
 * cases they leave at any age, and are then truly gone.
 */
export async function windowEvidence(
  session: Session,
  { key, date }: DraftSource,
  samples: readonly string[],
): Promise<string | undefined> {
  if (!key || !date) return undefined;
  const time = quoteName(date);
  const steps: Step[] = [];
  for (const [older, newer] of stepsOf(samples))
    steps.push(
      ...(await session.rows<Step>(
        `WITH span AS (SELECT min(${time}) AS first, max(${time}) AS last FROM ${newer})
          SELECT count(*) FILTER (stays) AS kept, count(*) FILTER (NOT stays) AS "left", count(*) FILTER (NOT stays AND time <= first) AS aged,
            min(time) < min(first) AND max(time) <= min(last) AS advances
          FROM span, (SELECT ${time} AS time, ${hashOf('o', key)} IN (SELECT ${hashOf('n', key)} FROM ${newer} AS n) AS stays FROM ${older} AS o)`,
      )),
    );
  // Between versions that share no row, every row has left by its age, whatever the file is.
  const overlapping = steps.filter(({ kept }) => kept);
  const telling = sum(overlapping, 'left') ? overlapping : steps;
  const [left, aged] = [sum(telling, 'left'), sum(telling, 'aged')];
  // A publisher who drops the first years once has no window.
  const advances = steps.filter((step) => step.advances && step.aged).length;
  if (!aged || aged < MIN_AGED_SHARE * left || advances < Math.min(2, steps.length)) return undefined;
  return `of ${plural(left, 'row')} that left between the ${samples.length} versions that were compared, ${formatCount(aged)} were the oldest by ${date}`;
}
