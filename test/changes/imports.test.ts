import { readSource } from '../../core/serve/source-rows.ts';
import { readRejects } from '../../core/serve/sources.ts';
import { all, newFeed } from '../support/feed.ts';
import { day, historyLines, importDays } from '../support/history.ts';
import { fileText } from '../support/text.ts';

const SOURCE = { columns: { k: 'text', v: 'number' }, key: ['k'] };
const numbered = (versions) => versions.map((lines, at) => [at + 1, fileText(lines)]);

const VERSIONS = [
  'k;v / a;1,5 / b;2,125 / c;3,25',
  'k;v / a;1,125 / b;2,125 / c;3,375',
  'k;v / a;1,125 / b;: / c;3,375',
  'k;v / a;1,125 / b;2,125 / c;3,375 / d;x',
  'k;v / a;1,125 / b;2,125 / c;3,375 / Total;6,625',
  'k;v / a;1,125 / b;2,125 / c;3,375 / d;-9999',
  'k,v / a,"1,125" / b,"2,125" / c,"3,5"',
  '<html><title>Gone</title></html>',
  'k,v / a,"1,125" / b,"2,25" / C,"3,5" / C,"3,5"',
];

test('an import records what runs would have: counts, plans, notes and warnings', async () => {
  const [run, imported] = await Promise.all([newFeed(SOURCE), newFeed(SOURCE)]);
  for (const lines of VERSIONS.slice(0, -1)) await run.publish(lines);
  await importDays(imported.runtime, numbered(VERSIONS.slice(0, -1)));
  const recorded = async (feed) =>
    (await feed.snapshots()).map(({ url, fetched_at: _time, notes, ...row }) => ({
      ...row,
      notes: notes?.replaceAll(url, 'FILE'),
    }));
  const records = await recorded(imported);
  expect(records).toEqual(await recorded(run));
  expect(records.map(({ unusual }) => unusual?.slice(0, 20))).toEqual([
    ...Array(4).fill(undefined),
    'has the new k "Total',
    'has -9999 in v, whos',
    undefined,
    undefined,
  ]);
  expect(records[2].notes).toBe('FILE: 1 cell in v had a marker (:), read as missing');
  expect(await all(readRejects(imported.runtime, 'feed', records[3].hash.slice(0, 8)))).toMatchObject([{ line: 5 }]);
});

test('imported versions inherit in the order of their times, whatever the order of importing', async () => {
  const [inOrder, lateFirst] = await Promise.all([newFeed(SOURCE), newFeed(SOURCE)]);
  const versions = numbered(VERSIONS);
  await importDays(inOrder.runtime, versions);
  await importDays(lateFirst.runtime, versions.slice(1));
  expect((await lateFirst.snapshots())[0].state).toBe('refused');
  await importDays(lateFirst.runtime, versions.slice(0, 1));
  expect(await historyLines(lateFirst.runtime)).toEqual(await historyLines(inOrder.runtime));
  expect(await all(readSource(lateFirst.runtime, 'feed', { asOf: day(2) }))).toEqual([
    { k: 'a', v: 1.125 },
    { k: 'b', v: 2.125 },
    { k: 'c', v: 3.375 },
  ]);
});

test('an import flags what a run would hold', async () => {
  const feed = await newFeed(SOURCE);
  await importDays(feed.runtime, numbered(['k,v / a,12 / b,25', 'k,v / a,12000 / b,25000']));
  expect((await feed.snapshots())[1]).toMatchObject({
    state: 'kept',
    unusual: expect.stringContaining('multiplied by 1,000'),
  });
  expect(await feed.rows()).toEqual(['a,12000', 'b,25000']);
});

test('a run inherits from an imported version', async () => {
  const feed = await newFeed(SOURCE);
  await importDays(feed.runtime, numbered(VERSIONS.slice(0, 2)));
  await feed.publish('k;v / a;1,719');
  expect(await feed.rows()).toEqual(['a,1.719']);
});
