import { jest } from '@jest/globals';
import { WEB_LIMITS } from '../../web/server/limits.ts';
import { newProject } from '../support/cli.ts';
import { rain } from '../support/rain.ts';
import { newRuntime } from '../support/runtime.ts';
import { serveWeb } from '../support/web.ts';

// The pipeline has no location, so a request that passes the guards gets a 409 and starts nothing.
const RUN = '/api/pipelines/rain/runs';
const PASSED = 409;
const JSON_TYPE = { 'content-type': 'application/json' };
const TOKEN = 'a-long-random-token';

const newServer = async (env = {}) => serveWeb(await newRuntime({ pipelines: [rain], env }));

afterEach(() => jest.restoreAllMocks());

describe('on loopback', () => {
  let web;
  const post = async (headers, body = undefined) => (await web.ask(RUN, { method: 'POST', headers, body })).status;
  beforeAll(async () => void (web = await newServer()));

  test('pages may load only from the server itself', async () => {
    const { status, headers, body } = await web.ask('/runs');
    expect([status, headers['content-security-policy']]).toEqual([200, expect.stringContaining("default-src 'self'")]);
    expect((await web.ask(/src="(.*?)"/.exec(body)[1])).headers['content-type']).toMatch('javascript');
    expect((await web.ask('/assets/..%2Findex.html')).status).toBe(404);
  });

  test('a script is compressed and may be cached, but the page and the API may not', async () => {
    const page = await web.ask('/');
    const script = await web.ask(/src="(.*?)"/.exec(page.body)[1], { headers: { 'accept-encoding': 'gzip' } });
    expect(script.headers).toMatchObject({
      'content-encoding': 'gzip',
      'cache-control': expect.stringContaining('immutable'),
    });
    for (const { headers } of [page, await web.ask('/api/status'), await web.ask('/assets/gone.js')])
      expect(headers).toMatchObject({ 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' });
    expect((await web.ask('/assets/gone.js')).status).toBe(404);
  });

  test('a change is taken from its own pages and from scripts, and from no other origin', async () => {
    expect([await post({}), await post({ origin: web.url })]).toEqual([PASSED, PASSED]);
    for (const origin of ['https://other.example', 'http://127.0.0.1:1', 'null'])
      expect(await post({ origin })).toBe(403);
    expect(await post({ 'sec-fetch-site': 'cross-site' })).toBe(403);
  });

  test('another host name can neither change nor read', async () => {
    for (const host of ['other.example', '127.0.0.1.other.example']) {
      expect(await post({ host, origin: `http://${host}` })).toBe(403);
      expect((await web.ask('/api/status', { headers: { host } })).status).toBe(403);
    }
    expect((await web.ask('/healthz', { headers: { host: 'localhost:4100' } })).body).toEqual({ status: 'ok' });
  });

  test('a body must be JSON, and within the limit', async () => {
    const ofSize = (bytes) => JSON.stringify('x'.repeat(bytes - 2));
    expect(await post(JSON_TYPE, ofSize(WEB_LIMITS.bodyBytes))).toBe(PASSED);
    expect(await post(JSON_TYPE, ofSize(WEB_LIMITS.bodyBytes + 1))).toBe(413);
    expect(await post(JSON_TYPE, '{')).toBe(400);
    expect(await post({ 'content-type': 'text/plain' }, '{}')).toBe(415);
  });
});

test('requests past the rate limit wait for the next window', async () => {
  const web = await newServer();
  const now = Date.now();
  const clock = jest.spyOn(Date, 'now').mockReturnValue(now);
  for (let sent = 0; sent < WEB_LIMITS.requests; sent++) expect((await web.ask('/healthz')).status).toBe(200);
  expect(await web.ask('/healthz')).toMatchObject({ status: 429, headers: { 'retry-after': '10' } });
  clock.mockReturnValue(now + 10_000);
  expect((await web.ask('/healthz')).status).toBe(200);
});

describe('with a token', () => {
  test('the API needs it, as a header or through signing in, under any host name', async () => {
    const web = await newServer({ MILLRACE_WEB_TOKEN: TOKEN });
    const status = async (headers, path = '/api/status') => (await web.ask(path, { headers })).status;
    expect([
      await status({}),
      await status({}, '/%61pi/status'),
      await status({ authorization: 'Bearer wrong' }),
    ]).toEqual([401, 401, 401]);
    expect(await status({}, '/healthz')).toBe(200);
    expect(await status({ authorization: `Bearer ${TOKEN}`, host: 'millrace.example' })).toBe(200);

    const { headers } = await web.ask('/api/session', {
      method: 'POST',
      headers: JSON_TYPE,
      body: JSON.stringify({ token: TOKEN }),
    });
    const [cookie, ...attributes] = headers['set-cookie'][0].split('; ');
    expect(cookie).not.toContain(TOKEN);
    expect(attributes).toEqual(expect.arrayContaining(['HttpOnly', 'SameSite=Strict']));
    expect([await status({ cookie }), await status({ cookie: cookie.slice(0, -1) })]).toEqual([200, 401]);
    expect((await web.ask(RUN, { method: 'POST', headers: { cookie, origin: 'https://other.example' } })).status).toBe(
      403,
    );
  });

  test("an earlier token's cookie counts as one wrong token, however often it comes", async () => {
    const web = await newServer({ MILLRACE_WEB_TOKEN: TOKEN });
    jest.spyOn(Date, 'now').mockReturnValue(Date.now());
    const status = async (headers) => (await web.ask('/api/status', { headers })).status;
    const withCookie = (value) => status({ cookie: `millrace_session=${value}` });
    const polls = await Promise.all(Array.from({ length: 3 * WEB_LIMITS.wrongTokens }, () => withCookie('old')));
    expect(new Set(polls)).toEqual(new Set([401]));
    expect(await status({ authorization: `Bearer ${TOKEN}` })).toBe(200);
    for (let sent = 1; sent < WEB_LIMITS.wrongTokens; sent++) expect(await withCookie(sent)).toBe(401);
    expect([await withCookie('another'), await withCookie('another')]).toEqual([429, 429]);
  });

  test('wrong ones are limited', async () => {
    const web = await newServer({ MILLRACE_WEB_TOKEN: TOKEN });
    jest.spyOn(Date, 'now').mockReturnValue(Date.now());
    const mistype = async () => (await web.ask('/api/status', { headers: { authorization: 'Bearer wrong' } })).status;
    for (let sent = 0; sent < WEB_LIMITS.wrongTokens; sent++) expect(await mistype()).toBe(401);
    expect(await mistype()).toBe(429);
    expect(await web.ask('/api/status', { headers: { authorization: `Bearer ${TOKEN}` } })).toMatchObject({
      status: 429,
      headers: { 'retry-after': '10' },
      body: { error: 'The limit is 10 wrong tokens in 10 s. Try again in 10 s.' },
    });
  });
});

test.each(['web', 'up'])('`%s` refuses to listen beyond loopback without a token', async (command) => {
  expect(await newProject().attempt(command, '--host', '0.0.0.0')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('MILLRACE_WEB_TOKEN'),
  });
});

test('the default port gives way to the next free one, but a port that was asked for does not', async () => {
  const runtime = await newRuntime();
  const portOf = ({ url }) => Number(new URL(url).port);
  const first = portOf(await serveWeb(runtime, {}));
  expect(first).toBeGreaterThanOrEqual(4100);
  expect(portOf(await serveWeb(runtime, {}))).not.toBe(first);
  await expect(serveWeb(runtime, { port: first })).rejects.toThrow('Choose another with --port');
});
