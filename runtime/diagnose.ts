import { randomUUID } from 'node:crypto';
import { createDocument, readDocument } from '../core/catalog/documents.ts';
import { verifyLake } from '../core/retention/verify.ts';
import { messageOf } from '../core/util/errors.ts';
import { redact } from '../core/util/network.ts';
import { plural } from '../core/util/text.ts';
import { keepRows, queryRows } from '../core/transform/compute.ts';
import { schemeOf } from './adapters.ts';
import type { Runtime } from './open.ts';

export interface Probe {
  part: string;
  address: string;
  /** Returns what it found, or throws. */
  attempt(): Promise<string | void>;
  /** What to do when it fails. */
  advice: string;
}

export type Finding = { part: string; address: string; state: 'ok' | 'failed'; detail: string; advice: string | null };

const TIMEOUT_MS = 45_000;

const ADVICE: [schemes: RegExp, advice: string][] = [
  [
    /webhdfs/,
    "Start HDFS (npm run services -- up hdfs), and check that MILLRACE_LAKE has the name node's HTTP port (9870), that the data nodes' names resolve here, and that ?user= may write there.",
  ],
  [/^s3/, 'Check that the bucket exists, and the AWS region, keys and AWS_ENDPOINT_URL_S3.'],
  [
    /^hbase/,
    'Start HBase and its REST gateway (npm run services -- up hbase). The port is that of the gateway (8080), not of the master.',
  ],
  [/^influxdb2/, 'Start InfluxDB (npm run services -- up influxdb), and check the organisation and INFLUX_TOKEN.'],
  [/^influxdb/, 'Start InfluxDB (npm run services -- up influxdb), and check INFLUX_USERNAME and INFLUX_PASSWORD.'],
  [
    /^cassandra/,
    'Start Cassandra (npm run services -- up cassandra), and check ?datacenter=, CASSANDRA_USERNAME and CASSANDRA_PASSWORD.',
  ],
  [
    /^postgres/,
    'Start PostgreSQL (npm run services -- up postgres), and check PGUSER, PGPASSWORD, ?sslmode= and ?schema=.',
  ],
  [/^dynamodb/, 'Check the AWS region, keys and AWS_ENDPOINT_URL_DYNAMODB.'],
  [/^kafka/, "Start Kafka (npm run services -- up kafka), and check that the brokers' advertised names resolve here."],
  [
    /^sc$/,
    'Start Spark Connect (npm run services -- up spark), and check SPARK_CONNECT_TOKEN, and that Spark can read the lake: HDFS needs ?rpc=host:9000.',
  ],
];

function adviceFor(url: string): string {
  return (
    ADVICE.find(([schemes]) => schemes.test(schemeOf(url)))?.[1] ??
    'Check that its folder can be written, and that the disk is not full.'
  );
}

/** Each probe makes a small real request, since an open port proves little. */
export function probesOf(runtime: Runtime): Probe[] {
  const { lake, settings } = runtime;
  const inWorkFolder = async <T>(work: (folder: string) => Promise<T>): Promise<T> => {
    const folder = `work/${randomUUID()}`;
    return work(folder).finally(() => lake.remove(folder).catch(() => undefined));
  };
  const tryLake = async (folder: string): Promise<string> => {
    await readDocument(lake, 'millrace.json');
    await createDocument(lake, `${folder}/probe.json`, {});
    await readDocument(lake, `${folder}/probe.json`);
    return 'written and read';
  };
  const tryEngine = async (folder: string): Promise<string> => {
    const version = await (await runtime.engine()).version();
    if (settings.engine === 'duckdb') return version;
    const columns = { n: 'integer' } as const;
    const files = [await keepRows(runtime, [{ n: 1 }], columns, `${folder}/probe.parquet`)];
    await queryRows(runtime, {
      sql: 'SELECT n FROM probe',
      parameters: {},
      tables: { probe: { columns, files } },
      columns,
    });
    return `${version}, reads and writes the lake`;
  };
  return [
    { part: 'lake', address: lake.address, attempt: () => inWorkFolder(tryLake), advice: adviceFor(settings.lake) },
    {
      part: 'engine',
      address: redact(settings.engine),
      attempt: () => inWorkFolder(tryEngine),
      advice: adviceFor(settings.engine),
    },
    ...runtime.stores.map((store) => ({
      part: 'store',
      address: store.name,
      attempt: async () => (await store.open()).ping(),
      advice: adviceFor(store.scheme),
    })),
    {
      part: 'stream',
      address: settings.stream ? redact(settings.stream).replace(/\?.*/, '') : 'embedded',
      attempt: async () => (await runtime.stream()).ping(),
      advice: adviceFor(settings.stream ?? ''),
    },
  ];
}

export async function examine({ part, address, advice, ...probe }: Probe): Promise<Finding> {
  const timeout = new Promise<never>((_, reject) =>
    setTimeout(() => reject(new Error(`no answer in ${TIMEOUT_MS / 1000} s`)), TIMEOUT_MS).unref(),
  );
  try {
    const detail = (await Promise.race([probe.attempt(), timeout])) ?? 'answers';
    return { part, address, state: 'ok', detail, advice: null };
  } catch (error) {
    return { part, address, state: 'failed', detail: messageOf(error), advice };
  }
}

/** A finding for each damaged file of the lake, or one that says that there is none. It takes as long as it needs. */
export async function examineLakeFiles(runtime: Runtime): Promise<Finding[]> {
  const { checked, damaged } = await verifyLake(runtime);
  const part = 'lake files';
  const detail = `${plural(checked, 'file')} read, and none is damaged`;
  if (!damaged.length) return [{ part, address: runtime.lake.address, state: 'ok', detail, advice: null }];
  return damaged.map(({ path, problem, remedy }) => ({
    part,
    address: path,
    state: 'failed',
    detail: problem,
    advice: remedy,
  }));
}
