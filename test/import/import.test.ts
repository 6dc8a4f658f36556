import { json } from 'node:stream/consumers';
import { historyOf } from '../../core/history/history.ts';
import { listImport } from '../../core/import/list.ts';
import { importDirect } from '../../worker/direct.ts';
import { commitTo, folderWith, newClone } from '../support/archives.ts';
import { newFeed } from '../support/feed.ts';
import { LEVELS, TOTAL } from '../support/levels.ts';
import { standIn } from '../support/stand-in.ts';
import { fileText } from '../support/text.ts';

const levels = (text) => fileText(`station,level / ${text}`);

test('an import builds the history and the results, adds only what is new, and runs go on from it', async () => {
  const feed = await newFeed(LEVELS, [TOTAL]);
  const { runtime, rows } = feed;
  const commit = (day, text) => ({ at: `2021-06-0${day}T12:00Z`, files: { 'feed.csv': levels(text) } });
  const location = newClone([commit(1, 'a,1 / b,2'), commit(2, 'a,1 / b,3 / c,4'), commit(3, 'b,3 / c,4')]);
  const input = { source: 'feed', location, path: 'feed.csv' };

  const late = await importDirect(runtime, { ...input, since: '2021-06-02', until: '2021-06-03' });
  expect(late).toMatchObject({ state: 'succeeded', import: { found: 2, added: 2, known: 0 } });
  expect(await runtime.rows('total')).toEqual([{ id: 1, level: 7 }]);

  expect((await listImport(runtime, input)).missing).toMatchObject([{ time: '2021-06-01T12:00:00.000Z' }]);
  expect((await importDirect(runtime, input)).import).toMatchObject({
    found: 3,
    added: 1,
    known: 2,
    versions: 3,
    refused: 0,
    rows: { added: 3, revised: 1, removed: 1 },
  });
  expect(await rows()).toEqual(['b,3', 'c,4']);

  commitTo(location, [{ ...commit(4, 'b,5 / c,4'), from: 'main^0' }]);
  expect((await importDirect(runtime, input)).import).toMatchObject({ added: 1, known: 3 });
  expect(await feed.publish('station,level / b,6 / c,4')).toMatchObject({ state: 'succeeded', revised: 1 });
  expect((await importDirect(runtime, input)).import).toMatchObject({ added: 0, known: 4, versions: 5 });
  expect(await runtime.rows('total')).toEqual([{ id: 1, level: 10 }]);
});

test('versions that cannot be read are named by cause with the header that mends them, and an edit mends them', async () => {
  const { runtime, edit, rows } = await newFeed(LEVELS);
  const location = folderWith({
    '2021-06-01.csv': fileText('station,Pegel,Flow / a,1,9 / b,2,8 / c,3,7 / d,0,6'),
    '2021-06-02.csv': fileText('station,Pegel,Flow / a,1,9 / b,2,8 / c,3,7 / d,4,6'),
    '2021-06-03.csv': '',
    '2021-06-04.csv': levels('a,1 / b,2 / c,3 / d,5'),
    '2021-06-05.csv': levels('a,1 / b,2 / c,3 / d,5'),
    '2021-06-06.csv': '',
  });
  const record: any = await importDirect(runtime, { source: 'feed', location });
  expect(record).toMatchObject({ state: 'succeeded', import: { found: 6, added: 5, refused: 4 } });
  expect(record.import.refusals).toMatchObject([
    {
      cause: expect.stringMatching(/^the column "level" is missing/),
      items: [{ url: `${location}/2021-06-01.csv` }, { url: `${location}/2021-06-02.csv` }],
      remedy: 'Add "Pegel" to the `from` of level (3 of 4 values agree).',
    },
    { cause: expect.stringMatching(/^[^/]*empty/), count: 2 },
  ]);
  expect(await rows()).toEqual(['a,1', 'b,2', 'c,3', 'd,5']);

  edit({ columns: { station: 'text', level: { type: 'integer', from: ['level', 'Pegel'] } } });
  folderWith({ '2021-06-05.csv': '' }, location);
  expect((await importDirect(runtime, { source: 'feed', location })).import).toMatchObject({
    added: 0,
    known: 5,
    refused: 2,
    rows: { added: 4, revised: 2, removed: 0 },
    leftOut: [{ cause: expect.stringContaining('changed since it was imported'), count: 1 }],
  });
});

