import { execFileSync } from 'node:child_process';
import { chownSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { connect as connectTls, TLSSocket } from 'node:tls';
import pg from 'pg';
import { openStore } from '../../../adapters/stores/postgres.ts';
import { covidSample } from '../../../pipelines/covid/sample.ts';
import { folderOf } from '../../../services/lifecycle.ts';
import { serverNamed } from '../../../services/servers/index.ts';
import { selfSigned } from '../../support/certificate.ts';
import { eventually, newProject } from '../../support/cli.ts';
import { servePublisher } from '../../support/publisher.ts';
import { SERVICES_TIMEOUT, startService, stopService, useServices } from '../../support/services.ts';
import { listen } from '../../support/stand-in.ts';
import { change, rowsOf, uniqueName } from '../../support/stores.ts';
import { allTextIn } from '../../support/temporal.ts';

const table = {
  name: 'river-levels',
  columns: { station: 'text', day: 'date', readings: 'integer', mean: 'number', seen: 'timestamp' },
  key: ['station', 'day'],
};
const row = (station, mean = 1.5) => ({
  station,
  day: '2020-02-24',
  readings: 3,
  mean,
  seen: '2020-02-24T18:00:00.000Z',
});
let env, url, schema, store;

/** Through the plain client, in the test's schema. */
async function sql(text) {
  const { hostname: host, port } = new URL(url);
  const options = `-c search_path=${schema}`;
  const client = new pg.Client({
    host,
    port,
    user: 'millrace',
    password: env.PGPASSWORD,
    database: 'postgres',
    options,
  });
  await client.connect();
  return (await client.query({ text, rowMode: 'array' }).finally(() => client.end())).rows;
}

const ping = (address, variables = env) => {
  const other = openStore(address, variables);
  return other.ping().finally(() => other.close());
};

beforeAll(async () => {
  env = await useServices('postgres');
  url = env.MILLRACE_STORES;
}, SERVICES_TIMEOUT);
beforeEach(() => {
  schema = uniqueName('test');
  store = openStore(`${url}?schema=${schema}`, env);
});
afterEach(() => store.close());

test('a result is a plain table, with real types and a primary key', async () => {
  await store.apply(table, change([row('Bath')]));
  expect(await sql("SELECT station, day + 1 = '2020-02-25', readings + 1, mean * 2, seen FROM river_levels")).toEqual([
    ['Bath', true, '4', 3, new Date('2020-02-24T18:00:00Z')],
  ]);
  expect(
    await sql(
      "SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = 'river_levels'::regclass AND contype = 'p'",
    ),
  ).toEqual([['PRIMARY KEY (station, day)']]);
});

test('a SQL client sees the old rows until the change ends', async () => {
  await store.apply(table, change([row('Bath'), row('Ely')]));
  const levels = () => sql('SELECT station, mean FROM river_levels ORDER BY 1');
  let during;
  async function* batches() {
    yield { put: [], remove: [row('Ely')] };
    yield { put: [row('Bath', 2)], remove: [] };
    yield { put: [row('York', 2)], remove: [] };
    during = await levels();
  }
  await store.apply(table, change([], [], { batches: batches() }));
  expect(during).toEqual([
    ['Bath', 1.5],
    ['Ely', 1.5],
  ]);
  expect(await levels()).toEqual([
    ['Bath', 2],
    ['York', 2],
  ]);
});

test("a user's view, grant and column survive new rows, columns, types and keys", async () => {
  await store.apply(table, change([row('Bath')]));
  await sql(
    'CREATE VIEW means AS SELECT station, mean FROM river_levels; GRANT SELECT ON river_levels TO PUBLIC; ALTER TABLE river_levels ADD note text',
  );
  const reshaped = {
    ...table,
    columns: { station: 'text', mean: 'number', readings: 'text', extra: 'integer' },
    key: ['station'],
  };
  await store.apply(reshaped, change([{ station: 'Ely', mean: 2, readings: 'many', extra: 1 }]));
  expect(await sql('SELECT * FROM means')).toEqual([['Ely', 2]]);
  expect(await sql("SELECT has_table_privilege('public', 'river_levels', 'SELECT'), note FROM river_levels")).toEqual([
    [true, null],
  ]);

  const retyped = { ...reshaped, columns: { ...reshaped.columns, mean: 'text' } };
  await expect(store.apply(retyped, change([]))).rejects.toThrow(/view \S*means depends on column "mean"/);
  await expect(
    store.apply({ ...reshaped, columns: { ...reshaped.columns, note: 'text' } }, change([])),
  ).rejects.toThrow('"note" that Millrace did not make');
  expect(await sql('SELECT * FROM means')).toEqual([['Ely', 2]]);
});

test('a table that Millrace did not make is never written or read, even in place of its own', async () => {
  await store.apply(table, change([row('Bath')]));
  await sql(
    'ALTER TABLE river_levels RENAME TO old; CREATE TABLE river_levels (LIKE old INCLUDING ALL); INSERT INTO river_levels TABLE old',
  );
  expect([await store.syncState(table), await rowsOf(store, table)]).toEqual([undefined, []]);
  await expect(store.apply(table, change([], [row('Bath')]))).rejects.toThrow('was not made by Millrace');
  expect(await sql('SELECT station FROM river_levels')).toEqual([['Bath']]);
});

test.each(['TRUNCATE river_levels', 'DROP TABLE river_levels', 'ALTER TABLE river_levels DROP mean'])(
  '%s is noticed and mended',
  async (damage) => {
    await store.apply(table, change([row('Bath')]));
    await sql(damage);
    expect(await store.syncState(table)).toBeUndefined();
    await store.apply(table, change([row('Bath')]));
    expect(await rowsOf(store, table)).toEqual([row('Bath')]);
  },
);

test("a restored dump is still Millrace's own", async () => {
  await store.apply(table, change([row('Bath')]));
  const programs = await serverNamed('postgres').install();
  const dump = execFileSync(join(programs, 'pg_dump'), ['--schema', schema, url], { env });
  await sql(`DROP SCHEMA ${schema} CASCADE`);
  execFileSync(join(programs, 'psql'), ['-v', 'ON_ERROR_STOP=1', url], { env, input: dump });
  expect(await store.syncState(table)).toBe('after');
});

test("system column names, long names and the first and last dates come back, whatever the session's settings", async () => {
  const long = 'é'.repeat(40);
  const columns = { day: 'date', xmin: 'number', xmin_: 'number', [`${long}a`]: 'text', [`${long}b`]: 'timestamp' };
  const odd = { name: 'odd', columns, key: ['day'] };
  const rows = ['0000-02-29', '0001-01-01', '9999-12-31'].map((day) => ({
    day,
    xmin: 0.1 + 0.2,
    xmin_: 2,
    [`${long}a`]: 'NULL',
    [`${long}b`]: `${day}T23:59:59.999Z`,
  }));
  const other = openStore(`${url}?schema=${schema}`, {
    ...env,
    PGOPTIONS: '-c DateStyle=German -c TimeZone=Asia/Tokyo -c extra_float_digits=0',
  });
  for (const _ of ['copied', 'updated']) {
    await other.apply(odd, change(rows));
    expect(await rowsOf(other, odd)).toEqual(rows);
  }
  await other.close();
});

test("libpq's variables fill in what the URL leaves out", async () => {
  const { hostname, port } = new URL(url);
  await ping('postgresql://', { ...env, PGHOST: hostname, PGPORT: port, PGUSER: 'millrace', PGDATABASE: 'postgres' });
  await ping(url.replace('@', `:${env.PGPASSWORD}@`), { PGPASSWORD: 'wrong', PGPORT: '1' });
  const denied = { retryable: false, message: expect.stringMatching(/^(?!.*hunter2).*access denied.*PGPASSWORD/) };
  await expect(ping(url.replace('@', ':hunter2@'))).rejects.toMatchObject(denied);
  await expect(ping(url, {})).rejects.toMatchObject(denied);
});

test('a user who may not create tables fails the ping', async () => {
  await sql(`CREATE ROLE ${schema} LOGIN PASSWORD 'secret'`);
  await expect(ping(`${url}?user=${schema}&password=secret&schema=new`)).rejects.toThrow('may not create tables');
});

const setTls = async (state) => {
  await sql(`ALTER SYSTEM SET ssl = ${state}`);
  await sql('SELECT pg_reload_conf()');
  await eventually(async () => (await sql('SHOW ssl'))[0][0] === state);
};

const inData = (name) => join(folderOf('postgres'), 'cluster', 'data', name);
const serve = async ({ key, cert }) => {
  for (const [name, bytes] of Object.entries<Buffer>({ 'server.key': key, 'server.crt': cert })) {
    writeFileSync(inData(name), bytes, { mode: 0o600 });
    chownSync(inData(name), statSync(inData('')).uid, statSync(inData('')).gid);
  }
  await setTls('off');
  await setTls('on');
};

test('sslmode means what it does in libpq', async () => {
  await setTls('off');
  await expect(ping(`${url}?sslmode=require`)).rejects.toMatchObject({
    retryable: false,
    message: expect.stringContaining('SSL'),
  });

  const [right, misnamed] = [selfSigned('IP:127.0.0.1'), selfSigned('DNS:localhost')];
  await serve(misnamed);
  await store.ping();
  expect(
    await sql(
      "SELECT bool_and(ssl) FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = 'millrace'",
    ),
  ).toEqual([[true]]);
  await ping(`${url}?sslmode=require`);
  await ping(`${url}?sslmode=verify-ca&sslrootcert=${misnamed.file}`);
  await expect(ping(`${url}?sslmode=verify-full&sslrootcert=${misnamed.file}`)).rejects.toThrow('does not match');
  await expect(ping(`${url}?sslmode=require&sslrootcert=${right.file}`)).rejects.toThrow('certificate');
  await expect(ping(url, { ...env, PGSSLMODE: 'verify-full' })).rejects.toThrow('certificate');
  await serve(right);
  await ping(`${url}?sslmode=verify-full&sslrootcert=${right.file}`);
  await setTls('off');
});

test('channel_binding=require accepts only a login that is bound to the TLS connection', async () => {
  const refused = (address, cause) =>
    expect(ping(address)).rejects.toMatchObject({ retryable: false, message: expect.stringContaining(cause) });
  const required = `${url}?sslmode=require&channel_binding=require`;
  await refused(`${url}?channel_binding=require`, 'SSL');
  await refused(`${url}?channel_binding=require&sslmode=disable`, 'does not use TLS');
  await serve(selfSigned());
  await ping(required);

  // A proxy that ends TLS with a certificate of its own, and passes all else on.
  const certificate = selfSigned();
  const proxy = await listen(
    createServer((client) =>
      client.once('data', (sslRequest) => {
        const server = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => {});
        server.write(sslRequest);
        server.once('data', (answer) => {
          client.write(answer);
          const near = new TLSSocket(client, { isServer: true, ...certificate });
          pipeline(near, connectTls({ socket: server, rejectUnauthorized: false }), near, () => server.destroy());
        });
      }),
    ),
  );
  await ping(`${url}?port=${proxy.port}&channel_binding=disable`);
  await refused(`${required}&port=${proxy.port}`, 'channel binding check failed');

  const rules = readFileSync(inData('pg_hba.conf'), 'utf8');
  const weak = { trust: 'let the user in without it', password: 'without SCRAM' };
  const lines = Object.keys(weak).map((method) => `host all ${schema}_${method} 127.0.0.1/32 ${method}\n`);
  writeFileSync(inData('pg_hba.conf'), lines.join('') + rules);
  await setTls('off');
  await setTls('on');
  for (const [method, cause] of Object.entries(weak)) {
    await sql(`CREATE ROLE ${schema}_${method} SUPERUSER LOGIN PASSWORD 'secret'`);
    const login = `user=${schema}_${method}&password=secret`;
    await ping(`${url}?${login}`);
    await refused(`${required}&${login}`, cause);
  }
  writeFileSync(inData('pg_hba.conf'), rules);
  await setTls('off');
});

