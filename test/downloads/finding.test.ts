import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { definePipeline } from '../../index.ts';
import { newDownloader } from '../support/download.ts';
import { newFeed } from '../support/feed.ts';
import { servePublisher } from '../support/publisher.ts';
import { fileText } from '../support/text.ts';

const LEVELS = { columns: { site: 'text', level: 'integer' }, key: ['site'] };
const levels = (rows) => fileText(`site,level / ${rows}`);
const page = (...names) => `<html><body>${names.map((name) => `<a href="${name}">CSV</a>`).join('')}`;
const daysAgo = (days) => new Date(Date.now() - days * 86_400_000).toISOString().slice(0, 10);

test('the files that a page links to in turn are one history, and an unchanged one is not downloaded', async () => {
  const { publisher, edit, attempt, rows, diff } = await newFeed(LEVELS);
  edit({ url: publisher.url('page'), link: 'levels-*.csv' });
  Object.assign(publisher.files, { page: page('levels-november-2024.csv'), 'levels-november-2024.csv': levels('a,1') });
  await attempt();
  await attempt();
  expect(publisher.requests.at(-1)).toEqual({ name: 'levels-november-2024.csv', status: 304 });

  publisher.files.page = page('levels-november-2024.csv', 'levels-january-2025.csv');
  publisher.files['levels-january-2025.csv'] = levels('a,2');
  await attempt();
  expect(await diff()).toMatchObject([{ old: '1', new: '2' }]);

  publisher.files.page = page('flows.csv');
  expect((await attempt()).error).toMatch(/no link on this page fits[^]*flows.csv/);
  expect(await rows()).toEqual(['a,2']);
});

test('a page of yearly files gives the partitions', async () => {
  const partitions = { of: (name) => /\d{4}/.exec(name)?.[0], example: '2024.csv' };
  const { publisher, edit, attempt, rows } = await newFeed({ ...LEVELS, partitions });
  edit({ url: publisher.url('2020.html'), link: '*.csv' });
  Object.assign(publisher.files, {
    '2020.html': `${page('2023.csv', 'notes.csv', '2022.pdf')}<a href="get?f=x.csv">Levels in 2024</a>`,
    '2023.csv': levels('a,1'),
    get: levels('b,2'),
  });
  expect((await attempt()).warnings).toEqual([expect.stringMatching(/1 file in .* skipped by name \(notes.csv\)/)]);
  expect(await rows()).toEqual(['a,1', 'b,2']);
});

describe('a date in the URL', () => {
  test('is the newest that has a file, and never older than the current version', async () => {
    const { publisher, edit, attempt, rows, snapshots } = await newFeed(LEVELS);
    edit({ url: publisher.url('{YYYY}-{MM}-{DD}.csv') });
    const { files } = publisher;
    Object.assign(files, { [`${daysAgo(9)}.csv`]: levels('a,0'), [`${daysAgo(5)}.csv`]: levels('a,1') });
    Object.assign(files, {
      [`${daysAgo(1)}.csv`]: '',
      [`${daysAgo(2)}.csv`]: '<!doctype html><title>Not here</title>',
    });
    await attempt();
    expect(await rows()).toEqual(['a,1']);
    files[`${daysAgo(3)}.csv`] = levels('a,2');
    await attempt();
    expect([await rows(), (await snapshots()).length]).toEqual([['a,2'], 2]);

    delete files[`${daysAgo(3)}.csv`];
    expect((await attempt()).error).toContain(`${daysAgo(3)}.csv, which gave the current version`);
  });

  test('is not passed over when the server fails, or when its page has a broken link', async () => {
    const [year, before] = [Number(daysAgo(0).slice(0, 4)) - 1, Number(daysAgo(0).slice(0, 4)) - 2];
    const { url } = await servePublisher({
      [`${year}.csv`]: (_, response) => response.writeHead(500).end(),
      [`${before}.csv`]: 'old',
      [`${year}/`]: page('gone.csv'),
      [`${before}/`]: page(`../${before}.csv`),
    });
    const download = newDownloader();
    await expect(download(url('{YYYY}.csv'))).rejects.toThrow(`${year}.csv: the server answered 500`);
    await expect(download(url('{YYYY}/'), { link: '*.csv' })).rejects.toThrow('gone.csv: the server answered 404');
    await expect(download(url('none-{YYYY}.csv'))).rejects.toThrow(/no file for any date from today back to .*404/);
  });
});