test('an unusual version is in the summary, and goes to the webhook once', async () => {
  const posted = [];
  const hook = await standIn(async (request, response) => {
    posted.push(await json(request));
    response.end();
  });
  const { runtime } = await newFeed(LEVELS);
  runtime.webhook = `http://${hook.host}/hook`;
  const stations = (count) => levels(Array.from({ length: count }, (_, at) => `s${at},${at}`).join(' / '));
  const sizes = [...Array.from({ length: 15 }, (_, at) => 400 + at), 100];
  const location = folderWith(Object.fromEntries(sizes.map((size, at) => [`2021-06-${at + 10}.csv`, stations(size)])));
  for (let time = 0; time < 2; time++)
    expect((await importDirect(runtime, { source: 'feed', location })).import).toMatchObject({
      unusual: [{ time: '2021-06-25T00:00:00.000Z', message: expect.stringContaining('314') }],
    });
  expect(posted.filter(({ event }) => event === 'unusual')).toMatchObject([{ text: expect.stringContaining('314') }]);
});

test('a source with partitions imports, and results wait for a source that is still empty', async () => {
  const partitions = { of: (name) => /^(\w+)\.csv$/.exec(name)?.[1], example: 'north.csv' };
  const { runtime, rows } = await newFeed({ ...LEVELS, partitions }, [TOTAL]);
  const [source] = runtime.pipelines[0].sources;
  runtime.pipelines[0].sources.push({ name: 'other', ...LEVELS });
  const location = newClone([
    { at: '2021-06-01T00:00Z', files: { 'data/north.csv': levels('a,1'), 'data/south.csv': levels('b,2') } },
    { at: '2021-06-02T00:00Z', files: { 'data/north.csv': levels('a,3') } },
  ]);
  expect(await importDirect(runtime, { source: 'feed', location, path: 'data' })).toMatchObject({
    state: 'succeeded',
    import: { added: 3, rows: { added: 2, revised: 1, removed: 0 } },
    results: [],
    warnings: ['The results of feed were not computed, since there are no rows yet in other.'],
  });
  expect(await rows()).toEqual(['a,3', 'b,2']);
  expect((await historyOf(runtime, source)).versions.map(({ partition }) => partition)).toEqual([
    'north',
    'south',
    'north',
  ]);
});

test('a wrong request is refused with its cause, and an archive with nothing readable leaves no rows', async () => {
  const { runtime, edit } = await newFeed(LEVELS, [TOTAL]);
  const location = folderWith({ '2021-06-01.csv': fileText('other / 1') });
  const expectRefusal = (input, cause) =>
    expect(listImport(runtime, { source: 'feed', location, ...input })).rejects.toThrow(cause);
  await expectRefusal({ location: `${location}/none` }, 'There is no folder or git clone at');
  await expectRefusal({ location: `${location}/2021-06-01.csv` }, 'is a file');
  await expectRefusal({ location: 'https://localhost/feed.git' }, 'Clone or download');
  await expectRefusal({ location: newClone([{ at: '2021-06-01', files: { a: 'a' } }], { bare: true }) }, '--path');
  await expectRefusal({ location: folderWith({ 'feed.csv': 'a' }) }, 'feed.csv: its name has no date');
  await expectRefusal({ since: 'June' }, '--since takes a date');
  await expectRefusal({ since: '2021-06-02', until: '2021-06-01' }, 'lies after');

  expect(await importDirect(runtime, { source: 'feed', location })).toMatchObject({
    state: 'succeeded',
    import: { added: 1, refused: 1 },
    warnings: [expect.stringContaining('no rows yet in feed')],
  });
  edit({ partitions: { of: () => 'all', example: 'a.csv', multiFile: { name: (name) => name } } });
  await expectRefusal({}, 'gathers many files into each partition');
});
