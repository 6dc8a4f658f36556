import { utimesSync } from 'node:fs';
import { prune } from '../../core/retention/prune.ts';
import { newFeed } from '../support/feed.ts';

const columns = { id: 'text', day: 'date', mag: 'number' };
const QUAKES = { columns, key: ['id'], date: 'day', rolling: true };
const COUNT = {
  name: 'count',
  inputs: ['feed'],
  sql: "SELECT 'all' AS ids, count(*) AS quakes FROM feed",
  columns: { ids: 'text', quakes: 'integer' },
  key: ['ids'],
};
/** A window from rows such as `a1:5`, which is the id `a` on 1 January with the magnitude 5. */
const windowOf = (rows) =>
  ['id,day,mag,depth', ...rows.split(' ').map((row) => row.replace(/(.)(.):(.+)/, '$1,2024-01-0$2,$3,10'))].join(' / ');
// `a` and `b` leave, `b` on the new first day. `d` is withdrawn and `c` revised. Then `a` returns revised, without `b`.
const WINDOWS = ['a1:1 b2:2 c2:3 d3:4', 'c2:5 e4:6', 'e4:6 f5:7', 'a1:9 c2:5 e4:6 f5:7'];
const magnitudes = async (feed) => (await feed.rows()).map((row) => row.replace(/,.*?,/, '')).join(' ');

async function start(count, definition = QUAKES) {
  const feed = await newFeed(definition, [COUNT]);
  const runs = [];
  for (const rows of WINDOWS.slice(0, count)) runs.push(await feed.publish(windowOf(rows)));
  return { ...feed, runs, count: async () => (await feed.runtime.rows('count'))[0].quakes };
}

test('rows that leave the window stay, and only what is withdrawn or changed is a revision', async () => {
  const feed = await start(4);
  expect(await magnitudes(feed)).toBe('a9 c5 e6 f7');
  // A removed row counts once for each of its values.
  expect(feed.runs.map(({ revised }) => revised)).toEqual([0, 3, 0, 3]);
  const [first, second, third] = feed.runs.map(({ hash }) => hash);
  expect(await feed.diff(second, third)).toEqual([]);
  expect((await feed.diff(first, third)).map(({ key }) => key)).toEqual(['c', 'd', 'd']);
  expect(await feed.diff()).toMatchObject([{ key: 'a', old: '1', new: '9' }, { key: 'b' }, { key: 'b' }]);

  expect(await feed.count()).toBe(4);
  await feed.attempt({ asOf: third });
  expect(await feed.count()).toBe(5);
});

test('an edit reads every version again, also the one that makes the source rolling', async () => {
  const feed = await start(3, { ...QUAKES, rolling: false });
  feed.edit({ rolling: true, columns: { ...columns, depth: 'integer' } });
  await feed.publish();
  expect(await magnitudes(feed)).toBe('a1,10 b2,10 c5,10 e6,10 f7,10');
  expect(await feed.count()).toBe(5);
});

test('a version that was refused adds its rows and revisions once it can be read', async () => {
  const feed = await start(1);
  await feed.publish(windowOf(WINDOWS[1]).replace('mag', 'size'));
  feed.edit({ columns: { ...columns, mag: { type: 'number', from: ['mag', 'size'] } } });
  expect((await feed.publish()).revised).toBe(3);
  expect(await magnitudes(feed)).toBe('a1 b2 c5 e6');
});

test('a hint takes back the rows of the wrong reading', async () => {
  const feed = await newFeed({ ...QUAKES, columns: { day: { type: 'date', dateOrder: 'mdy' } }, key: ['day'] });
  await feed.publish('day / 01/02/2024');
  await feed.publish(undefined, { options: { 'date-order': 'dmy' } });
  expect(await feed.rows()).toEqual(['2024-02-01']);
});

test('prune frees versions and loses no row, whatever is edited later', async () => {
  const feed = await start(3);
  const { lake } = feed.runtime;
  expect((await prune(feed.runtime, new Date(), false)).versions).toHaveLength(2);
  expect(await lake.list('raw')).toHaveLength(1);
  expect(await magnitudes(feed)).toBe('a1 b2 c5 e6 f7');

  feed.edit({ columns: { ...columns, depth: 'integer' } });
  expect((await feed.publish()).warnings).toEqual([expect.stringContaining('lack values of depth')]);
  for (const rows of ['f5:7 g6:8', 'g6:8', 'g6:8 h7:1']) {
    for (const { path } of await lake.list('history')) utimesSync(lake.localPath(path), 0, 0);
    await feed.publish(windowOf(rows));
  }
  expect((await lake.list('history/feed/rolled')).filter(({ path }) => path.endsWith('.json'))).toHaveLength(3);
  await prune(feed.runtime, new Date(), false);
  feed.edit({ columns });
  expect(await magnitudes(feed)).toBe('a1 b2 c5 e6 f7 g8 h1');

  expect((await feed.attempt({ asOf: feed.runs[0].hash })).error).toContain('pruned');
});

test('a new key that older rows lack is refused', async () => {
  const feed = await start(2);
  feed.edit({ columns: { ...columns, code: 'integer' }, key: ['code'] });
  expect((await feed.publish('code,id,day,mag / 1,f,2024-01-05,7')).error).toContain('older versions have no "code"');
});
