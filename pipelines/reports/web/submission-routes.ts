import type { FastifyInstance } from 'fastify';
import { topicOf } from '../../../core/define/stream.ts';
import { rowValues } from '../../../core/sql/duckdb.ts';
import { findStreaming } from '../../../core/stream/settings.ts';
import { streamState } from '../../../core/stream/state.ts';
import { stateInput } from '../../../core/transform/inputs.ts';
import { collect, matches, type Row } from '../../../core/table.ts';
import { ServiceError } from '../../../core/util/errors.ts';
import type { RouteDependencies } from '../../../web/server/add-routes.ts';
import { HttpError } from '../../../web/server/errors.ts';
import { parseQuery } from '../../../web/server/parameters.ts';
import { ROW_PARAMETERS, sendRows } from '../../../web/server/send-rows.ts';
import { REPORT_COLUMNS } from '../columns.ts';
import { knownSpelling, type Place } from '../spelling.ts';
import { checkSubmission, checkWithdrawal, describeProblems, type Checked, type PlaceAndDate } from '../submission.ts';
import { submissionMessage, submissions, CURRENT_SUBMISSIONS } from '../submissions.ts';
import { knownPlaces } from './known-places.ts';

const TABLE = {
  name: 'submissions',
  columns: {
    ...REPORT_COLUMNS,
    submitted_at: 'timestamp',
  },
  key: ['country', 'state', 'date'],
} as const;

function accepted<T>({ value, problems }: Checked<T>): T {
  if (problems) throw new HttpError(400, describeProblems(problems), { fields: problems });
  return value;
}

function unlessLakeIsDown(error: unknown): never[] {
  if (error instanceof ServiceError) return [];
  throw error;
}

export function submissionRoutes(app: FastifyInstance, { context }: RouteDependencies): void {
  // The reply waits for the log, which answers once the message is durable.
  const append = async (action: 'submit' | 'withdraw', report: PlaceAndDate, at: Date): Promise<void> =>
    (await context.stream()).append(topicOf(submissions), [submissionMessage(action, report, at)]);

  const places = knownPlaces(context);
  // The log takes a message while the lake is down. The query then still matches the place in any letter case.
  const respelt = async <T extends Place>(report: T): Promise<T> => ({
    ...report,
    ...knownSpelling(report, await places().catch(unlessLakeIsDown)),
  });

  app.post('/api/submissions', async ({ body }, reply) => {
    const now = new Date();
    const report = await respelt(accepted(checkSubmission(body, now)));
    await append('submit', report, now);
    const active = report.recovered === null ? null : report.confirmed - report.deaths - report.recovered;
    return reply.code(202).send({ ...report, active, submitted_at: now });
  });

  app.delete('/api/submissions', async ({ body, query }, reply) => {
    const now = new Date();
    const given = accepted(checkWithdrawal(body ?? query, now));
    // A submission keeps the spelling that it was stored with, even if the place has since got another.
    const stored = await collect(current()).catch(unlessLakeIsDown);
    const report = stored.some((row) => matches(row, { equals: given })) ? given : await respelt(given);
    await append('withdraw', report, now);
    return reply.code(202).send(report);
  });

  async function* current(): AsyncIterable<Row[]> {
    const state = await streamState(context, findStreaming(context.pipelines, 'reports'));
    const rows = await context.files.select(
      stateInput(state, 'submissions', submissions.tables.submissions!).relation(),
    );
    yield* context.duck.stream(
      `WITH submissions AS (${rows}) SELECT ${rowValues(TABLE.columns)} FROM (${CURRENT_SUBMISSIONS}) ORDER BY submitted_at DESC, country, state, date`,
    );
  }
  app.get('/api/submissions', async (request, reply) =>
    sendRows(reply, parseQuery(request, ROW_PARAMETERS), async () => ({ table: TABLE, batches: current() })),
  );
}
