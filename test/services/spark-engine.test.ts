import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { createServer } from 'node:tls';
import { inspect } from 'node:util';
import { openEngine } from '../../adapters/engines/spark.ts';
import { FolderLake } from '../../adapters/lakes/folder.ts';
import { openLake } from '../../adapters/lakes/webhdfs.ts';
import { selfSigned } from '../support/certificate.ts';
import { engineContract, engineTools } from '../support/engine-contract.ts';
import { scratchFolder } from '../support/scratch.ts';
import { SERVICES_TIMEOUT, stopService, useServices } from '../support/services.ts';

const ONE = { sql: 'SELECT 1 AS "n"', columns: { n: 'integer' } };
const engines = [];
let env;

function open({
  url = env.MILLRACE_ENGINE,
  lake = new FolderLake(join(scratchFolder(), 'the lake')),
  variables = env,
} = {}) {
  const engine = openEngine(url, lake, variables);
  engines.push(engine);
  return { engine, lake, ...engineTools(() => ({ engine, lake })) };
}

beforeAll(async () => {
  env = await useServices('spark', 'hdfs');
  if (env.SPARK_CONNECT_TOKEN) return;
  // It was up before, and asks for no token.
  await stopService('spark');
  env = await useServices('spark', 'hdfs');
}, SERVICES_TIMEOUT);

afterEach(() => Promise.all(engines.splice(0).map((engine) => engine.close())));

describe('on a folder', () => {
  engineContract(() => {
    const lake = new FolderLake(join(scratchFolder(), 'the lake'));
    return { lake, engine: openEngine(env.MILLRACE_ENGINE, lake, env) };
  });
});

test("it reads HDFS and writes there, with the lake's replication", async () => {
  const url = new URL(`${env.MILLRACE_LAKE}&replication=2`);
  url.pathname = `/tests/${randomUUID()}`;
  const { stage, run } = open({ lake: openLake(url.href) });
  const tables = { t: { columns: { n: 'integer' }, files: [await stage('SELECT range AS n FROM range(5)')] } };
  const { file, rows } = await run({ sql: 'SELECT sum(n) AS n FROM t', tables, columns: { n: 'integer' } });
  expect(rows).toEqual([['10']]);
  const status = await fetch(`http://${url.host}/webhdfs/v1${url.pathname}/${file.path}?op=GETFILESTATUS`);
  expect((await status.json()).FileStatus.replication).toBe(2);
});

test("an error is reported as Spark's, and leaves nothing in the lake", async () => {
  const { run, lake } = open();
  const failing = run({ ...ONE, sql: "SELECT raise_error('on purpose') AS n" });
  await expect(failing).rejects.toThrow(new RegExp(`^${env.MILLRACE_ENGINE}: Spark failed: .*on purpose.*$`));
  expect(await lake.list('')).toEqual([]);
});

test('a parameter without a value is named', async () => {
  await expect(open().run({ ...ONE, sql: 'SELECT :unset AS n' })).rejects.toThrow(':unset');
});

test('a Spark that sees another disk than ours is told apart from an empty result', async () => {
  const elsewhere = new FolderLake(scratchFolder());
  const lake = Object.assign(new FolderLake(scratchFolder()), { clusterUrl: (path) => elsewhere.clusterUrl(path) });
  await expect(open({ lake }).run(ONE)).rejects.toThrow('Both must see the same lake');
});

test('the token may stand in the URL, and the address leaves it out', async () => {
  const { engine } = open({ url: `${env.MILLRACE_ENGINE}/;token=${env.SPARK_CONNECT_TOKEN}`, variables: {} });
  expect(await engine.version()).toMatch(/^Spark 4/);
  expect(engine.address).toBe(env.MILLRACE_ENGINE);
});

test.each([
  ['a wrong token', { SPARK_CONNECT_TOKEN: 'hunter2' }, 'refused the token'],
  ['no token', {}, 'set SPARK_CONNECT_TOKEN'],
])('%s is not retried and not shown', async (_, variables, reason) => {
  const error = await open({ variables })
    .run(ONE)
    .catch((error) => error);
  expect(error).toMatchObject({ message: expect.stringContaining(reason), retryable: false });
  expect(inspect(error, { depth: 9 })).not.toContain('hunter2');
});

test('TLS is verified, through a proxy as Spark itself needs one', async () => {
  const certificate = selfSigned();
  const { hostname, port } = new URL(env.MILLRACE_ENGINE);
  const proxy = createServer({ ...certificate, ALPNProtocols: ['h2'] }, (socket) =>
    pipeline(socket, connect(Number(port), hostname), socket, () => {}),
  );
  await once(proxy.listen(0, '127.0.0.1').unref(), 'listening');
  const url = `sc://localhost:${proxy.address().port}/;use_ssl=true`;
  const failure = { message: expect.stringContaining('certificate'), retryable: false };
  await expect(open({ url }).engine.version()).rejects.toMatchObject(failure);
  expect((await open({ url: `${url};ca=${certificate.file}` }).run(ONE)).rows).toEqual([['1']]);
  proxy.close();
});

test('a session that the server has closed is replaced, with its settings', async () => {
  const { engine, run } = open();
  await engine.version();
  await engine.session.call('ReleaseSession', {});
  expect((await run(ONE)).rows).toEqual([['1']]);
});
