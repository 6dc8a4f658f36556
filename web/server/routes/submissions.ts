import type { FastifyInstance } from 'fastify';
import { topicOf } from '../../../core/define/stream.ts';
import { rowValues } from '../../../core/sql/duckdb.ts';
import { findStreaming } from '../../../core/stream/settings.ts';
import { stateInput, streamState } from '../../../core/stream/state.ts';
import type { Row } from '../../../core/table.ts';
import { REPORT_COLUMNS } from '../../../pipelines/reports/columns.ts';
import {
  checkSubmission,
  checkWithdrawal,
  describeProblems,
  type Checked,
  type PlaceAndDate,
} from '../../../pipelines/reports/submission.ts';
import { submissionMessage, submissions, SUBMISSIONS_IN_FORCE } from '../../../pipelines/reports/submissions.ts';
import type { Backend } from '../backend.ts';
import { Parameters } from '../parameters.ts';
import { Refusal } from '../refusal.ts';
import { sendRows } from '../send-rows.ts';

const TABLE = {
  name: 'submissions',
  columns: {
    ...REPORT_COLUMNS,
    submitted_at: 'timestamp',
  },
  key: ['country', 'state', 'date'],
} as const;

function accepted<T>({ value, problems }: Checked<T>): T {
  if (problems) throw new Refusal(400, describeProblems(problems), { fields: problems });
  return value;
}

export function submissionRoutes(app: FastifyInstance, { context }: Backend): void {
  // The reply waits for the log, which answers once the message is durable.
  const append = async (action: 'submit' | 'withdraw', report: PlaceAndDate, at: Date): Promise<void> =>
    (await context.stream()).append(topicOf(submissions), [submissionMessage(action, report, at)]);

  app.post('/api/submissions', async ({ body }, reply) => {
    const now = new Date();
    const report = accepted(checkSubmission(body, now));
    await append('submit', report, now);
    const active = report.recovered === null ? null : report.confirmed - report.deaths - report.recovered;
    return reply.code(202).send({ ...report, active, submitted_at: now });
  });

  app.delete('/api/submissions', async ({ body, query }, reply) => {
    const now = new Date();
    const report = accepted(checkWithdrawal(body ?? query, now));
    await append('withdraw', report, now);
    return reply.code(202).send(report);
  });

  async function* inForce(): AsyncIterable<Row[]> {
    const state = await streamState(context, findStreaming(context.pipelines, 'reports'));
    const rows = await context.files.select(
      stateInput(state, 'submissions', submissions.tables.submissions!).relation(),
    );
    yield* context.duck.stream(
      `WITH submissions AS (${rows}) SELECT ${rowValues(TABLE.columns)} FROM (${SUBMISSIONS_IN_FORCE}) ORDER BY submitted_at DESC, country, state, date`,
    );
  }
  app.get('/api/submissions', async (request, reply) =>
    sendRows(reply, new Parameters(request), async () => ({ table: TABLE, batches: inForce() })),
  );
}
