import { readFileSync } from 'node:fs';
import { recordRun } from '../../core/catalog/runs.ts';
import { openPage, soon, tableRows } from '../support/browser.ts';
import { newFeed } from '../support/feed.ts';
import { newRuntime } from '../support/runtime.ts';
import { scratchFile } from '../support/scratch.ts';
import { serveWeb } from '../support/web.ts';

const MEASURES = Array.from({ length: 177 }, (_, at) => `m${at}`);
const CITIES = ['東京都', 'القاهرة', 'Москва'];
const DAYS = 73_049;

const census = {
  name: 'census',
  sources: [
    {
      name: 'towns',
      columns: {
        id: 'integer',
        city: 'text',
        new: 'integer',
        ...Object.fromEntries(MEASURES.map((name) => [name, 'number'])),
      },
      key: ['id'],
    },
  ],
  results: [],
};
const day = { columns: { day: 'date', degrees: 'integer' }, key: ['day'] };
const weather = {
  name: 'weather',
  sources: [{ name: 'readings', ...day, date: 'day' }],
  results: [{ name: 'warmth', inputs: ['readings'], sql: 'SELECT * FROM readings', ...day, time: 'day' }],
  panels: [{ type: 'lines', title: 'Warmth', result: 'warmth', y: 'degrees' }],
};
const CITY_TABLE = { columns: { 都市: 'text', широта: 'number' }, key: ['都市'] };
const atlas = {
  name: 'atlas',
  sources: [{ name: 'cities', ...CITY_TABLE }],
  results: [{ name: 'city-rows', inputs: ['cities'], sql: 'SELECT * FROM cities', ...CITY_TABLE }],
};
let runtime, url, censusRun;

beforeAll(async () => {
  runtime = await newRuntime({ pipelines: [census, weather, atlas] });
  const towns = Array.from({ length: 30 }, (_, at) => [1000 + at, CITIES[at % 3], at, ...MEASURES.map(() => 38.8276)]);
  const text = [['id', 'city', 'new', ...MEASURES], ...towns, ['cut', 'short']].join('\n');
  censusRun = await runtime.run({ pipeline: 'census', from: { towns: scratchFile('towns.csv', `${text}\n`) } });
  const days = Array.from(
    { length: DAYS },
    (_, at) => `${new Date(Date.UTC(1825, 0, 1 + at)).toISOString().slice(0, 10)},${at}`,
  );
  await runtime.run({
    pipeline: 'weather',
    from: { readings: scratchFile('days.csv', `day,degrees\n${days.join('\n')}\n`) },
  });
  const cities = scratchFile(
    'cities.json',
    '[{"都市":"東京都","широта":35.6895},{"都市":"Москва","широта":55.7558},{"都市":"Ур","широта":"north"}]',
  );
  await runtime.run({ pipeline: 'atlas', from: { cities } });
  ({ url } = await serveWeb(runtime));
});

test("a pipeline with no results shows its source's rows, unrounded, in a table that scrolls by itself", async () => {
  const page = await openPage(url);
  const card = page.getByRole('region', { name: 'Census' });
  await soon(async () => expect(await card.textContent()).toContain('Rows of towns30'));
  await card.getByLabel('Open Census').click();
  const [first] = await tableRows(page, 'Rows of towns');
  expect([first.length, ...first.slice(0, 4)]).toEqual([180, '1000', '東京都', '0', '38.8276']);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(1360);
});

test("a source's page sorts and filters its rows, and says where a rejected row was", async () => {
  const page = await openPage(`${url}/sources/towns?towns-rows.sort=-new`);
  const ids = async () => (await tableRows(page, 'Rows of towns')).map(([id]) => id);
  await page.getByText('Rows 1–15 of 30').waitFor();
  await page.getByLabel('Filter Rows of towns').fill('МОСКВА 102');
  await soon(async () => expect(await ids()).toEqual(['1029', '1026', '1023', '1020']));
  await page.getByLabel('id', { exact: true }).fill('1023');
  await soon(async () => expect(await ids()).toEqual(['1023']));
  expect((await tableRows(page, 'Rejected rows of towns'))[0][1]).toBe('line 32');
});

test.each([
  ['results/city-rows', 'City rows'],
  ['sources/cities', 'Rows of cities'],
])('on /%s, columns in any script are sorted, filtered and downloaded', async (path, label) => {
  const page = await openPage(`${url}/${path}`);
  for (const order of ['ascending', 'descending']) {
    await page.getByRole('button', { name: 'широта' }).click();
    await page.locator(`th[aria-sort=${order}]`).waitFor();
  }
  await soon(async () =>
    expect((await tableRows(page, label)).flat()).toEqual(['Москва', '55.7558', '東京都', '35.6895']),
  );
  await page.getByLabel('都市', { exact: true }).fill('東京都');
  await soon(async () => expect(await tableRows(page, label)).toHaveLength(1));
  const [saved] = await Promise.all([
    page.waitForEvent('download'),
    page.getByLabel(`Download ${label} as CSV`).click(),
  ]);
  expect(readFileSync(await saved.path(), 'utf8')).toContain('都市,широта\r\n東京都,35.6895\r\n');
});

test('a rejected JSON record is named by its number', async () => {
  const page = await openPage(`${url}/sources/cities`);
  expect((await tableRows(page, 'Rejected rows of cities'))[0][1]).toBe('record 3');
});

test('revisions that could not be counted are unknown, not zero', async () => {
  const sources = [{ ...censusRun.sources[0], revised: 0, uncompared: 1 }];
  await recordRun(runtime.lake, { ...censusRun, id: 'uncompared', startedAt: new Date().toISOString(), sources });
  const page = await openPage(`${url}/runs?pipeline=census`);
  expect((await tableRows(page, 'Runs')).map((row) => row.at(-1))).toEqual(['unknown', '0']);
  await page.getByRole('table').getByRole('link').first().click();
  await soon(async () =>
    expect(await page.locator('dt:text("Past values revised") + dd').allTextContents()).toEqual(['unknown', 'unknown']),
  );
});

test('a diff that is incomplete says why, and never that nothing changed', async () => {
  const feed = await newFeed({ columns: { site: 'text', mm: 'number' }, key: ['site'] });
  await feed.publish('site,mm / a,1 / b,2');
  feed.edit({ columns: { site: 'text', rain: 'number' } });
  await feed.publish('site,rain / a,1 / b,3');
  const page = await openPage(`${(await serveWeb(feed.runtime)).url}/sources/feed`);
  const changes = page.getByRole('region', { name: 'What changed' });
  await changes.getByText('Whether past values changed is unknown').waitFor();
  expect(await changes.textContent()).toMatch(/Not everything could be compared: .*if that is the renamed mm/);
});

test('a chart draws all of 200 years of days', async () => {
  const page = await openPage(`${url}/pipelines/weather`);
  await soon(async () => {
    await page.locator('.chart').press('End');
    expect(await page.locator('.tooltip').textContent()).toBe('2024-12-31Degrees73,048');
  });
});

test("a source's page shows how each version was read, and where that changed", async () => {
  const feed = await newFeed({ columns: { k: 'text', v: 'number' }, key: ['k'] });
  await feed.publish('k,v / a,12 / b,25');
  await feed.publish('k;v / a;12000 / b;25000');
  const page = await openPage(`${(await serveWeb(feed.runtime)).url}/sources/feed`);
  const newest = page.locator('.reading').first();
  await soon(async () => expect(await newest.innerText()).toMatch(/delimiter "," to ";"[^]*multiplied by 1,000/));
  await newest.locator('summary').click();
  expect(await newest.innerText()).toContain('format CSV (inherited)');
});
