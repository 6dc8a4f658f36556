import { FolderLake } from '../adapters/lakes/folder.ts';
import type { ObjectReader } from '../core/context.ts';
import type { Engine } from '../core/contracts/engine.ts';
import type { Lake } from '../core/contracts/lake.ts';
import type { Store, Workspace } from '../core/contracts/store.ts';
import type { Stream } from '../core/contracts/stream.ts';
import { unknownName } from '../core/util/errors.ts';
import { Refused } from '../core/fetch/errors.ts';
import { localPath } from '../core/fetch/url.ts';
import { redact } from '../core/util/network.ts';

// Every adapter, by URL scheme. Each is imported only when a setting names it, so the default starts quickly.

type Env = NodeJS.ProcessEnv;
type Registry<Module> = Readonly<Record<string, () => Promise<Module>>>;

const webhdfs = () => import('../adapters/lakes/webhdfs.ts');
const s3 = () => import('../adapters/lakes/s3.ts');
const hbase = () => import('../adapters/stores/hbase.ts');
const postgres = () => import('../adapters/stores/postgres.ts');
const cassandra = () => import('../adapters/stores/cassandra.ts');
const dynamodb = () => import('../adapters/stores/dynamodb.ts');
const influx = () => import('../adapters/series/influx.ts');
const socket = () => import('../adapters/streams/socket.ts');
const kafka = () => import('../adapters/streams/kafka.ts');

export const LAKES: Registry<{ openLake(url: string, env: Env): Lake }> = { webhdfs, swebhdfs: webhdfs, s3 };

export const ENGINES: Registry<{ openEngine(url: string, lake: Lake, env: Env): Engine }> = {
  sc: () => import('../adapters/engines/spark.ts'),
};

export const STORES: Registry<{ openStore(url: string, env: Env, workspace: Workspace): Store }> = {
  folder: () => import('../adapters/stores/folder.ts'),
  postgres,
  postgresql: postgres,
  hbase,
  hbases: hbase,
  cassandra,
  cassandras: cassandra,
  dynamodb,
  dynamodbs: dynamodb,
  influxdb: influx,
  influxdbs: influx,
  influxdb2: influx,
  influxdb2s: influx,
};

export const STREAMS: Registry<{ openStream(url: string, env: Env): Stream }> = {
  kafka,
  kafkas: kafka,
  tcp: socket,
  tcps: socket,
};

export function schemeOf(url: string): string {
  return url.replace(/[^\w+].*/s, '').toLowerCase();
}

/** The loader for a URL. An unknown scheme is refused at once, with a list of the known ones. */
export function adapterFor<Module>(
  registry: Registry<Module>,
  kind: string,
  url: string,
  others: string[] = [],
): () => Promise<Module> {
  const scheme = schemeOf(url);
  const load = Object.hasOwn(registry, scheme) && url.includes('://') && registry[scheme];
  if (load) return load;
  throw unknownName(kind, url.includes('://') ? `${scheme}://` : scheme, [
    ...others,
    ...Object.keys(registry).map((each) => `${each}://…`),
  ]);
}

export async function openLake(location: string, env: Env): Promise<Lake> {
  const folder = localPath(location);
  if (folder !== undefined) return new FolderLake(folder);
  return (await adapterFor(LAKES, 'lake', location, ['a folder'])()).openLake(location, env);
}

export function objectReader(env: Env): ObjectReader {
  return {
    async read(url) {
      const body = await (await s3()).readS3Object(url, env);
      if (!body) throw new Refused(redact(url), 404, 'there is no such object');
      return body;
    },
    list: async (url) => (await (await s3()).listS3Objects(url, env)).map((object) => object.url),
  };
}
