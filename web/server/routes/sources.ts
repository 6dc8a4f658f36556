import type { FastifyInstance, FastifyRequest } from 'fastify';
import { releaseJournal } from '../../../core/catalog/releases.ts';
import { findSource } from '../../../core/define/pipeline.ts';
import { type Diff, diffSource } from '../../../core/serve/diff.ts';
import { movedRows } from '../../../core/serve/moved-rows.ts';
import { NotPublished, type Rows } from '../../../core/serve/results.ts';
import { readFalls, readRejects, readSnapshots } from '../../../core/serve/sources.ts';
import { collect, oneBatch, type Row, type Table } from '../../../core/table.ts';
import type { DiffSummary } from '../../api.ts';
import type { Backend } from '../backend.ts';
import { Parameters } from '../parameters.ts';
import { recentAnswers } from '../recent.ts';
import { orNotFound } from '../refusal.ts';
import { sendRows } from '../send-rows.ts';

type Route = { Params: { name: string } };

/** The readable versions of the files that have more than one, each hash once. */
function comparable(versions: readonly Row[]): Row[] {
  const byFile = new Map<unknown, Map<unknown, Row>>();
  for (const version of versions.filter(({ state }) => state === 'kept')) {
    const ofFile = byFile.get(version.partition) ?? new Map<unknown, Row>();
    if (!ofFile.has(version.hash)) byFile.set(version.partition, ofFile.set(version.hash, version));
  }
  return [...byFile.values()].flatMap((ofFile) => (ofFile.size > 1 ? [...ofFile.values()] : []));
}

export function sourceRoutes(app: FastifyInstance, { context }: Backend): void {
  const parse = (request: FastifyRequest<Route>): { name: string; pipeline: string; parameters: Parameters } => {
    const { source, pipeline } = orNotFound(() => findSource(context.pipelines, request.params.name));
    return { name: source.name, pipeline: pipeline.name, parameters: new Parameters(request) };
  };
  const diffOf = (name: string, parameters: Parameters): (() => Promise<Diff>) => {
    const { old, new: newer } = parameters.takeAll(['old', 'new']);
    return () => diffSource(context, name, old, newer);
  };
  const rememberMoved = recentAnswers<{ table: Table; rows: Row[] }>(4);

  app.get<Route>('/api/sources/:name/versions', async (request, reply) => {
    const { name, parameters } = parse(request);
    const onlyComparable = parameters.oneOf('comparable', ['true', 'false']) === 'true';
    return sendRows(reply, parameters, async () => {
      const { table, batches } = await readSnapshots(context, name).catch((error: unknown): Rows => {
        if (!(error instanceof NotPublished)) throw error;
        return { table: { name, columns: { hash: 'text' }, key: [] }, batches: oneBatch([]) };
      });
      const newestFirst = (await collect(batches)).reverse();
      return { table, batches: oneBatch(onlyComparable ? comparable(newestFirst) : newestFirst) };
    });
  });

  app.get<Route>('/api/sources/:name/rejects', async (request, reply) => {
    const { name, parameters } = parse(request);
    const version = parameters.take('version');
    return sendRows(reply, parameters, () => readRejects(context, name, version));
  });

  app.get<Route>('/api/sources/:name/falls', async (request, reply) => {
    const { name, parameters } = parse(request);
    return sendRows(reply, parameters, () => readFalls(context, name));
  });

  app.get<Route>('/api/sources/:name/diff', async (request): Promise<DiffSummary> => {
    const { name, parameters } = parse(request);
    const diff = diffOf(name, parameters);
    parameters.refuseRest();
    const { before, after, columnsAdded, columnsRemoved } = await diff();
    return { old: before.version.hash, new: after.version.hash, columnsAdded, columnsRemoved };
  });

  app.get<Route>('/api/sources/:name/diff/values', async (request, reply) => {
    const { name, parameters } = parse(request);
    const diff = diffOf(name, parameters);
    return sendRows(reply, parameters, async () => (await diff()).revisions());
  });

  app.get<Route>('/api/sources/:name/diff/moved', async (request, reply) => {
    const { name, pipeline, parameters } = parse(request);
    const diff = diffOf(name, parameters);
    return sendRows(reply, parameters, async () => {
      const [found, release] = await Promise.all([diff(), releaseJournal(context.lake, pipeline).lastNumber()]);
      // Finding them builds the results twice, which turning a page should not repeat.
      const { table, rows } = await rememberMoved(
        [name, found.before.version, found.after.version, release],
        async () => {
          const moved = await movedRows(context, name, found);
          return { table: moved.table, rows: await collect(moved.batches) };
        },
      );
      return { table, batches: oneBatch(rows) };
    });
  });
}
