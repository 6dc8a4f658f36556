import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { newDownloader } from '../../support/download.ts';
import { servePublisher } from '../../support/publisher.ts';
import { scratchFolder } from '../../support/scratch.ts';

const download = newDownloader({ TOKEN: 'a-long-secret' });
const pageOf = (links) =>
  `<!doctype html><body>${links.map((link) => (link.startsWith('<') ? link : `<a href="${link}">Download</a>`)).join('')}`;

/** Every file of the publisher holds its own address. */
async function follow(page, link, source = {}) {
  const files = new Proxy(
    { page: Array.isArray(page) ? pageOf(page) : page },
    { get: (own, name) => own[name] ?? ((request, response) => response.end(`at ${decodeURI(request.url)}`)) },
  );
  const { url } = await servePublisher(files);
  const { texts, warnings } = await download(url('page'), { url: url('page'), link, ...source });
  return { file: texts[0].slice(4), warnings };
}

test.each([
  ['its file name', '<a href="/a/levels%202024.csv?v=1#top">x</a>', 'LEVELS *.csv', 'a/levels 2024.csv?v=1'],
  ['its text', '<a href="get?id=1&amp;as=csv"><b>River</b>\n levels</a>', 'River levels', 'get?id=1&as=csv'],
  ['its address', '<a href="/media/7/download">x</a>', 'media/*/download', 'media/7/download'],
  ['a name in its query', '<a href="/file?uri=/a/levels.csv">x</a>', 'levels.csv', 'file?uri=/a/levels.csv'],
  ['a base', '<base href="/b/"><a href=levels.csv>x</a><a href="levels.csv">y</a>', '*.csv', 'b/levels.csv'],
])('a link is found by %s', async (_, link, pattern, file) => {
  const others = ['/about', 'mailto:levels.csv', 'file:///levels.csv', '<!-- <a href="levels.csv">old</a> -->'];
  expect(await follow([...others, link], pattern)).toEqual({ file, warnings: [] });
});

test.each([
  ['{"files":[{"title":"Levels","url":"/f/1"},{"title":"Flows","url":"/f/2"}]}', 'Flows', 'f/2'],
  ['[{"key":"levels.csv","links":{"self":"/f/1/content"}}]', '*.csv', 'f/1/content'],
  ['{"files":["levels-2023.csv","levels-2024.csv"]}', '*.csv', 'levels-2024.csv'],
  ['[{"name":"levels.csv","file":"data/levels.csv"}]', 'levels.csv', 'data/levels.csv'],
  ['{"body":"<p><a href=\\"/l.csv\\">Levels</a>"}', 'Levels', 'l.csv'],
  ['[{"date":"2024-06-01","url":"/f/1"},{"date":"2024-05-01","url":"/f/2"}]', 'f/*', 'f/1'],
  ['[{"name":"l.csv","html_url":"/blob/l.csv","download_url":"/raw/l.csv"}]', 'l.csv', 'raw/l.csv'],
  ['[{"name":"Levels","href":"get?id=4"}]', 'Levels', 'get?id=4'],
])('%s is a listing', async (page, pattern, file) => {
  expect((await follow(page, pattern)).file).toBe(file);
});

test.each([
  ['levels-november-2024.csv', 'levels-january-2025.csv'],
  ['levels-9-2024.csv', 'levels-10-2024.csv'],
  ['levels_2024_9.csv', 'levels_2024_10.csv'],
  ['levels20241231.csv', 'levels20250102.csv'],
  ['l-2024-05-01T0900.csv', 'l-2024-05-01T1500.csv'],
  ['l-31.12.2024.csv', 'l-02.01.2025.csv'],
  ['l-13-01-2024.csv', 'l-02-03-2024.csv'],
  ['l-01-13-2024.csv', 'l-02-01-2024.csv'],
  ['l-241231.csv', 'l-250102.csv'],
  ['l-202411.csv', 'l-202412.csv'],
  ['l-202425.csv', 'l-202426.csv'],
  ['l-2011-12.csv', 'l-2012-2013.csv'],
  ['l-2024-9-may.csv', 'l-2024-10-may.csv'],
  ['l-9-March-2024.csv', 'l-10th-March-2024.csv'],
  ['l-March-9-2024.csv', 'l-March-10-2024.csv'],
  ['LevelsDec24.csv', 'LevelsFeb25.csv'],
  ['levelsdec2024.csv', 'levelsfeb2025.csv'],
  ['l-mai-2024.csv', 'l-juillet-2024.csv'],
  ['l-q4-2023.csv', 'l-q1-2024.csv'],
  ['l-2023-24-Q4.csv', 'l-2024-25-Q1.csv'],
  ['l-2024-25-december.csv', 'l-2024-25-january.csv'],
  ['weekly-week92024.csv', 'weekly-week102024.csv'],
  ['l-1990-2023.csv', 'l-1980-2024.csv'],
  ['2025/03/l-2023.csv', '2024/01/l-2024.csv'],
  ['2024/12/l.csv', '2025/01/l.csv'],
  ['2024/march.csv', '2024/april.csv'],
  ['2024/ab2025cd34ef/l.csv', '2025/0f1e2d3c4b5a/l.csv'],
])('%s is earlier than %s', async (earlier, later) => {
  expect(await follow([earlier, later], '*.csv')).toEqual({ file: later, warnings: [] });
  expect((await follow([later, earlier], '*.csv')).file).toBe(later);
});

