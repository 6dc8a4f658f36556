import { isDeepStrictEqual } from 'node:util';
import type { FastifyInstance } from 'fastify';
import { currentCommit, type Commit } from '../../../core/catalog/commits.ts';
import type { RunRecord } from '../../../core/catalog/run-record.ts';
import { listRuns } from '../../../core/catalog/runs.ts';
import {
  definitionOf,
  listedResults,
  type LoadedPipeline,
  namesOf,
  offeredPipelines,
  type Pipeline,
  shadowedError,
} from '../../../core/define/pipeline.ts';
import type { Result } from '../../../core/define/result.ts';
import { sourceTable } from '../../../core/serve/source-rows.ts';
import type { Table } from '../../../core/table.ts';
import { messageOf } from '../../../core/util/errors.ts';
import { fingerprint } from '../../../core/util/hash.ts';
import { listedPipelines } from '../../../runtime/listed.ts';
import type { Catalog, PipelineInfo, PipelineStatus, ResultInfo } from '../../api.ts';
import type { ProjectCatalog, ProjectStatus } from '../../project-api.ts';
import type { RouteDependencies } from '../add-routes.ts';

function resultInfo(
  { name, title, description, columns, key, time, lookup }: Result,
  sources: readonly Table[],
): ResultInfo {
  const mirrorsSource = sources.some((source) => isDeepStrictEqual(source.columns, columns));
  return { name, title, description, columns, key, time, mirrorsSource, options: { ...lookup?.options } };
}

function pipelineInfo(pipeline: LoadedPipeline, runnable: boolean, sample: boolean): PipelineInfo {
  const { name, title, description, file, panels = [] } = pipeline;
  const sources = pipeline.sources.map((source) => ({
    ...sourceTable(source),
    title: source.title,
    // Made-up numbers are not the publisher's.
    credit: sample ? undefined : source.credit,
    partitioned: Boolean(source.partitions),
    hasTotals: Boolean(source.totals?.length),
    totals: source.totals ?? [],
    date: source.date,
    mainColumn: source.dateHeaders?.value ?? source.totals?.[0],
  }));
  const results = listedResults(pipeline).map((result) => resultInfo(result, sources));
  return { name, title, description, sources, results, panels, runnable, builtIn: !file };
}

function published(pipeline: Pipeline, { at, run, asOf, results, sources }: Commit): PipelineStatus['published'] {
  const rows = listedResults(pipeline).flatMap(({ name }) =>
    results[name] ? [[name, results[name].rows] as const] : [],
  );
  const hashes = Object.entries(sources).map(([name, { hash }]) => [name, hash] as const);
  return { at, run, asOf, rows: Object.fromEntries(rows), hashes: Object.fromEntries(hashes) };
}

function shadowedNames(pipelines: readonly LoadedPipeline[]): Catalog['shadowed'] {
  return pipelines
    .flatMap(({ shadows = [] }) => shadows)
    .flatMap(({ pipeline }) => namesOf([pipeline, ...pipeline.sources, ...pipeline.results]))
    .map((name) => ({ name, message: messageOf(shadowedError(pipelines, name)) }));
}

/** `all=true` adds the pipelines that are not listed, since their pages still work by name. */
type Route = { Querystring: { all?: string } };

export function catalogRoutes(app: FastifyInstance, { context, runs, notices }: RouteDependencies): void {
  const edition = fingerprint(
    context.pipelines.map((each) => [each.name, definitionOf(context, each.name), runs.canRun(each)]),
  );
  const statusOf = async (pipeline: Pipeline, active: readonly RunRecord[]): Promise<PipelineStatus> => {
    const [last] = await listRuns(context.lake, { pipeline: pipeline.name, limit: 1 });
    const commit = await currentCommit(context.lake, pipeline.name);
    return {
      published: commit && published(pipeline, commit),
      lastRun: last && { id: last.id, state: last.state, milliseconds: last.milliseconds },
      running: active.find((run) => run.pipeline === pipeline.name && run.id !== last?.id)?.id,
    };
  };

  app.get<Route>('/api/catalog', async ({ query }): Promise<ProjectCatalog> => {
    const all = query.all === 'true';
    // The definitions are still served while the lake is down.
    const shown = all
      ? context.pipelines
      : await listedPipelines(context).catch(() => offeredPipelines(context.pipelines));
    return {
      pipelines: shown.map((pipeline) => pipelineInfo(pipeline, runs.canRun(pipeline), context.sample)),
      shadowed: all ? shadowedNames(context.pipelines) : undefined,
      edition,
      temporalUi: await runs.uiUrl(),
    };
  });

  app.get<Route>('/api/status', async ({ query }): Promise<ProjectStatus> => {
    const [active, listed] = await Promise.all([runs.active(), listedPipelines(context)]);
    const entries = (query.all === 'true' ? context.pipelines : listed).map(
      async (pipeline) =>
        [pipeline.name, { listed: listed.includes(pipeline), ...(await statusOf(pipeline, active)) }] as const,
    );
    const pipelines = Object.fromEntries(await Promise.all(entries));
    return { sample: context.sample, pipelines, edition, notices: notices() };
  });
}
