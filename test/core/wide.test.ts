import { join } from 'node:path';
import { openStore } from '../../adapters/stores/sqlite.ts';
import { diffSource } from '../../core/serve/diff.ts';
import { readHistory } from '../../core/serve/history.ts';
import { readSource } from '../../core/serve/source-rows.ts';
import { DuckDb, scanParquet } from '../../core/sql/duckdb.ts';
import { writeColumnGroups } from '../../core/sql/parquet/write.ts';
import { range } from '../../core/util/lists.ts';
import { all, newFeed } from '../support/feed.ts';
import { readContent } from '../support/reading.ts';
import { scratchFolder } from '../support/scratch.ts';

const numbered = (count: number, type = 'number') => Object.fromEntries(range(0, count).map((at) => [`m${at}`, type]));

/** A record of an id and `count` cells, of which some are given. */
const record = (id: string, count: number, cells: Record<number, string> = {}, usual = '1'): string =>
  [id, ...range(0, count).map((at) => cells[at] ?? usual)].join();
const header = (count: number): string => ['id', ...Object.keys(numbered(count))].join();

test.each([0, 3, 50_000])('groups of columns become one Parquet file of %i rows', async (count) => {
  const scratch = scratchFolder();
  const [duck, output] = [new DuckDb(scratch), join(scratch, 'whole.parquet')];
  const groups = [
    'n, n / 4 AS quarter',
    "nullif('é' || n % 7, 'é2') AS label",
    "DATE '2020-01-01' + CAST(n AS INTEGER) AS day",
  ];
  const select = (columns: string): string => `SELECT ${columns} FROM range(${count}) numbers(n)`;
  expect(await duck.session((session) => writeColumnGroups(session, groups.map(select), { output, scratch }))).toBe(
    count,
  );
  expect(await duck.rows(`FROM ${scanParquet([output])}`)).toEqual(await duck.rows(select(groups.join())));
  await duck.close();
});

test('a bad cell, a rule or a repeated key in any group takes out the whole row', async () => {
  const width = 1100;
  const lines = [
    header(width),
    record('kept', width, { 0: '"1,234.5"', 700: '"two,\nlines"', 1099: '7%' }, '2%'),
    record('bad', width, { 300: 'first', 900: 'second' }),
    record('ruled', width, { 2: '5', 600: '5' }),
    header(width),
    record('short', 400),
    record('twice', width),
    record('twice', width, { 1099: '-' }),
  ];
  const { staged, rejects } = await readContent(
    {
      columns: { id: 'text', ...numbered(width), m700: 'text' },
      key: ['id'],
      rules: [{ when: 'm2 + M600 = 10', cause: 'too much' }],
      maxRejectedShare: 1,
    },
    `${lines.join('\n')}\n`,
  );
  expect(staged).toMatchObject([
    { id: 'kept', m0: 1234.5, m1: 2, m700: 'two,\nlines', m1098: 2, m1099: 7 },
    { id: 'twice', m0: 1, m1099: null },
  ]);
  expect(rejects.map(({ cause }) => cause)).toEqual([
    'm300: "first" is not a number',
    'too much',
    'the row has 401 fields, but the header has 1101',
    'line 9 has the same id, and the last row wins',
  ]);
});

test('periods keep their order when several queries read them', async () => {
  const days = range(0, 4500).map((day) => new Date(day * 86_400_000).toISOString().slice(0, 10));
  const lines = [['id', ...days].join(), record('b', 4500, { 2500: ':' }), record('a', 4500, { 4499: '9' })];
  const dateHeaders = { date: 'date', value: 'value', type: 'integer' };
  const { staged } = await readContent({ columns: { id: 'text' }, dateHeaders }, `${lines.join('\n')}\n`);
  expect(staged.map(({ id, date }) => `${id} ${date}`)).toEqual(
    ['b', 'a'].flatMap((id) => days.map((day) => `${id} ${day}`)),
  );
  expect([staged[2500].value, staged.at(-1).value]).toEqual([null, 9]);
});

describe('a wide source', () => {
  const width = 520;
  const columns = { id: 'text', ...numbered(width), m400: 'text' };
  const versions = [
    [record('b', width, { 400: 'Old' }), record('a', width, { 519: '2.5', 3: '' }), record('gone', width, {}, '')],
    [record('b', width, { 400: 'New' }), record('a', width, { 519: '3', 3: '4' })],
  ].map((records) => [header(width), ...records].join(' / '));

  test('is compared, searched and kept in the history', async () => {
    const feed = await newFeed({ columns, key: ['id'] });
    await feed.publish(versions[0]);
    expect(await feed.publish(versions[1])).toMatchObject({ revised: 2 });
    const changes = await all((await diffSource(feed.runtime, 'feed')).allChanges());
    expect(changes.map((row) => Object.values(row).join())).toEqual([
      'a,,m3,,4,filled',
      'a,,m519,2.5,3,revised',
      'b,,m400,Old,New,revised',
    ]);

    const ids = async (request: object) => (await all(readSource(feed.runtime, 'feed', request))).map(({ id }) => id);
    expect(await ids({})).toEqual(['a', 'b']);
    expect(await ids({ sort: 'm519', limit: 1 })).toEqual(['b']);
    expect(await ids({ search: 'new b' })).toEqual(['b']);
    expect(await (await readSource(feed.runtime, 'feed', { search: 'new' })).total()).toBe(1);
    expect(await all(readHistory(feed.runtime, 'feed'))).toMatchObject([
      { id: 'a', m3: null, m519: 2.5, ended: 'revised' },
      { id: 'a', m3: 4, m519: 3, ended: null },
      { id: 'b', m400: 'Old', ended: 'revised' },
      { id: 'b', m400: 'New', ended: null },
      { id: 'gone', m0: null, ended: 'removed' },
    ]);
  });

  test('shows whole rows that went if it has no key', async () => {
    const feed = await newFeed({ columns });
    for (const version of versions) await feed.publish(version);
    expect((await feed.diff()).map(({ old }) => old.split(', ').slice(0, 5).join())).toEqual([
      'a,1.0,1.0,1.0,',
      'b,1.0,1.0,1.0,1.0',
      'gone,,,,',
    ]);
    expect(await all(readHistory(feed.runtime, 'feed'))).toHaveLength(5);
  });
});

test('a result that is too wide is refused with the limit', async () => {
  const store = openStore(join(scratchFolder(), 'store.sqlite'));
  const table: any = { name: 'broad', columns: numbered(2001), key: ['m0'] };
  const change = { batches: (async function* () {})(), stateDuring: '', stateAfter: '' };
  await expect(store.apply(table, change)).rejects.toThrow("broad has 2,001 columns, and SQLite's limit is 2,000");
  await store.close();

  const result = { name: 'broad', inputs: ['feed'], sql: 'SELECT 1', columns: numbered(4001), key: ['m0'] };
  const feed = await newFeed({ columns: { id: 'text', m0: 'number' } }, [result]);
  expect(JSON.stringify(await feed.publish('id,m0 / a,1'))).toContain('The limit for a result is 4,000');
});
