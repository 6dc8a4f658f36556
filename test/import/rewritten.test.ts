import { jest } from '@jest/globals';
import { listImport } from '../../core/import/list.ts';
import { Packs } from '../../core/catalog/packs.ts';
import { versionsOf } from '../../core/versions/stored.ts';
import { importDirect } from '../../worker/direct.ts';
import { git, newClone } from '../support/archives.ts';
import { newFeed } from '../support/feed.ts';
import { LEVELS } from '../support/levels.ts';
import { scratchFolder } from '../support/scratch.ts';

const day = (number) => new Date(Date.UTC(2021, 5, number)).toISOString();
/** Each commit is `[level, day]`, or `[level, day, the day on which it was written]`. */
const cloneOf = (commits) =>
  newClone(
    commits.map(([level, at, written = at]) => ({
      at: day(at),
      writtenAt: day(written),
      files: { 'feed.csv': `station,level\na,${level}\n` },
    })),
  );
const FOUR = [
  [10, 1],
  [20, 2],
  [30, 3],
  [40, 4],
];
const rebased = (commits, at = 20) => commits.map(([level, written]) => [level, at, written]);
const redone = (commits) => commits.map(([level]) => [level, 20]);

async function newGauge() {
  const feed = await newFeed(LEVELS);
  const { runtime } = feed;
  const inputOf = (location, range = {}) => ({ source: 'feed', location, path: 'feed.csv', ...range });
  return {
    ...feed,
    imported: async (location, range?) => (await importDirect(runtime, inputOf(location, range))).import as any,
    missing: async (location) => (await listImport(runtime, inputOf(location))).missing,
    /** Each version's level, with its day of June. */
    async record() {
      const packs = new Packs(runtime.lake, 'feed');
      const lines = [];
      for (const {
        part: { version },
      } of await versionsOf(runtime.lake, 'feed'))
        lines.push(
          `${/a,(\d+)/.exec(String(await packs.bytes(version.hash)))[1]}@${Number(version.fetchedAt.slice(8, 10))}`,
        );
      return lines.join(' ');
    },
  };
}

const BEFORE = '10@1 20@2 30@3 40@4';

test.each([
  ['rebases them', rebased(FOUR), BEFORE],
  ['commits them anew', redone(FOUR), BEFORE],
  ['commits them anew with earlier times', FOUR.map(([level, at]) => [level, at - 10]), BEFORE],
  ['rebases the last two', [...FOUR.slice(0, 2), ...rebased(FOUR.slice(2))], BEFORE],
  ['rebases them, and then goes back to the first', [...rebased(FOUR), [10, 21]], `${BEFORE} 10@21`],
  ['squashes them', [[40, 20, 1]], BEFORE],
  ['changes one in the middle', rebased(FOUR.with(1, [25, 2])), BEFORE],
  ['changes the last', rebased(FOUR.with(3, [45, 4])), `${BEFORE} 45@20`],
  ['drops the last', rebased(FOUR.slice(0, 3)), `${BEFORE} 30@20`],
  ['amends its only commit to earlier bytes', [[20, 20, 1]], `${BEFORE} 20@20`],
  [
    'starts again with bytes that it has had',
    [
      [30, 20],
      [50, 21],
    ],
    `${BEFORE} 30@20 50@21`,
  ],
])('the publisher of four imported commits %s', async (_, commits, record) => {
  const gauge = await newGauge();
  await gauge.imported(cloneOf(FOUR));
  const clone = cloneOf(commits);
  await gauge.imported(clone);
  expect(await gauge.record()).toBe(record);
  expect(await gauge.rows()).toEqual([`a,${commits.at(-1)[0]}`]);
  expect(await gauge.missing(clone)).toEqual([]);
});

test('a rewritten branch is reported, and commits that were not imported before get the times of their authors', async () => {
  const gauge = await newGauge();
  await gauge.imported(cloneOf(FOUR), { since: day(3) });
  expect(await gauge.imported(cloneOf(rebased(FOUR)))).toMatchObject({
    added: 2,
    known: 2,
    notes: expect.arrayContaining([expect.stringContaining('rewritten: the lake has the files of 2 commits')]),
  });
  expect(await gauge.record()).toBe(BEFORE);
  expect((await gauge.imported(cloneOf(rebased(FOUR.with(2, [35, 3]), 21)))).leftOut).toMatchObject([
    { count: 1, cause: expect.stringContaining('rewritten') },
  ]);
});

test('a rebased commit is not added if a run downloaded its bytes before the rebase', async () => {
  const gauge = await newGauge();
  await gauge.imported(cloneOf(FOUR));
  for (const level of [50, 60]) await gauge.publish(`station,level / a,${level}`);
  const commits = [...FOUR, [50, 5], [60, 6]].map(([level, written]) => ({
    at: new Date(Math.ceil(Date.now() / 1000) * 1000).toISOString(),
    writtenAt: day(written),
    files: { 'feed.csv': `station,level\na,${level}\n` },
  }));
  expect(await gauge.imported(newClone(commits))).toMatchObject({ added: 0, known: 6, versions: 6 });
});

test('a commit that was dated ahead counts once, in its place, when its time has come', async () => {
  const gauge = await newGauge();
  const clone = cloneOf([
    [10, 1],
    [20, 6],
    [30, 3],
    [40, 4],
  ]);
  const now = jest.spyOn(Date, 'now').mockReturnValue(Date.parse(day(4)));
  await gauge.imported(clone).finally(() => now.mockRestore());
  expect(await gauge.record()).toBe('10@1 30@3 40@4');
  expect(await gauge.imported(clone)).toMatchObject({ added: 1, known: 3 });
  expect([await gauge.record(), await gauge.rows(), await gauge.missing(clone)]).toEqual([BEFORE, ['a,40'], []]);
});

test('a shallow clone and the whole one count each commit once', async () => {
  const gauge = await newGauge();
  const [whole, shallow] = [
    cloneOf([
      [10, 1],
      [20, 3],
      [30, 2],
      [40, 4],
    ]),
    scratchFolder(),
  ];
  git(whole, 'clone', '--quiet', '--depth=2', `file://${whole}`, shallow);
  await gauge.imported(shallow);
  expect(await gauge.imported(whole)).toMatchObject({ added: 2, known: 2 });
  expect(await gauge.record()).toBe('10@1 20@1 30@2 40@4');
});
