import { randomBytes } from 'node:crypto';
import { definePipeline } from '../../../index.ts';
import { newRuntime } from '../../support/runtime.ts';
import { scratchFile } from '../../support/scratch.ts';
import { SERVICES_TIMEOUT } from '../../support/services.ts';
import { change, locateStore, newTable, rowsOf } from '../../support/stores.ts';

/** Text that no server can compress. */
const noise = (length) => randomBytes(length / 2).toString('hex');

test.each([
  ['PostgreSQL', 3000, 'index row size'],
  ['Cassandra', 70_000, 'Key length'],
  ['HBase', 40_000, 'Row length'],
  ['InfluxDB 1.x', 70_000, 'max key length exceeded'],
  ['InfluxDB v2 API', 70_000, 'max key length exceeded'],
  ['DynamoDB', 3000, 'longer key'],
])(
  'a key that is too long for %s is named, and the store recovers once it is gone',
  async (name, length, cause) => {
    const location = await locateStore(name);
    const table = newTable({ place: 'text', n: 'integer' }, 1);
    const { columns, key } = table;
    const pipeline = definePipeline({
      name: 'places',
      sources: [{ name: 'feed', columns, key }],
      results: [{ name: table.name, rowsOf: 'feed' }],
    });
    const runtime = await newRuntime({
      pipelines: [pipeline],
      env: { ...location.env, MILLRACE_STORES: location.url },
    });
    const run = (rows) =>
      runtime.attempt({ pipeline: 'places', from: { feed: scratchFile('feed.csv', `place,n\nBath,1\n${rows}`) } });

    expect(await run('Ely,2\n')).toMatchObject({ state: 'succeeded' });
    const { error } = await run(`Ely,2\nLong${noise(length)},3\n`);
    expect(error).toContain(cause);
    expect(error).toContain(table.name);
    expect(error).toMatch(/(longest key is|the row) \["Long/);
    expect(await run('Ely,2\nYork,3\n')).toMatchObject({ state: 'succeeded' });
    const store = location.open();
    expect((await rowsOf(store, table).finally(() => store.close())).map(({ n }) => n)).toEqual([1, 2, 3]);
  },
  SERVICES_TIMEOUT,
);

test.each(['Cassandra', 'InfluxDB 1.x'])(
  'rows that together pass the size of a request to %s are sent in several',
  async (name) => {
    const store = (await locateStore(name)).open();
    const table = newTable({ group: 'text', id: 'integer', note: 'text' }, 2);
    const note = 'x'.repeat(300_000);
    await store.apply(table, change(Array.from({ length: 90 }, (_, id) => ({ group: 'a', id, note }))));
    const last = await rowsOf(store, table, { equals: { group: 'a', id: 89 } }).finally(() => store.close());
    expect(last.map((row) => row.note.length)).toEqual([note.length]);
  },
  SERVICES_TIMEOUT,
);
