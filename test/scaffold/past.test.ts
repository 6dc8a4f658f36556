import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeProject } from '../../scaffold/project.ts';
import { folderWith } from '../support/archives.ts';
import { newProject } from '../support/cli.ts';
import { newRuntime } from '../support/runtime.ts';
import { scratchFolder } from '../support/scratch.ts';

const table = (header, from, to, line) =>
  [header, ...Array.from({ length: to - from }, (_, at) => line(from + at)), ''].join('\n');
const day = (at) => new Date(Date.UTC(2024, 2, 1 + at)).toISOString().slice(0, 10);
const archive = (texts) => folderWith(Object.fromEntries(texts.map((text, at) => [`${day(40 + at)}.csv`, text])));

async function draftOf(texts, more = {}) {
  const folder = join(scratchFolder(), 'river');
  const request = { folder, location: archive(texts), fetching: {}, hints: {}, ...more };
  const { draft, olderHeaders } = await writeProject(await newRuntime(), request);
  return { ...draft, ...draft.source, olderHeaders, folder };
}

const window = (from) => table('day,level', from, from + 12, (at) => `${day(at)},${at}.5`);

test('a time that gets revised gives way to what stays the same, unless the key is given', async () => {
  const storms = (moved) =>
    table('day,storm,wind', 0, 12, (at) => `${day(2 * at + Number(at === moved))},Storm ${'ABCDEFGHIJKL'[at]},${at}.5`);
  expect((await draftOf([storms(-1)])).key).toEqual(['day']);
  expect(await draftOf([storms(-1), storms(4)])).toMatchObject({
    key: ['storm'],
    olderHeaders: ['the key is storm: day changed in 1 row that kept it'],
  });
  expect((await draftOf([storms(-1), storms(4)], { key: ['day'] })).key).toEqual(['day']);
});

test('ids that are given afresh are no key, and those of a table that only grows are', async () => {
  const towns = (from) => table('town_id,town,people', from, 15, (at) => `${100 + at - from},Town ${at},${at * 31}`);
  expect((await draftOf([towns(0), towns(1), towns(2)])).key).toEqual(['town']);
  const log = (to) => table('id,size', 1, to, (at) => `${at},${at % 4}.5`);
  expect(await draftOf([log(12), log(14), log(15)], { url: 'https://example.org/log.csv' })).toMatchObject({
    key: ['id'],
    doubts: [],
  });
});

test('a key has the dimension that only older versions need', async () => {
  const levels = (sites) =>
    table('day,site,level', 0, 12 * sites, (at) => `${day(at % 12)},Site ${Math.floor(at / 12)},${at}.5`);
  expect((await draftOf([levels(2), levels(1)])).key).toEqual(['day', 'site']);
});

test('a window is rolling, unlike a series that grows or was cut once, or a list of open cases', async () => {
  const made = await draftOf([0, 1, 2, 3].map(window));
  expect(made).toMatchObject({ key: ['day'], rolling: true });
  expect(readFileSync(join(made.folder, 'pipeline.ts'), 'utf8')).toContain('rolling: true, //');

  const days = ([from, to]) => table('day,level', from, to, (at) => `${day(at)},${at}.5`);
  const open = (shut) =>
    table('id,day', shut, 20 + shut, (at) => (at > 9 && at < 10 + shut ? '' : `c${at},${day(at)}`));
  expect((await draftOf([days([0, 12]), days([0, 13]), days([5, 14]), days([5, 15])])).rolling).toBeUndefined();
  expect((await draftOf([0, 1, 2, 3].map(open))).rolling).toBeUndefined();
});

test.each([
  '',
  'day,level\n',
  '[]',
  '{"meta":{"count":0,"title":"Levels"},"rows":[]}',
  '<html><body>Busy</body></html>',
])('the newest version %j is passed over, and that is said', async (newest) => {
  const { doubts, trial, folder } = await draftOf([window(0), newest]);
  expect(trial?.stats.rows).toBe(12);
  expect(doubts).toContainEqual(expect.stringMatching(/2024-04-11.csv, was passed over: .*from \S+2024-04-10.csv/));
  expect(readFileSync(join(folder, 'sample.csv'), 'utf8')).toBe(window(0));
});

test('a newest version with one row is drafted, and versions without any are refused', async () => {
  expect(await draftOf([window(0), 'day,level\n2024-04-01,1.5\n'])).toMatchObject({
    key: ['day'],
    trial: { stats: { rows: 1 } },
  });
  await expect(draftOf(['', ''])).rejects.toThrow('2024-04-11.csv');
});

test("--url is the source's address as it was typed, and the next step imports the folder", async () => {
  const [project, url] = [newProject(), 'https://example.org/{YYYY}/levels-{MM}.csv'];
  folderWith({ 'old/2024-04-01.csv': window(0), 'old/2024-04-01.txt': 'A note' }, project.folder);
  const flags = ['--from', 'old', '--path', '*.csv', '--url', url, '--auth', 'bearer:TOKEN'];
  const { stdout } = await project.run('init', 'river', ...flags);
  expect(stdout).toContain("import river ../old --path '*.csv'\n");
  const text = readFileSync(join(project.folder, 'river/pipeline.ts'), 'utf8');
  expect(text).toContain(`url: '${url}'`);
  expect(text).toContain("env: 'TOKEN'");
  await expect(draftOf([], { location: url, url })).rejects.toThrow('give it as --from');
});
