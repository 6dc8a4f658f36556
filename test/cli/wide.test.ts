import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { wideCsv } from '../../bench/made-up-wide.ts';
import { range } from '../../core/util/lists.ts';
import { newProject } from '../support/cli.ts';
import { xlsxOf, xlsxRows } from '../support/workbooks.ts';

/** Drafts the pipeline `feed` from a file. */
async function drafted(name: string, content: string | Buffer) {
  const project = newProject();
  writeFileSync(join(project.folder, name), content);
  const init = await project.attempt('init', 'feed', '--from', name);
  project.env.MILLRACE_CONFIG = join(project.folder, 'feed/millrace.config.json');
  return { ...project, init };
}

const csvOf = (rows: unknown[][]): string => `${rows.map((row) => row.join()).join('\n')}\n`;

test('323 columns with a row of markers are drafted and stored', async () => {
  const columns = range(1, 323);
  const rows = range(0, 54).map((row) => [`r${row}`, ...columns.map((at) => (row === 20 ? '-' : (row + 2) * at))]);
  const { init, run, json } = await drafted('feed.csv', csvOf([['id', ...columns.map((at) => `m${at}`)], ...rows]));
  expect(init.code).toBe(0);
  await run('run', 'feed', '--direct');
  const stored = await json('show', 'feed-rows');
  expect(stored).toHaveLength(54);
  expect(stored.find(({ id }) => id === 'r20')).toMatchObject({ m1: null, m322: null });
  expect(stored.find(({ id }) => id === 'r2')).toMatchObject({ m1: 4, m322: 1288 });
});

test('a workbook with a flag beside each of 1,344 weeks gives a row for each week', async () => {
  const weeks = range(0, 1344).map((at) => `${2000 + Math.floor(at / 52)}-W${String((at % 52) + 1).padStart(2, '0')}`);
  const places = ['Belgium', 'Bulgaria', 'Czechia', 'Denmark', 'Germany', 'Estonia'];
  const sheet = xlsxRows([
    ['Deaths by week'],
    [],
    ['TIME', ...weeks.flatMap((week) => [week, ''])],
    ['GEO (Labels)'],
    ...places.map((place, row) => [
      place,
      ...weeks.flatMap((_, at) => [at < row ? ':' : 5000 * row + ((at * 37) % 100), (at + row) % 3 ? '' : 'p']),
    ]),
    [],
    ['Special value'],
    [':', 'not available'],
  ]);
  const { init, run, json } = await drafted('feed.xlsx', xlsxOf({ 'Sheet 1': sheet }));
  expect(init.stdout + init.stderr).toContain('1,344 columns of flags');
  await run('run', 'feed', '--direct');
  const rows = await json('show', 'feed');
  expect(rows).toHaveLength(6 * 1344);
  expect(rows.slice(1344, 1346).map(Object.values)).toEqual([
    ['Bulgaria', '2000-01-03', null],
    ['Bulgaria', '2000-01-10', 5037],
  ]);
});

test('3,000 columns load and show, though the store cannot hold as many', async () => {
  const { init, run, json } = await drafted('feed.csv', wideCsv({ columns: 3000, rows: 6 }));
  expect(init.code).toBe(0);
  await run('run', 'feed', '--direct');
  const rows = await json('show', 'feed');
  expect(rows.map((row) => Object.keys(row).length)).toEqual(Array(6).fill(3000));
  expect(rows[3]).toMatchObject({ id: 'r3', m2998: null, m2996: expect.stringMatching(/^word/) });
  expect(await json('show', 'feed-rows')).toHaveLength(6);
});

describe.each([
  ['a list', (records: string[]) => `[${records.join()}]`],
  ['JSON Lines', (records: string[]) => `${records.join('\n')}\n`],
])('%s in which each record has a key of its own', (_, join) => {
  const recordsOf = (count: number, padding: number): string =>
    join(range(0, count).map((id) => JSON.stringify({ id, note: 'x'.repeat(padding), [`k${id}`]: id })));

  test.each([1, 400])('is refused above the limit, with notes of %i characters', async (padding) => {
    const { init } = await drafted('feed.json', recordsOf(25_000, padding));
    expect(init).toMatchObject({ code: 1, stderr: expect.stringContaining('more than the limit of 20,000 fields') });
  });

  test('is drafted below it', async () => {
    expect((await drafted('feed.json', recordsOf(400, 1))).init.code).toBe(0);
  });
});
