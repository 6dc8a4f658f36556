import { once } from 'node:events';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { continentOf, pointOf, type CountryAt, type Place } from '../../../analytics/geocoding/index.ts';
import type { Task } from '../../../core/context.ts';
import { countRows } from '../../../core/sql/duckdb.ts';
import { groupBy } from '../../../core/util/lists.ts';
import { PACKAGE_ROOT } from '../../../core/util/version.ts';
import { adapterFor, ENGINES, schemeOf } from '../../../runtime/adapters.ts';
import type { Runtime } from '../../../runtime/open.ts';
import type { Measurement } from '../measurements.ts';
import type { ClusteringJob } from './clustering-thread.ts';
import { preparedPath, type Prepared } from './prepare.ts';
import { fact, inWorkspace, saveMeasurements, readSaved, timed } from './workspace.ts';

/** A public service is asked about this many points, once. */
const REST_POINTS = 5;

/** On a thread of its own, since a million points would hold up heartbeats and the web app for seconds. */
async function onThread(job: ClusteringJob, { signal }: Task): Promise<Measurement[]> {
  const thread = new Worker(join(PACKAGE_ROOT, 'dist/pipelines/bench/activities/clustering-thread.js'), {
    workerData: job,
  });
  // After an abort, `once` no longer listens, and an unhandled error from the thread would crash the worker.
  thread.on('error', () => undefined);
  try {
    return ((await once(thread, 'message', { signal })) as [Measurement[]])[0];
  } finally {
    await thread.terminate();
  }
}

function preparedRows<T>(runtime: Runtime, run: string, result: string, order: string): Promise<T[]> {
  return inWorkspace(runtime, run, async ({ lake, files, duck }) => {
    const { rows } = await readSaved<Prepared>(lake, preparedPath(result));
    return duck.rows<T>(`SELECT * FROM (${await files.select(rows)}) ORDER BY ${order}`);
  });
}

export async function measureMonths(
  runtime: Runtime,
  { run, k, seeds }: { run: string; k: number; seeds: number },
  task: Task,
): Promise<object> {
  const rows = await preparedRows<{ month: string; slope: number }>(runtime, run, 'trend-clusters', 'month, rank');
  const months = groupBy(rows, ({ month }) => month);
  const sets = [...months].map(([subject, places]) => ({ subject, values: places.map(({ slope }) => slope) }));
  await saveMeasurements(runtime, run, 'months', await onThread({ suite: 'months', sets, k, seeds }, task));
  return {};
}

export async function measurePoints(
  runtime: Runtime,
  { run, k, points, repeats }: { run: string; k: number; points: number; repeats: number },
  task: Task,
): Promise<object> {
  const sets = [{ subject: String(points), values: points }];
  const measured = await onThread({ suite: 'scaling', sets, k, seeds: repeats }, task);
  await saveMeasurements(runtime, run, `points-${points}`, measured);
  return {};
}

export async function measureQuery(
  runtime: Runtime,
  input: { run: string; result: string; engine: string; repeats: number },
  { signal }: Task,
): Promise<object> {
  const { engine: url, env } = runtime.settings;
  return inWorkspace(runtime, input.run, async (workspace) => {
    const { lake, files, duck } = workspace;
    const { query } = await readSaved<Prepared>(lake, preparedPath(input.result));
    const engine =
      input.engine === 'duckdb'
        ? await workspace.engine()
        : (await adapterFor(ENGINES, 'engine', url)()).openEngine(url, lake, env);
    try {
      const measured: Measurement[] = [];
      for (let run = 0; run <= input.repeats; run++) {
        const folder = `timed/${crypto.randomUUID()}`;
        const { milliseconds, outcome } = await timed(() => engine.run(query, `${folder}/rows`, signal));
        const written = await files.select({ columns: query.columns, files: [outcome] });
        const size = await countRows(duck, written);
        await lake.remove(folder);
        measured.push({ suite: 'queries', subject: input.result, method: input.engine, run, milliseconds, size });
      }
      measured.push(fact(`engine ${input.engine}`, await engine.version()));
      await saveMeasurements(runtime, input.run, `query-${input.result}-${input.engine}`, measured);
      return {};
    } finally {
      await engine.close();
    }
  });
}

export async function measureGeocoding(
  runtime: Runtime,
  { run, repeats }: { run: string; repeats: number },
  { signal }: Task,
): Promise<object> {
  const places = await preparedRows<Place>(runtime, run, 'place-continents', 'country, province');
  const points = places.map(pointOf).filter((point) => point !== undefined);
  const measured: Measurement[] = [];

  async function measure(subject: string, locate: CountryAt, asked: typeof points, times: number): Promise<void> {
    for (let repeat = 1; repeat <= times && asked.length; repeat++) {
      let found = 0;
      const { milliseconds } = await timed(async () => {
        for (const point of asked) {
          signal?.throwIfAborted();
          if (await locate(...point)) found++;
        }
      });
      measured.push({ suite: 'geocoding', subject, run: repeat, size: asked.length, milliseconds, found });
    }
  }

  const byPolygons: CountryAt = async (longitude, latitude) => {
    const continent = await continentOf({ country: '', longitude, latitude });
    return continent === 'Unknown' ? undefined : continent;
  };
  // This loads the polygons, which no repeat should pay for.
  await byPolygons(0, 0);
  await measure('polygons', byPolygons, points, repeats);

  const { geocoder: url, offline, env } = runtime.settings;
  if (url) {
    const { restGeocoder } = await import('../../../analytics/geocoding/rest.ts');
    await runtime.files.withScratch(async (folder) => {
      const service = restGeocoder({ url, cacheFile: join(folder, 'cache.json'), offline, env });
      const name = schemeOf(url).replace('+http', '');
      await measure(name, service, points.slice(0, REST_POINTS), 1);
      await measure(`${name}, cached`, service, points.slice(0, REST_POINTS), repeats);
    });
  }
  await saveMeasurements(runtime, run, 'geocoding', measured);
  return {};
}