test("a link's date may be in its text", async () => {
  const links = ['<a href="/9">Levels, May 2024 (2024 KB)</a>', '<a href="/5">Levels, June 2024</a>'];
  expect((await follow(links, 'Levels*')).file).toBe('5');
});

test.each([
  [['north.csv', 'south.csv'], /2 links fit "\*\.csv", and none has a date.*\n.*north.csv.*\n.*south.csv/],
  [['a-2023.csv', 'a-2024.csv', 'b-2024.csv'], /do not show which.*\n.*a-2024.csv.*\n.*b-2024.csv \("Download"\)$/],
  [['l-180124.csv', 'l-200124.csv', 'l-010224.csv'], /do not show which/],
  [['/media/120304/l.csv', '/media/110203/l.csv'], /none has a date/],
  [['l-01-02-2024.csv', 'l-02-01-2024.csv'], /do not show which/],
  [['/about', 'l.xlsx?token=abc'], /page: no link on this page fits.*\n.*l.xlsx\?token=\*\*\* .*\n.*about/],
  [[], /It has no links at all/],
])('%j is refused', async (links, message) => {
  await expect(follow(links, '*.csv')).rejects.toThrow(message);
});

test.each([
  ['levels-current.csv', /no date to compare:\n.*levels-current.csv/],
  ['Levels_May_2024.xlsx', /seem to be later releases.*\n.*Levels_May_2024.xlsx/],
])('%s may be a later release, so it gets a warning', async (other, message) => {
  const { file, warnings } = await follow(['levels-april-2024.csv', 'flows-june-2024.csv', other], 'levels-*.csv');
  expect([file, warnings]).toEqual(['levels-april-2024.csv', [expect.stringMatching(message)]]);
});

test('a listing that goes on elsewhere gets a warning', async () => {
  const { warnings } = await follow('{"total":9,"files":[{"url":"/l.csv"}]}', '*.csv');
  expect(warnings).toEqual([expect.stringContaining('seems to list only some of its files: "total" is 9')]);
});

test('a list of patterns leads through further pages, and a listing may have several parts', async () => {
  const { url } = await servePublisher({
    page: (request, response) =>
      request.url.endsWith('2')
        ? response.end(pageOf(['<a href="may/">May 2024</a>']))
        : response.setHeader('link', '<?p=2>; rel="next"').end(pageOf(['<a href="april/">April 2024</a>'])),
    'may/': pageOf(['levels.csv']),
    'may/levels.csv': 'of May',
  });
  expect((await download(url('page'), { link: ['* 20*', '*.csv'] })).texts).toEqual(['of May']);
});

test.each([[{ type: 'bearer', env: 'TOKEN' }], [{ type: 'query', name: 'k', env: 'TOKEN' }]])(
  "%j and the body go to the page's host only",
  async (auth) => {
    const echo = (request, response) =>
      response.end(`${request.method} ${/secret/.test(request.url + request.headers.authorization)}`);
    const other = await servePublisher({ 'far.csv': echo });
    const { url } = await servePublisher({
      page: (request, response) =>
        response.end(
          request.method === 'POST' ? pageOf([other.url('far.csv?k=a-long-secret'), 'near.csv?k=a-long-secret']) : '',
        ),
      'near.csv': echo,
    });
    const get = (link) => download(url('page'), { url: url('page'), auth, link, body: { q: 1 } });
    expect((await get('far.csv')).texts).toEqual(['GET false']);
    const near = await get('near.csv');
    expect([near.texts, near.url]).toEqual([['GET true'], expect.not.stringContaining('secret')]);
  },
);

test('in place of the page, a location may be the file itself, or a saved page', async () => {
  const folder = scratchFolder();
  const files = { 'l.csv': 'a\n1\n', 'l.json': '[{"see":"/other.csv"}]', 'page.html': pageOf(['l.csv']) };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const get = async (name) =>
    (await download(join(folder, name), { url: 'http://127.0.0.1/page', link: '*.csv' })).texts[0];
  expect([await get('l.csv'), await get('l.json'), await get('page.html')]).toEqual([
    files['l.csv'],
    files['l.json'],
    files['l.csv'],
  ]);
});
