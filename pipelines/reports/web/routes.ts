import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';
import { NotPublished, readResult } from '../../../core/serve/results.ts';
import { collect, compareValues } from '../../../core/table.ts';
import { messageOf, ServiceError } from '../../../core/util/errors.ts';
import { groupBy } from '../../../core/util/lists.ts';
import type { RouteDependencies } from '../../../web/server/add-routes.ts';
import { badParameter } from '../../../web/server/errors.ts';
import { parseQuery } from '../../../web/server/parameters.ts';
import type { Places, PlaceSeries, Report } from './api.ts';
import { knownPlaces } from './known-places.ts';

/** The store's own timeout and retries suit a publish, and would hold a reader for minutes. */
const HBASE_WAIT_MS = 2000;

/**
 * Returns a function that gives up on a read after a while. Until that read ends no other is started, so a page that
 * polls does not pile requests on a server that hangs.
 */
function impatientReader(address: string): <T>(read: () => Promise<T>) => Promise<T> {
  let overdue = 0;
  const noAnswer = (): Error =>
    new ServiceError(address, `no answer within ${HBASE_WAIT_MS / 1000} s`, { retryable: true });
  return async (read) => {
    if (overdue) throw noAnswer();
    const reading = read();
    const ended = reading.then(
      () => true,
      () => true,
    );
    if (await Promise.race([ended, sleep(HBASE_WAIT_MS, false, { ref: false })])) return reading;
    overdue++;
    void ended.then(() => overdue--);
    throw noAnswer();
  };
}

export function reportRoutes(app: FastifyInstance, { context }: RouteDependencies): void {
  const places = knownPlaces(context);
  app.get('/api/reports/places', async (): Promise<Places> =>
    [...groupBy(await places(), ({ country }) => country)]
      .map(([country, parts]) => ({ country, states: parts.map(({ state }) => state).sort(compareValues) }))
      .sort((a, b) => compareValues(a.country.toLowerCase(), b.country.toLowerCase())),
  );

  const hbase = context.stores.find(({ scheme }) => scheme.startsWith('hbase'));
  const inTime = impatientReader(hbase?.name ?? '');
  app.get('/api/reports/series', async (request): Promise<PlaceSeries> => {
    const where = parseQuery(request, {}, ['country', 'state']).named;
    if (!where.country) throw badParameter('country', 'is needed');
    const result = where.state === undefined ? 'country-daily' : 'region-daily';
    const readFrom = async (store: string): Promise<PlaceSeries> => {
      const { batches } = await readResult(context, result, { where }, { store });
      return { store, reports: (await collect(batches)) as Report[] };
    };
    if (!hbase) return readFrom('sqlite');
    return inTime(() => readFrom(hbase.name)).catch(async (error: unknown) => {
      if (!(error instanceof ServiceError || error instanceof NotPublished)) throw error;
      return { ...(await readFrom('sqlite')), trouble: messageOf(error) };
    });
  });
}
