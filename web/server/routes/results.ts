import type { FastifyInstance, FastifyRequest } from 'fastify';
import { findResult } from '../../../core/define/pipeline.ts';
import { unknownName } from '../../../core/errors.ts';
import { provenanceOf } from '../../../core/serve/provenance.ts';
import { readResult } from '../../../core/serve/results.ts';
import type { Backend } from '../backend.ts';
import { Parameters } from '../parameters.ts';
import { orNotFound, Refusal } from '../refusal.ts';
import { sendRows } from '../send-rows.ts';
import { distinctValues, type AskedRows } from '../values.ts';

type Route = { Params: { name: string; column: string } };

type Asked = AskedRows & { parameters: Parameters };

export function resultRoutes(app: FastifyInstance, { context }: Backend): void {
  const parse = (request: FastifyRequest<Route>): Asked => {
    const { pipeline, result } = orNotFound(() => findResult(context.pipelines, request.params.name));
    const [columns, options] = [Object.keys(result.columns), Object.keys(result.lookup?.options ?? {})];
    const parameters = new Parameters(request, [...columns, ...options]);
    const rows = {
      where: parameters.takeAll(columns),
      options: parameters.takeAll(options),
      since: parameters.control('since'),
      until: parameters.control('until'),
    };
    return { pipeline, result, rows, store: parameters.control('store'), parameters };
  };

  const valuesOf = distinctValues(context);

  app.get<Route>('/api/results/:name', async (request, reply) => {
    const { result, rows, store, parameters } = parse(request);
    return sendRows(reply, parameters, () => readResult(context, result.name, rows, { store }));
  });

  app.get<Route>('/api/results/:name/values/:column', async (request) => {
    const asked = parse(request);
    asked.parameters.refuseRest();
    const { column } = request.params;
    const columns = Object.keys(asked.result.columns);
    if (!columns.includes(column)) throw new Refusal(404, unknownName('column', column, columns).message);
    return valuesOf(asked, column);
  });

  app.get<Route>('/api/results/:name/provenance', async ({ params: { name } }) => {
    const { pipeline } = orNotFound(() => findResult(context.pipelines, name));
    const provenance = await provenanceOf(context, name);
    if (provenance) return provenance;
    throw new Refusal(404, `${name} has not been published yet. Run: millrace run ${pipeline.name}`);
  });
}