describe('a body', () => {
  const echo = async (request, response) =>
    response.end(`${request.method} ${request.headers['content-type']} ${await text(request)}`);
  const redirect = (status) => (_, response) => response.writeHead(status, { location: 'echo' }).end();

  test.each([
    ['echo', { body: { query: [] } }, 'POST application/json {"query":[]}'],
    ['echo', { body: 'a=1&b=2' }, 'POST application/x-www-form-urlencoded a=1&b=2'],
    ['echo', { body: 'SELECT é', headers: { 'Content-Type': 'text/sql' } }, 'POST text/sql SELECT é'],
    ['307', { body: '[1]' }, 'POST application/json [1]'],
    ['303', { body: '[1]' }, 'GET undefined '],
  ])('to %s, %j', async (name, source, received) => {
    const { url } = await servePublisher({ echo, 303: redirect(303), 307: redirect(307) });
    expect((await newDownloader()(url(name), source)).texts).toEqual([received]);
  });

  test('is sent each time, since the same URL may answer another', async () => {
    const { url, requests } = await servePublisher({ file: 'a\n1\n' });
    const download = newDownloader();
    await download(url('file'), { body: 'b' }, await download(url('file'), { body: 'a' }));
    expect(requests.map(({ status }) => status)).toEqual([200, 200]);
  });
});

describe("a source's own fetch", () => {
  test('needs no URL, and runs only at download', async () => {
    let calls = 0;
    const feed = await newFeed({
      ...LEVELS,
      fetch: () => levels(`a,${++calls}`),
    });
    const { edit, attempt, rows, snapshots } = feed;
    await attempt();
    await attempt();
    edit({ columns: { site: 'text', level: 'number' } });
    expect([await rows(), (await snapshots()).length, calls]).toEqual([['a,2'], 2, 2]);
    await feed.publish('site,level / a,9');
    expect([await rows(), calls]).toEqual([['a,9'], 2]);
  });

  test("gets a client that retries, keeps cookies, and gives the source's secret to its host only", async () => {
    const seen = (request, response) =>
      response.end(`${request.headers.cookie} ${Boolean(request.headers.authorization)};`);
    let tries = 0;
    const other = await servePublisher({ seen });
    const { url } = await servePublisher({
      login: (_, response) =>
        response.writeHead(tries++ ? 200 : 500, { 'set-cookie': 's=1; Path=/own' }).end('{"at":"own"}'),
      own: seen,
    });
    async function* fetch({ url: own, http }) {
      const { at } = await (await http(own, { body: { user: 'me' } })).json();
      yield await (await http(new URL(at, own))).text();
      yield* (await http(other.url('seen'))).body;
    }
    const source = { url: url('login'), auth: { type: 'bearer', env: 'TOKEN' }, fetch };
    expect((await newDownloader({ TOKEN: 'secret' })(source.url, source)).texts).toEqual(['s=1 true;undefined false;']);
  });

  const download = (fetch) => newDownloader()('ftp://me:secret@host/a', { url: 'ftp://me:secret@host/a', fetch });

  test.each([
    [() => Buffer.from('[1]')],
    [() => new Response('[1]')],
    [() => new Response('[1]').arrayBuffer()],
    [() => Readable.from(['[1', ']'])],
    [async () => [1]],
  ])('may be %s', async (fetch) => {
    expect(await download(fetch)).toMatchObject({ texts: ['[1]'], url: 'ftp://host/a' });
  });

  test.each([
    [() => {}, 'gave undefined, but must return the file'],
    [() => new Map(), 'gave a Map'],
    [() => new Response('', { status: 500 }), 'status 500'],
    [({ url }) => Promise.reject(new Error(`no ${url}`)), "ftp://host/a: the source's `fetch` failed: no ftp://host/a"],
    [({ http }) => http('http://publisher.invalid/'), 'MILLRACE_OFFLINE is set'],
  ])('may not be %s', async (fetch, message) => {
    await expect(download(fetch)).rejects.toThrow(message);
  });

  test('is ended when it stays silent', async () => {
    const { runtime, attempt } = await newFeed({ ...LEVELS, fetch: () => new Promise(() => {}) });
    Object.assign(runtime, { downloadTimeoutMs: 2, attempts: 1 });
    expect((await attempt()).error).toContain('gave no data for 0.02 s');
  });

  test('cannot be given with a link', () => {
    const sources = [{ name: 'a', ...LEVELS, link: '*', fetch: () => '' }];
    expect(() => definePipeline({ name: 'a', sources } as any)).toThrow('so it cannot have link');
  });
});