test('a statement that waits too long fails, and leaves the rows as they were', async () => {
  await store.apply(table, change([row('Bath')]));
  const impatient = openStore(`${url}?schema=${schema}&timeout=1`, env);
  async function* batches() {
    yield { put: [], remove: [] };
    await expect(impatient.apply(table, change([row('Ely')]))).rejects.toMatchObject({
      retryable: true,
      message: expect.stringContaining('no answer within 1 s'),
    });
  }
  await store.apply(table, change([], [], { batches: batches() }));
  await impatient.close();
  expect(await rowsOf(store, table)).toEqual([row('Bath')]);
});

test.each([
  ['a first load', []],
  ['an update', [row('Bath')]],
])('a crash of the server during %s loses only that change', async (_, before) => {
  await store.apply(table, change(before, [], { stateAfter: 'before' }));
  async function* batches() {
    yield { put: [row('Ely')], remove: [] };
    await stopService('postgres', { kill: true });
    await startService('postgres');
    yield { put: [row('York')], remove: [] };
  }
  await expect(store.apply(table, change([], [], { batches: batches() }))).rejects.toMatchObject({ retryable: true });
  expect([await store.syncState(table), await rowsOf(store, table)]).toEqual(['before', before]);
  await store.apply(table, change([row('Ely')]));
  expect(await rowsOf(store, table)).toEqual([...before, row('Ely')]);
});

