import assert from 'node:assert';
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { finished } from 'node:stream/promises';
import { InfluxDB as InfluxClientV2 } from '@influxdata/influxdb-client';
import hbase from 'hbase';
import { InfluxDB as InfluxClientV1 } from 'influx';
import pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import type { Pipeline } from '../core/define/pipeline.ts';
import type { Result } from '../core/define/result.ts';
import { chunks, inParallel } from '../core/util/lists.ts';
import { publish } from '../core/publish/publish.ts';
import { collect, type Row } from '../core/table.ts';
import { BUILT_INS } from '../main/built-ins.ts';
import { openRuntime } from '../runtime/open.ts';
import { resolveSettings } from '../runtime/settings.ts';
import { down, environmentOf, isRunning, up } from '../services/lifecycle.ts';
import { runDirect } from '../worker/direct.ts';
import { type Benchmark, type Comparison, median, secondsOf } from './measure.ts';

const SERVERS = ['hbase', 'influxdb', 'postgres'];
// A round lasts well under a second on some servers, so a single pause of the disk would decide among a few.
const ROUNDS = 7;
// The bare clients keep as many batches in flight as the stores do.
const IN_FLIGHT = 2;
const SEED = { name: 'seed', columns: { seed: 'integer', note: 'text' } } as const;
const task = { signal: new AbortController().signal, warn: console.error };

/** A store to measure, and its baseline: the bare client filling a new table from prepared batches. */
interface Contest {
  name: string;
  url: string;
  prepare(table: string, rows: Row[]): () => Promise<void>;
  drop(table: string): Promise<unknown>;
}

function resultOf(name: string, rows: number): Result {
  return {
    name,
    inputs: ['seed'],
    columns: { place: 'text', date: 'date', cases: 'integer', mean: 'number' },
    key: ['place', 'date'],
    time: 'date',
    sql: `SELECT 'place' || (i // 1000) AS place, DATE '2020-01-01' + CAST(i % 1000 AS INT) AS date, i AS cases, i / seed AS mean
      FROM seed, range(${rows}) AS numbers(i)`,
  };
}

function hbaseContest(url: string): Contest {
  const { hostname: host, port } = new URL(url);
  const client = hbase({ host, port: Number(port) });
  const called = (start: (done: (error: Error | null) => void) => void) =>
    new Promise<void>((resolve, reject) => start((error) => (error ? reject(error) : resolve())));
  const schema = (method: string, table: string, body = '') =>
    called((done) => client.connection.makeRequest(method, `/${table}/schema`, body, done));
  const cellsOf = (row: Row) =>
    Object.entries(row).map(([name, value]) => ({
      key: `${row.place} - ${row.date}`,
      column: `d:${name}`,
      $: String(value),
    }));
  return {
    name: 'HBase',
    url,
    prepare(table, rows) {
      const batches = [...chunks(rows, 2500)].map((batch) => batch.flatMap(cellsOf));
      return async () => {
        await schema('PUT', table, '{"ColumnSchema":[{"name":"d","VERSIONS":"1"}]}');
        await inParallel(batches, IN_FLIGHT, (cells) => called((done) => client.table(table).row().put(cells, done)));
      };
    },
    drop: (table) => schema('DELETE', table),
  };
}

function influxContests(client: InfluxClientV1, env: Record<string, string>, database: string): Contest[] {
  const url = String(env.INFLUX_URL);
  const drop = (table: string) => client.dropMeasurement(table);
  const clientV2 = new InfluxClientV2({ url, token: env.INFLUX_TOKEN, timeout: 60_000 });
  const withPoints: Contest['prepare'] = (measurement, rows) => {
    const points = rows.map(({ place, date, ...fields }) => {
      return { measurement, tags: { place: String(place) }, fields, timestamp: Date.parse(String(date)) };
    });
    return () => inParallel(chunks(points, 5000), IN_FLIGHT, (batch) => client.writePoints(batch, { precision: 'ms' }));
  };
  const withLines: Contest['prepare'] = (table, rows) => {
    const lines = rows.map(
      (row) => `${table},place=${row.place} cases=${row.cases}i,mean=${row.mean} ${Date.parse(String(row.date))}`,
    );
    return () =>
      inParallel(chunks(lines, 5000), IN_FLIGHT, (batch) => {
        const writer = clientV2.getWriteApi('org', database, 'ms', {
          batchSize: 5001,
          maxRetries: 0,
          flushInterval: 0,
        });
        writer.writeRecords(batch);
        return writer.close();
      });
  };
  return [
    { name: 'InfluxDB 1.x', url: `${url.replace('http', 'influxdb')}/${database}`, prepare: withPoints, drop },
    {
      name: 'InfluxDB v2 API',
      url: `${url.replace('http', 'influxdb2')}/org/${database}/autogen`,
      prepare: withLines,
      drop,
    },
  ];
}

