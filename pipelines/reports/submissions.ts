import type { Fold, FoldContext, Row, StreamSource } from '../../index.ts';
import { checkSubmission, checkWithdrawal, describeProblems, type PlaceAndDate } from './submission.ts';
import { REPORT_COLUMNS } from './columns.ts';

const MESSAGE_FORMAT = 1;
const CHECKS = { submit: checkSubmission, withdraw: checkWithdrawal };

/** The key keeps the messages about one place and date in order. */
export function submissionMessage(
  action: keyof typeof CHECKS,
  report: PlaceAndDate,
  at: Date,
): { key: string; value: string } {
  const { country, state, date } = report;
  return {
    key: JSON.stringify([country, state, date]),
    value: JSON.stringify({ format: MESSAGE_FORMAT, action, at, report }),
  };
}

/** The row, or why the message is rejected. Anyone who can write to the topic may have sent it. */
function rowOf(text: string): Row | string {
  let message: { format?: unknown; action?: unknown; at?: unknown; report?: unknown };
  try {
    message = Object(JSON.parse(text)) as typeof message;
  } catch {
    return 'is not JSON';
  }
  const { format, action, report } = message;
  const at = new Date(typeof message.at === 'string' && /^\d{4}-/.test(message.at) ? message.at : NaN);
  if (format !== MESSAGE_FORMAT) return `is not of format ${MESSAGE_FORMAT}`;
  if ((action !== 'submit' && action !== 'withdraw') || Number.isNaN(at.getTime())) return 'needs an action and a time';
  const { value, problems } = CHECKS[action](report, at);
  return value ? { ...value, action, submitted_at: at.toISOString() } : describeProblems(problems);
}

function collectRows({ reject }: FoldContext): Fold {
  const rows: Row[] = [];
  return {
    add(values, offsets) {
      values.forEach((value, at) => {
        const [text, offset] = [value.toString(), offsets[at]!];
        const row = rowOf(text);
        if (typeof row === 'string') reject(offset, row, text);
        else rows.push({ ...row, log_offset: offset });
      });
    },
    finish: () => ({ submissions: rows }),
  };
}

function lastOfEach(table: string, place: string, order: string): string {
  return `SELECT * FROM (
    SELECT *, row_number() OVER (PARTITION BY ${place}, date ORDER BY ${order}) AS place FROM ${table}
  ) AS ranked WHERE place = 1`;
}

/**
 * A SELECT from `submissions`. A place is in several partitions if it was spelt in several letter cases, or after the
 * topic has grown or moved.
 */
export const CURRENT_SUBMISSIONS = `${lastOfEach('submissions', 'lower(country), lower(state)', 'submitted_at DESC, log_offset DESC')} AND action = 'submit'`;

export const submissions: StreamSource = {
  name: 'submissions',
  title: 'Submitted reports',
  tables: {
    submissions: {
      columns: {
        ...REPORT_COLUMNS,
        action: 'text',
        submitted_at: 'timestamp',
        log_offset: 'integer',
      },
      // A withdrawal is kept too, since it may undo a submission in another partition.
      merge: lastOfEach('rows', 'country, state', 'log_offset DESC'),
      sliceBy: 'date',
    },
  },
  fold: collectRows,
  // No batching delay, since the person who submitted is waiting to see the result.
  batch: { milliseconds: 0 },
  maxMessageBytes: 4096,
  alwaysOn: true,
};
