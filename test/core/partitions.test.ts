import { join } from 'node:path';
import { SourceLog } from '../../core/catalog/source-log.ts';
import { folderWith } from '../support/archives.ts';
import { newFeed } from '../support/feed.ts';

const columns = { day: 'date', mm: 'integer' };
const byName = { of: (name) => name.replace('.csv', ''), example: 'a.csv' };
const KEYLESS = { columns, date: 'day', partitions: byName };
const csv = (...rows) => `day,mm\n${rows.join('\n')}\n`;
const YEARS = { 2007: csv('2007-01-01,1', '2007-01-02,2'), 2008: csv('2008-01-01,3', '2008-01-02,4') };
const BOTH = ['2007-01-01,1', '2007-01-02,2', '2008-01-01,3', '2008-01-02,4'];

async function start(definition) {
  const feed = await newFeed(definition);
  const years = { ...YEARS };
  feed.publisher.files[':persistentId'] = ({ url }, response) => response.end(years[url.slice(-4)]);
  return {
    ...feed,
    years,
    url: (year, parameter = 'persistentId') => feed.publisher.url(`:persistentId?${parameter}=${year}`),
    sorted: async () => (await feed.rows()).sort(),
    load: async (...locations) => {
      const record = await feed.attempt(locations.length ? { from: { feed: locations } } : {});
      return { ...record, ...record.sources[0] };
    },
  };
}

describe.each([
  ['no key', KEYLESS],
  ['an empty key', { ...KEYLESS, key: [] }],
  ['a key', { ...KEYLESS, key: ['day'] }],
])('different files with one name, in a source with %s,', (_, definition) => {
  test.each(['persistentId', 'series_key'])(
    'are both kept if only ?%s= differs, and each is revised alone',
    async (name) => {
      const { load, url, sorted, years } = await start(definition);
      await load(url(2007, name));
      expect((await load(url(2008, name))).notes).toEqual([expect.stringContaining('so each is kept')]);
      expect(await load(url(2007, name), url(2008, name))).toMatchObject({ loaded: 0, rows: 4, notes: [] });
      years[2008] = years[2008].replace(',4', ',5');
      expect(await load(url(2008, name))).toMatchObject({ loaded: 1, revised: 1 });
      expect(await sorted()).toEqual([...BOTH.slice(0, 3), '2008-01-02,5']);
    },
  );

  test('are both kept from two folders, in one run or in two', async () => {
    const folder = folderWith({ '2007/data.csv': YEARS[2007], '2008/data.csv': YEARS[2008] });
    for (const runs of [[folder], [join(folder, '2007'), join(folder, '2008')]]) {
      const { load, sorted } = await start(definition);
      for (const location of runs) await load(location);
      expect(await sorted()).toEqual(BOTH);
    }
  });

  test('are told from a corrected copy, of which the last one given counts in every run', async () => {
    const { load, sorted } = await start(definition);
    const folder = folderWith({ 'a/data.csv': YEARS[2007], 'b/data.csv': YEARS[2007].replace(',2', ',9') });
    await load(join(folder, 'a'));
    expect(await load(folder)).toMatchObject({
      revised: 1,
      notes: expect.arrayContaining([expect.stringContaining('replaces')]),
    });
    expect(await load(folder)).toMatchObject({ loaded: 0, notes: [expect.stringContaining('the second counts')] });
    expect(await sorted()).toEqual(['2007-01-01,1', '2007-01-02,9']);
  });
});

test('a file that an older release stored is not stored twice', async () => {
  const { load, url, sorted, runtime, years } = await start(KEYLESS);
  await load(url(2008));
  await SourceLog.of(runtime.lake, 'feed').update(({ parts }) => ({
    parts: [...parts.values()].map(({ version, staged }) => ({
      version: { ...version, locationId: undefined, fileName: undefined },
      staged: { ...staged, reader: 'older' },
    })),
  }));
  years[2008] = csv('2008-06-01,7');
  await load(url(2008), url(2007));
  expect(await sorted()).toEqual([...BOTH.slice(0, 2), '2008-06-01,7']);
});