test('a row that the server refuses fails a first load, with the cause', async () => {
  const rows = Array.from({ length: 20_000 }, (_, at) => row(at ? String(at) : 'twice'));
  const load = () => store.apply(table, change([row('twice'), ...rows]));
  await expect(load()).rejects.toMatchObject({ retryable: false, message: expect.stringContaining('is duplicated') });
  expect(await store.syncState(table)).toBeUndefined();
  // A table that exists has its key, so the server fails in the middle of the COPY.
  await store.apply(table, change([]));
  await expect(load()).rejects.toMatchObject({ retryable: false, message: expect.stringContaining('duplicate key') });
  expect(await rowsOf(store, table)).toEqual([]);
});

test('a run publishes to it, and its password is shown and stored nowhere', async () => {
  const publisher = await servePublisher(covidSample({ seed: 1, days: 30 }));
  const project = newProject({ MILLRACE_STORES: `${url.replace('@', `:${env.PGPASSWORD}@`)}?schema=${schema}` });
  const outputs = [
    await project.run('run', 'covid', ...publisher.from('italy', 'global')),
    await project.attempt('doctor'),
  ];
  const rows = await project.json('show', 'continent-weekly');
  expect(await project.json('show', 'continent-weekly', '--store', 'postgres')).toEqual(rows);
  expect(await sql('SELECT count(*)::int FROM continent_weekly')).toEqual([[rows.length]]);
  expect(JSON.stringify(outputs) + allTextIn(project.home)).not.toContain(env.PGPASSWORD);
});
