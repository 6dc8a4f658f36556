import { createReadStream } from 'node:fs';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { findSource } from '../../../core/define/pipeline.ts';
import { advanceHistory, historyOf, pendingHistory } from '../../../core/history/history.ts';
import { acceptVersion, waitingAmong } from '../../../core/ingest/accept.ts';
import { readKeyHistory } from '../../../core/serve/history-key.ts';
import { readVintages } from '../../../core/serve/history-vintages.ts';
import { historyTable, isQuickToRead, readHistory, requireHistory } from '../../../core/serve/history.ts';
import { valuesInLake } from '../../../core/serve/lake-rows.ts';
import { filterOf } from '../../../core/serve/request.ts';
import { revisionColumns } from '../../../core/serve/revision-terms.ts';
import { readRevisions, type Revisions } from '../../../core/serve/revisions.ts';
import { sourceTable } from '../../../core/serve/source-rows.ts';
import { findVersion, rawVersion } from '../../../core/serve/sources.ts';
import { messageOf, unknownName } from '../../../core/util/errors.ts';
import { versionsOf } from '../../../core/versions/stored.ts';
import type {
  Accepted,
  BuildProgress,
  HeldVersion,
  KeyState,
  RevisionSummary,
  Timeline,
  Vintages,
} from '../../history-api.ts';
import type { RouteDependencies } from '../add-routes.ts';
import { badParameter, HttpError, orNotFound } from '../errors.ts';
import { WEB_LIMITS } from '../limits.ts';
import { anyText, parseQuery, wholeNumber, type Named } from '../parameters.ts';
import { ROW_PARAMETERS, sendPagedRows, sendRows } from '../send-rows.ts';

type Route = { Params: { name: string; column: string; hash: string } };

const DATES = { since: anyText, until: anyText, asOf: anyText };
const REVISIONS = { column: anyText, within: anyText, ...DATES };
const MOST_VINTAGES = 200;

function shareOf(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d*\.?\d+$/.test(text)) return Number(text);
  throw badParameter('within', `takes a share of 0 or more, such as 0.2, but got "${text}"`);
}

export function historyRoutes(app: FastifyInstance, { context, runs }: RouteDependencies): void {
  const find = ({ params }: FastifyRequest<Route>): ReturnType<typeof findSource> =>
    orNotFound(() => findSource(context.pipelines, params.name));

  app.get<Route>('/api/sources/:name/timeline', async (request): Promise<Timeline> => {
    const { source } = find(request);
    parseQuery(request, {});
    const pending = await pendingHistory(context, source);
    if (!isQuickToRead(pending)) return { pending };
    return { versions: (await historyOf(context, source)).versions };
  });

  app.post<Route>('/api/sources/:name/history/build', (request): Promise<BuildProgress> =>
    advanceHistory(context, find(request).source),
  );

  app.get<Route>('/api/sources/:name/history', async (request, reply) => {
    const { source } = find(request);
    const table = historyTable(source);
    const query = parseQuery(request, { ...DATES, ...ROW_PARAMETERS }, Object.keys(table.columns));
    return sendPagedRows(reply, query, table, () =>
      readHistory(context, source.name, { ...query, where: query.named }),
    );
  });

  app.get<Route>('/api/sources/:name/history/key', async (request): Promise<KeyState[]> => {
    const { name, columns } = sourceTable(find(request).source);
    return readKeyHistory(context, name, parseQuery(request, {}, Object.keys(columns)).named);
  });

  app.get<Route>('/api/sources/:name/values/:column', async (request) => {
    const { source } = find(request);
    const table = historyTable(source);
    const columns = Object.keys(table.columns);
    const { column } = request.params;
    if (!columns.includes(column)) throw new HttpError(404, unknownName('column', column, columns).message);
    const query = parseQuery(request, DATES, columns);
    const filter = filterOf(table, { ...query, where: query.named });
    const { relation } = await requireHistory(context, source.name, query.asOf);
    return valuesInLake(context, relation, { column, filter, most: WEB_LIMITS.distinctValues });
  });

  app.get<Route>('/api/sources/:name/vintages', async (request): Promise<Vintages> => {
    const { name, key } = sourceTable(find(request).source);
    const query = parseQuery(request, { column: anyText, count: wholeNumber(1, MOST_VINTAGES), ...DATES }, key);
    return readVintages(context, name, { ...query, where: query.named });
  });

  const revisionsOf = (
    name: string,
    query: { [Name in keyof typeof REVISIONS]?: string } & Named,
  ): Promise<Revisions> =>
    readRevisions(context, name, { ...query, within: shareOf(query.within), where: query.named });

  app.get<Route>('/api/sources/:name/revisions', async (request, reply) => {
    const { source } = find(request);
    const query = parseQuery(request, { ...REVISIONS, ...ROW_PARAMETERS }, revisionColumns(source));
    return sendRows(reply, query, async () => (await revisionsOf(source.name, query)).rows());
  });

  app.get<Route>('/api/sources/:name/revisions/summary', async (request): Promise<RevisionSummary> => {
    const { source } = find(request);
    return (await revisionsOf(source.name, parseQuery(request, REVISIONS, revisionColumns(source)))).summary();
  });

  app.get<Route>('/api/sources/:name/versions/:hash/raw', async (request, reply) => {
    const { path, size, fileName } = await rawVersion(context, find(request).source.name, request.params.hash);
    // The bytes and the name are a publisher's, so a browser must only save them.
    return reply
      .type('application/octet-stream')
      .header('content-disposition', `attachment; filename="${fileName.replace(/[^\w.-]+/g, '_')}"`)
      .header('x-content-type-options', 'nosniff')
      .header('content-length', size)
      .send(createReadStream(path));
  });

  app.get<Route>('/api/sources/:name/held', async (request): Promise<HeldVersion[]> => {
    const { name } = find(request).source;
    parseQuery(request, {});
    return waitingAmong(await versionsOf(context.lake, name)).map(({ part, record }) => {
      const { partition, hash, size, url, fetchedAt: time } = part.version;
      return { partition, hash, size, url, time, reason: record.error ?? '' };
    });
  });

  app.post<Route>('/api/sources/:name/versions/:hash/accept', async (request): Promise<Accepted> => {
    const { pipeline, source } = find(request);
    const { hash } = (await findVersion(context, source.name, request.params.hash)).part.version;
    await acceptVersion(context, source, hash);
    // The version stays accepted if no run can start now. The next one publishes it.
    return runs.start(pipeline, { stored: true }).then(
      (run) => ({ hash, run }),
      (error: unknown) => ({ hash, notPublished: messageOf(error) }),
    );
  });
}
