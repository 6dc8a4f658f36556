import { describeUnusual } from '../../core/compare/counts.ts';
import { historyOf } from '../../core/history/history.ts';
import { acceptVersion } from '../../core/ingest/accept.ts';
import { newFeed } from '../support/feed.ts';
import { day, historyLines, importDays } from '../support/history.ts';
import { fileText } from '../support/text.ts';

async function imported(definition, texts) {
  const feed = await newFeed(definition);
  await importDays(
    feed.runtime,
    texts.map((text, at) => [at + 1, fileText(text)]),
  );
  return feed;
}

describe('versions that are read together give what each gives alone', () => {
  test('a date that only a later version could settle is still refused', async () => {
    const texts = ['day / 01/02/2024', 'day / 13/01/2024', 'day / 13/01/2024 / 14/01/2024'].map((text) =>
      text.replace('day', 'day,n').replaceAll('2024', '2024,1'),
    );
    const { runtime } = await imported({ columns: { day: 'date', n: 'integer' }, key: ['day'] }, texts);
    expect(await historyLines(runtime)).toEqual(['2024-01-13,1 1-', '2024-01-14,1 2-']);
    expect((await historyOf(runtime, runtime.pipelines[0].sources[0])).versions[0].error).toContain('two ways');
  });

  test('notes, bad rows and repeated keys', async () => {
    const { runtime } = await imported({ columns: { area: 'text', n: 'integer' }, key: ['area'] }, [
      'area,n / N,1 / Source: Census Office,',
      'area,n / N,2 / S,x / E,1',
      'area,n / N,2 / E,1 / E,7',
      'area,n / E,7 / N,2 / E,1',
      'area,n / W,1 / W,2 / W,3',
    ]);
    expect(await historyLines(runtime)).toEqual([
      'E,1 1-2 revised',
      'E,1 3-',
      'E,7 2-3 revised',
      'N,1 0-1 revised',
      'N,2 1-',
    ]);
  });

  test('JSON with a renamed field, and a value from outside the records', async () => {
    const columns = {
      id: 'text',
      name: { type: 'text', from: ['name', 'title'] },
      unit: { type: 'text', optional: true },
    };
    const document = (unit, record) => JSON.stringify({ unit, items: [{ id: 'a', ...record }] });
    const { runtime } = await imported({ table: 'items', columns, key: ['id'] }, [
      ...['x', 'y'].map((name) => document(undefined, { name })),
      ...['y', 'z'].map((title) => document(undefined, { title })),
      ...['kg', 't'].map((unit) => document(unit, { title: 'z' })),
    ]);
    expect(await historyLines(runtime)).toEqual([
      'a,x, 0-1 revised',
      'a,y, 1-3 revised',
      'a,z, 3-4 revised',
      'a,z,kg 4-5 revised',
      'a,z,t 5-',
    ]);
  });
});

test('an edit rebuilds the history from the stored bytes, and a past history lacks what came later', async () => {
  const feed = await imported({ columns: { id: 'text', ended: 'integer' }, key: ['id'] }, [
    'id,ended / a,1',
    'id,done / a,2',
    'id,ended / a,3',
  ]);
  expect(await historyLines(feed.runtime)).toEqual(['a,1 0-2 revised', 'a,3 2-']);
  feed.edit({ columns: { id: 'text', ended: { type: 'integer', from: ['ended', 'done'] } } });
  expect(await historyLines(feed.runtime)).toEqual(['a,1 0-1 revised', 'a,2 1-2 revised', 'a,3 2-']);
  expect(await historyLines(feed.runtime, undefined, { until: day(2) })).toEqual(['a,1 0-1 revised', 'a,2 1-']);
});

test('a partition of many files has rows that stay while files are added, and that go when one is replaced', async () => {
  const partitions = { of: (name) => name[0], multiFile: { name: (name) => name } };
  const { runtime, publisher, attempt } = await newFeed({
    columns: { id: 'text', n: 'integer' },
    key: ['id'],
    partitions,
  });
  const load = async (name, rows) => {
    publisher.files[name] = `id,n\n${rows.replaceAll(' ', '\n')}\n`;
    expect((await attempt({ from: { feed: publisher.url(name) } })).error).toBeUndefined();
  };
  await load('x1.csv', 'a,1');
  await load('x2.csv', 'a,9 b,2');
  await load('y1.csv', 'c,3');
  expect(await historyLines(runtime)).toEqual(['a,1 0-', 'b,2 1-', 'c,3 2-']);
  await load('x3.csv', 'd,4');
  await load('x2.csv', 'e,5');
  expect(await historyLines(runtime)).toEqual(['a,1 0-', 'b,2 1-4 removed', 'c,3 2-', 'd,4 3-', 'e,5 4-']);
});

describe('an unusual version', () => {
  const rows = (count) => ['id,n', ...Array.from({ length: count }, (_, id) => `${id},1`)].join(' / ');
  const FEED = { columns: { id: 'integer', n: 'integer' }, key: ['id'] };

  test('is judged by what the feed usually does', () => {
    const change = (fields) => ({ before: 400, added: 1, revised: 0, removed: 0, ...fields });
    const days = (fields) => Array.from({ length: 20 }, () => change(fields));
    expect(describeUnusual(change({ revised: 390 }), days({ revised: 380 }))).toBeUndefined();
    expect(describeUnusual(change({ revised: 390 }), days({ revised: 60 }))).toMatch(/^revised 390 rows.* at most 60$/);
    expect(describeUnusual(change({ removed: 39 }), days({}))).toBeUndefined();
    expect(describeUnusual(change({ removed: 300 }), [...days({}), change({ removed: 300 })])).toContain('removed 300');
    expect(describeUnusual(change({ added: 1000 }), days({}))).toContain('added 1,000');
    expect(describeUnusual(change({ revised: 400 }), [])).toBeUndefined();
  });

  test('is flagged, and held back until it is accepted if the source asks for that', async () => {
    const feed = await imported(FEED, [100, 101, 102, 103].map(rows));
    expect((await feed.publish(rows(60))).unusual).toEqual([
      expect.stringContaining('removed 43 rows, where there were 103'),
    ]);
    feed.edit({ holdUnusual: true });
    for (let again = 0; again < 2; again++)
      expect(await feed.publish(rows(400))).toMatchObject({ state: 'succeeded', held: 1 });
    const [source] = feed.runtime.pipelines[0].sources;
    const last = async () => (await historyOf(feed.runtime, source)).versions.slice(5);
    expect(await feed.rows()).toHaveLength(60);
    expect(await last()).toMatchObject([{ held: true, added: 0 }]);

    await acceptVersion(feed.runtime, source);
    expect(await feed.rows()).toHaveLength(400);
    expect(await last()).toMatchObject([{ added: 340, unusual: expect.stringContaining('added 340') }]);
    await expect(acceptVersion(feed.runtime, source)).rejects.toThrow('no version that is held back');
  });
});
