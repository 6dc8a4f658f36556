import { join } from 'node:path';
import { findFeed } from '../../scaffold/find-feed.ts';
import { newRuntime } from '../support/runtime.ts';
import { servePublisher } from '../support/publisher.ts';
import { scratchFolder } from '../support/scratch.ts';

const anchor = (link) => (link.startsWith('<') ? link : `<a href="${link}">Download</a>`);
const TABLE = `<table><tr><th>Site<th>Level${'<tr><td>Weir<td>1.5'.repeat(5)}</table>`;
let runtime;
beforeAll(async () => (runtime = await newRuntime()));

async function find(content, source = {}) {
  const page = Array.isArray(content) ? `<html><body>${content.map(anchor).join('')}` : JSON.stringify(content);
  const { url, requests } = await servePublisher(
    new Proxy({ page }, { get: (own, name) => own[name] ?? 'a,b\n1,2\n' }),
  );
  const feed = await findFeed(runtime, { name: 'feed', ...source }, url('page'), join(scratchFolder(), 'feed'));
  return { link: feed.fetching.link, file: requests.at(-1).name, said: [...feed.notes, ...feed.doubts].join('\n') };
}

test.each([
  [['report.pdf', 'levels-november-2024.xlsx', 'levels-november-2024.csv'], 'levels-november-2024.csv', 'levels-*.csv'],
  [['levels-2023.csv', 'levels-2024.csv', 'levels-notes.csv'], 'levels-2024.csv', 'levels-20*.csv'],
  [['metadata.csv', 'up/5f3a9c7e21/Levels_Q3_2024-v2.xlsx'], 'up/5f3a9c7e21/Levels_Q3_2024-v2.xlsx', 'Levels_*.xlsx'],
  [['flows-2015.csv', 'levels-2024-week-9-x7k2m.ods'], 'levels-2024-week-9-x7k2m.ods', 'levels-*.ods'],
  [['2024/data.csv', '2025/data.csv'], '2025/data.csv', 'data.csv'],
  [['north/data.csv', 'south/data.csv'], 'north/data.csv', 'north/data.csv'],
  [['<a href="media/812/download">Levels, May 2024 (CSV, 3 KB)</a>'], 'media/812/download', 'Levels, * (CSV, *)'],
  [[TABLE, 'levels.csv'], 'levels.csv', 'levels.csv'],
  [
    {
      files: [
        { size: 1, url: '/a-2023.csv' },
        { size: 2, url: '/a-2024.csv' },
      ],
    },
    'a-2024.csv',
    'a-*.csv',
  ],
])('%j gives %s, by the pattern %s', async (page, file, link) => {
  expect(await find(page)).toMatchObject({ file, link });
});

test('a pattern does not take in another series', async () => {
  const { link, said } = await find(['levels-2024.csv', 'levels-by-site-2023.csv']);
  expect(link).toBe('levels-20*.csv');
  expect(said).toMatch(/other data too.*\n.*levels-by-site-2023.csv/);
});

test('it says that earlier files are left out, and when a pattern cannot follow releases', async () => {
  expect((await find(['l-2023.csv', 'l-2024.csv'])).said).toMatch(/not l-2023.csv\. .*partitions: \{ of/);
  expect((await find(['l-no-8.csv', 'l-no-7.csv'])).said).toContain('names this file alone');
});

test.each([
  ['a table that cites a file elsewhere', [TABLE, '<a href="http://localhost:1/a.csv">Source</a>'], {}],
  ['a register whose entries link to their details', [1, 2, 3, 4].map((id) => ({ id, url: `/${id}.json` })), {}],
  ['the table that the user names', [TABLE, 'levels.csv'], { table: '1' }],
  [
    'JSON records that each link to more',
    [
      { mag: 1.5, url: '/1.json' },
      { mag: 2, url: '/2.json' },
    ],
    {},
  ],
])('%s is read as it is', async (_, page, source) => {
  const content = typeof page[0] === 'string' ? page : { records: page };
  expect(await find(content, source)).toMatchObject({ file: 'page', link: undefined });
});
