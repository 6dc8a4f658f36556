import { listRuns } from '../../core/catalog/runs.ts';
import { revisionSummaryLines } from '../../cli/output/revision-report.ts';
import { acceptVersion } from '../../core/ingest/accept.ts';
import { prune } from '../../core/retention/prune.ts';
import { diffSource } from '../../core/serve/diff.ts';
import { readHistory } from '../../core/serve/history.ts';
import { movedRows } from '../../core/serve/moved-rows.ts';
import { readRevisions } from '../../core/serve/revisions.ts';
import { readSource } from '../../core/serve/source-rows.ts';
import { readRejects } from '../../core/serve/sources.ts';
import { all, newFeed } from '../support/feed.ts';
import { csvOf, importVersions, lines } from '../support/revised-cases.ts';

const PLAIN = { columns: { k: 'text', v: 'integer' }, key: ['k'], maxRejectedShare: 1 };
const sourceOf = (feed) => feed.runtime.pipelines[0].sources[0];
const diffOf = (feed, ...names) => diffSource(feed.runtime, 'feed', ...names);
const json = (...rows) => JSON.stringify(rows.map(([k, v]) => ({ k, v })));

async function feedOf(definition, ...files) {
  const feed = await newFeed(definition);
  for (const file of files) await feed.publish(file);
  return feed;
}

async function importedFeed(...days) {
  const feed = await newFeed(PLAIN);
  await importVersions(feed.runtime, sourceOf(feed), days);
  return feed;
}