describe.each([
  ['one file', byName],
  ['many files', { ...byName, multiFile: { name: (name) => name } }],
])('for partitions of %s that are not given again, an edit takes effect', (_, partitions) => {
  const FILES = { 'a.csv': csv('2024-01-01,5', '2024-01-02,4'), 'b.csv': csv('2024-02-01,1', 'x,1', 'y,1') };
  let feed;
  beforeEach(async () => {
    feed = await start({ ...KEYLESS, partitions });
    expect(await feed.load(folderWith(FILES))).toMatchObject({ loaded: 1, failed: 1 });
  });

  test('in totals', async () => {
    feed.edit({ totals: ['mm'] });
    expect((await feed.load()).notes).toEqual([expect.stringContaining('a running total')]);
    expect((await feed.load()).notes).toEqual([]);
  });

  test('in maxRejectedShare, which lets a refused file in', async () => {
    feed.edit({ maxRejectedShare: 0.9 });
    expect(await feed.load()).toMatchObject({ state: 'succeeded', loaded: 1 });
    expect(await feed.rows()).toHaveLength(3);
    expect(await feed.rejects()).toMatchObject([{ line: 3 }, { line: 4 }]);
  });

  test('in refuse', async () => {
    feed.edit({ refuse: () => 'not this one' });
    expect((await feed.load()).error).toMatch(/no longer fits.*not this one/);
  });

  test('in a new column, which is missing from the older files', async () => {
    feed.edit({ columns: { ...columns, wind: 'integer' } });
    const { warnings } = await feed.load(folderWith({ 'c.csv': 'day,mm,wind\n2024-03-01,1,2\n' }));
    expect(warnings).toEqual([expect.stringContaining('wind are missing')]);
    expect(await feed.rows()).toEqual(['2024-01-01,5,', '2024-01-02,4,', '2024-03-01,1,2']);
  });

  test('in partitions.of, and no row is there twice', async () => {
    const clean = { sql: 'SELECT day, :partition AS mm FROM rows', columns: { day: 'date', mm: 'text' } };
    feed.edit({ clean, partitions: { ...partitions, of: (name) => name.toUpperCase() } });
    await feed.load();
    const expected = ['2024-01-01,A.CSV', '2024-01-02,A.CSV'];
    expect(await feed.rows()).toEqual(expected);
    await feed.load(folderWith({ 'a.csv': FILES['a.csv'] }));
    expect(await feed.rows()).toEqual(expected);
  });

  test('in a name that partitions.of now skips, until that is undone', async () => {
    feed.edit({ partitions: { ...partitions, of: () => undefined } });
    expect((await feed.load()).notes).toEqual([expect.stringContaining('left out')]);
    expect(await feed.rows()).toEqual([]);
    feed.edit({ partitions });
    expect(await feed.rows()).toHaveLength(2);
  });

  test('in multiFile', async () => {
    const multiFile = 'multiFile' in partitions ? undefined : { name: (name) => name };
    feed.edit({ partitions: { ...byName, multiFile } });
    await feed.load();
    await feed.load(folderWith({ 'a.csv': FILES['a.csv'].replace(',4', ',6') }));
    expect(await feed.rows()).toEqual(['2024-01-01,5', '2024-01-02,6']);
  });
});

test('a source that was one file keeps its rows once when it gets partitions', async () => {
  const feed = await start({ columns });
  await feed.publish('day,mm / 2024-01-01,5');
  feed.edit({ partitions: byName });
  await feed.publish();
  expect(await feed.rows()).toEqual(['2024-01-01,5']);
});

test('a range takes the partitions that it touches, if they are named by month or by hour', async () => {
  const feed = await newFeed(KEYLESS);
  const names = ['2020-02', '2020-03', '2020-04-01T10', '2020-04-02T00'];
  const folder = folderWith(Object.fromEntries(names.map((name, at) => [`${name}.csv`, csv(`2020-01-01,${at}`)])));
  await feed.attempt({ from: { feed: folder }, since: '2020-03-01', until: '2020-04-01' });
  expect((await feed.rows()).sort()).toEqual(['2020-01-01,1', '2020-01-01,2']);
});