function postgresContest(client: pg.Client, url: string): Contest {
  return {
    name: 'PostgreSQL',
    url,
    prepare(table, rows) {
      const text = rows.map((row) => `${Object.values(row).join('\t')}\n`).join('');
      return async () => {
        await client.query(
          `CREATE TABLE ${table} (place text, date date, cases bigint, mean float8, PRIMARY KEY (place, date))`,
        );
        await finished(client.query(copyFrom(`COPY ${table} FROM STDIN`)).end(text));
      };
    },
    drop: (table) => client.query(`DROP TABLE ${table}`),
  };
}

async function compare(contest: Contest, env: object, folder: string, size: number): Promise<Comparison[]> {
  const runtime = await openRuntime(
    resolveSettings({}, { ...env, MILLRACE_HOME: join(folder, 'home'), MILLRACE_STORES: contest.url }),
    BUILT_INS,
  );
  const [embedded, handle] = runtime.stores;
  assert(embedded && handle);
  const [ours, bare] = [[], []] as [number[], number[]];
  let rewritten = 0;
  try {
    // The first round only warms up both sides and the server.
    for (let round = 0; round <= ROUNDS; round++) {
      const result = resultOf(uniqueName(), size);
      const pipeline: Pipeline = { name: result.name, sources: [SEED], results: [result] };
      const input = { pipeline: pipeline.name, from: { seed: join(folder, 'seed.csv') } };
      const { error } = await runDirect({ ...runtime, pipelines: [pipeline], stores: [embedded] }, input);
      if (error) throw new Error(error);
      const rows = await collect((await embedded.open()).read(result, {}));
      const bareTable = uniqueName();
      bare.push(await secondsOf(contest.prepare(bareTable, rows)));
      ours.push(
        await secondsOf(async () => {
          const { written } = await publish(runtime, pipeline, handle, task);
          if (written !== size) throw new Error(`${written} of ${size} rows were published.`);
        }),
      );
      rewritten += (await publish(runtime, pipeline, handle, task)).written;
      for (const table of [bareTable, pipeline.name]) await contest.drop(table);
    }
  } finally {
    await runtime.close();
  }
  return [
    {
      name: `publish ${size} rows to ${contest.name}`,
      unit: 's',
      ours: median(ours.slice(1)),
      baseline: median(bare.slice(1)),
      target: { atMost: 1.5 },
      note: 'against the bare client with ready batches',
    },
    { name: `publish them again to ${contest.name}`, unit: 'rows', ours: rewritten, target: { atMost: 0 } },
  ];
}

function uniqueName(): string {
  return `bench${randomBytes(4).toString('hex')}`;
}

export const benchmark: Benchmark = async ({ folder, quick, say }) => {
  writeFileSync(join(folder, 'seed.csv'), 'seed,note\n7,any\n');
  const stopped = SERVERS.filter((name) => !isRunning(name));
  try {
    await Promise.all(SERVERS.map((name) => up(name)));
    const env = environmentOf(SERVERS);
    const database = uniqueName();
    const { hostname: host, port } = new URL(String(env.INFLUX_URL));
    const influx = new InfluxClientV1({
      host,
      port: Number(port),
      database,
      username: env.INFLUX_USERNAME,
      password: env.INFLUX_PASSWORD,
    });
    await influx.queryRaw(`CREATE DATABASE ${database} WITH SHARD DURATION 520w NAME autogen`, { method: 'POST' });
    const postgresUrl = String(environmentOf(['postgres']).MILLRACE_STORES);
    const postgres = new pg.Client(postgresUrl.replace('@', `:${env.PGPASSWORD}@`));
    await postgres.connect();
    const comparisons: Comparison[] = [];
    for (const contest of [
      hbaseContest(String(environmentOf(['hbase']).MILLRACE_STORES)),
      ...influxContests(influx, env, database),
      postgresContest(postgres, postgresUrl),
    ]) {
      say(contest.name);
      comparisons.push(...(await compare(contest, env, folder, quick ? 5000 : 100_000)));
    }
    await Promise.all([influx.dropDatabase(database), postgres.end()]);
    return comparisons;
  } finally {
    await Promise.all(stopped.map((name) => down(name)));
  }
};