describe('a row that the new version has among its rejects is not called removed', () => {
  test.each([
    {
      name: 'a bad value, and a line with too many fields',
      definition: PLAIN,
      files: ['k,v / a,1 / b,2 / c,3 / d,4', 'k,v / a,x1 / b,2,2 / d,4'],
      changes: ['a,,v,1,,rejected', 'b,,v,2,,rejected', 'c,,v,3,,removed'],
    },
    {
      name: 'a key with a date that is written day first',
      definition: { columns: { v: 'integer', day: { type: 'date', dateOrder: 'dmy' } }, key: ['day'], date: 'day' },
      files: ['v;day / 1;01.03.2024 / 2;02.03.2024 / 3;13.03.2024', 'v;day / x2;02.03.2024 / 3;13.03.2024'],
      changes: [',2024-03-01,v,1,,removed', ',2024-03-02,v,2,,rejected'],
    },
    {
      name: 'JSON',
      definition: PLAIN,
      files: [json(['a', 1], ['b', 2], ['c', 3]), json(['a', 'many'], ['b', 2])],
      changes: ['a,,v,1,,rejected', 'c,,v,3,,removed'],
    },
    {
      name: 'a column for each period',
      definition: {
        columns: { k: 'text' },
        dateHeaders: { date: 'day', value: 'v', type: 'integer' },
        key: ['k', 'day'],
        date: 'day',
      },
      files: ['k,2024-03-01,2024-03-02 / a,1,2 / b,3,4 / c,5,6', 'k,2024-03-01,2024-03-02 / a,1,x2 / b,3, / c,5,6'],
      changes: ['a,2024-03-01,v,1,,rejected', 'a,2024-03-02,v,2,,rejected', 'b,2024-03-02,v,4,,removed'],
    },
  ])('$name', async ({ definition, files, changes }) => {
    const feed = await feedOf(definition, ...files);
    const diff = await diffOf(feed);
    expect(lines(await all(diff.allChanges()))).toEqual(changes);
    const removed = changes.filter((line) => line.endsWith(',removed'));
    expect(lines(await all(diff.revisions())).map((line) => `${line},removed`)).toEqual(removed);
    expect((await listRuns(feed.runtime.lake))[0].sources[0].revised).toBe(removed.length);
    expect(diff.rejects).toMatchObject([{ note: expect.stringMatching(/not by the publisher's removal\.$/) }]);
  });

  test('without a key, the diff says that it cannot tell', async () => {
    const { rejects } = await diffOf(await feedOf({ ...PLAIN, key: undefined }, 'k,v / a,1 / b,2', 'k,v / a,x1 / b,2'));
    expect(rejects).toMatchObject([{ note: expect.stringContaining('listed as removed may be among them') }]);
  });
});

test('rejects takes a hash or a date, also of an imported version that never became current', async () => {
  const feed = await importedFeed([1, csvOf('k,v', 'a,x1 / b,2')], [2, csvOf('k,v', 'a,1 / b,x2')]);
  const texts = async (name = undefined) =>
    (await all(readRejects(feed.runtime, 'feed', name))).map(({ text }) => text);
  const [{ hash }] = await feed.snapshots();
  expect([await texts(), await texts(hash.slice(0, 4)), await texts('2024-03-01')]).toEqual([
    ['b,x2'],
    ['a,x1'],
    ['a,x1'],
  ]);
});

test('the rejects of a pruned version are not given as none', async () => {
  const feed = await feedOf(PLAIN, 'k,v / a,x1 / b,2', 'k,v / a,1 / b,2');
  await prune(feed.runtime, new Date(), false);
  await expect(readRejects(feed.runtime, 'feed', (await feed.snapshots())[0].hash)).rejects.toThrow('was pruned');
});

test('bytes that return are compared in the order that fits, and a later old version is refused', async () => {
  const [a, b] = ['a,1', 'a,2'].map((row) => csvOf('k,v', row));
  const feed = await importedFeed([1, a], [2, b], [3, a]);
  const [first, second] = (await feed.snapshots()).map(({ hash }) => hash.slice(0, 8));
  expect(lines(await feed.diff(first, second))).toEqual(['a,,v,1,2']);
  expect(lines(await feed.diff(second, first))).toEqual(['a,,v,2,1']);
  await expect(feed.diff(second, `${first}@2024-03-01`)).rejects.toThrow('is later than the new one');
  await expect(feed.diff('2024-03-03', '2024-03-02')).rejects.toThrow('is later than the new one');
});

test('two dates name versions of the same file', async () => {
  const feed = await newFeed({ ...PLAIN, partitions: { of: (name) => name.replace('.csv', ''), example: 'east.csv' } });
  const file = (day, partition, row) => [day, csvOf('k,v', row), partition];
  await importVersions(feed.runtime, sourceOf(feed), [
    file(1, 'east', 'a,1'),
    file(2, 'east', 'a,2'),
    file(3, 'west', 'b,5'),
  ]);
  expect(lines(await feed.diff('2024-03-01', '2024-03-03'))).toEqual(['a,,v,1,2']);
});

test('as of a time when every version was refused, each reader says so, and why', async () => {
  const feed = await importedFeed([1, 'Service unavailable\n'], [2, 'k,other\na,1\n'], [4, csvOf('k,v', 'a,1')]);
  const [{ runtime }, asOf] = [feed, '2024-03-03'];
  const message =
    /no readable version.* 2 versions were refused\. The last, \w+ of 2024-03-02.* was refused: .*"v".* can be used was fetched at 2024-03-04/;
  await expect(readSource(runtime, 'feed', { asOf })).rejects.toThrow(message);
  await expect(readHistory(runtime, 'feed', { asOf })).rejects.toThrow(message);
  await expect(feed.diff(asOf)).rejects.toThrow(message);
  expect((await feed.attempt({ asOf })).error).toMatch(message);
  await expect(feed.diff()).rejects.toThrow(/no two readable versions.* 2 versions were refused/);
});

test('a source whose only download was refused does not ask for another run', async () => {
  await expect((await feedOf(PLAIN, 'k,other / a,1')).rows()).rejects.toThrow(
    /no rows yet\. Version \w+ .* was refused: /,
  );
});

test.each([
  ['integer', ['1990', '1991', '1992', '1993'], false],
  ['text', ['1990-01', '1990-02', '1990-03', '1990-04'], false],
  ['date', ['1990-01-01', '1990-01-02', '1990-01-03', '1990-01-04'], true],
])(
  'with a date of type %s, a scaled version is held, and shows all that it would publish',
  async (type, [w, x, y, z], rolling) => {
    const copy = { name: 'copy', inputs: ['feed'], sql: 'FROM feed', columns: { t: type, v: 'integer' }, key: ['t'] };
    const feed = await newFeed({ columns: copy.columns, key: ['t'], date: 't', rolling }, [copy]);
    await feed.publish(`t,v / ${rolling ? '1989-12-31,9 / ' : ''}${w},12 / ${x},25 / ${y},31`);
    expect(await feed.publish(`t,v / ${w},12000 / ${x},25000 / ${y},31000 / ${z},7000`)).toMatchObject({ held: 1 });
    const diff = await diffOf(feed);
    expect(await diff.rowCounts()).toEqual({ added: 1, revised: 3, removed: 0 });
    expect(lines(await all(movedRows(feed.runtime, 'feed', diff)))).toEqual([
      `copy,${w},v,12,12000`,
      `copy,${x},v,25,25000`,
      `copy,${y},v,31,31000`,
      `copy,${z},v,,7000`,
    ]);
    await expect(acceptVersion(feed.runtime, sourceOf(feed), diff.after.version.hash[0])).rejects.toThrow('at least 4');
  },
);

test('the change from first to latest has a sign, and is a share of the first value', async () => {
  const feed = await importedFeed(
    [1, csvOf('k,v', 'a,53 / b,10 / c,0 / d,-10')],
    [2, csvOf('k,v', 'a,50 / b,19 / c,4 / d,-9')],
  );
  const summary = await (await readRevisions(feed.runtime, 'feed', {})).summary();
  expect(
    revisionSummaryLines(summary, false)
      .slice(-2)
      .map((line) => line.replace(/ +/g, ' ')),
  ).toEqual([
    'change from first to latest, in % of the first -5.7 +10 +31.4 +90',
    'The change in % leaves out one value that rose or fell from 0.',
  ]);
});
