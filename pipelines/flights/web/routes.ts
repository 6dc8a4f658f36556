import type { FastifyInstance } from 'fastify';
import { currentCommit, slicesOf } from '../../../core/catalog/commits.ts';
import { findResult } from '../../../core/define/pipeline.ts';
import { readResult, type Rows } from '../../../core/serve/results.ts';
import type { Row } from '../../../core/table.ts';
import type { RouteDependencies } from '../../../web/server/add-routes.ts';
import { anyText, parseQuery } from '../../../web/server/parameters.ts';
import { PastResults } from '../../../web/server/past-results.ts';
import { ROW_PARAMETERS, sendRows } from '../../../web/server/send-rows.ts';
import { carrierNames } from '../carriers.ts';
import { routeMonths } from '../summaries.ts';
import { airportNames } from './airports.ts';
import type { Names } from './api.ts';
import { shortLabel } from './labels.ts';

async function* withCities(trips: AsyncIterable<Row[]>): AsyncIterable<Row[]> {
  const names = { airports: await airportNames(), carriers: {} };
  const label = (trip: Row, column: string): string => shortLabel(names, column, String(trip[column]));
  for await (const rows of trips) {
    yield rows.map((trip) => ({
      ...trip,
      origin: label(trip, 'origin'),
      via: label(trip, 'via'),
      destination: label(trip, 'destination'),
    }));
  }
}

export function flightRoutes(app: FastifyInstance, { context }: RouteDependencies): void {
  app.get('/api/flights/names', async (): Promise<Names> => {
    const version = (await currentCommit(context.lake, 'flights'))?.results[routeMonths.name];
    const months = version ? [...slicesOf(version)].filter(([, { rows }]) => rows) : [];
    return {
      airports: await airportNames(),
      carriers: carrierNames(months.map(([month]) => Number(month.slice(0, 4)))),
    };
  });

  const past = new PastResults(context);
  app.addHook('onClose', () => past.close());
  // The server filters the trip finder's table, so it is the server that has to put the cities in.
  app.get('/api/flights/trips', async (request, reply) => {
    const { pipeline, result } = findResult(context.pipelines, 'two-leg-trips');
    const query = parseQuery(request, { asOf: anyText, ...ROW_PARAMETERS }, result.key);
    const wanted = { where: query.named };
    const send = ({ table, batches }: Rows): Promise<unknown> =>
      sendRows(reply, query, async () => ({ table, batches: withCities(batches) }));
    if (query.asOf === undefined) return send(await readResult(context, result.name, wanted));
    return past.use(pipeline, query.asOf, async (results) => send(await results.read(result, wanted)));
  });
}
