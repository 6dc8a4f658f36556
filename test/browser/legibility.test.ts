import { covidSample } from '../../pipelines/covid/sample.ts';
import { openPage, soon } from '../support/browser.ts';
import { flightsFile, madeUpFlights } from '../support/flights.ts';
import { newRuntime } from '../support/runtime.ts';
import { scratchFile } from '../support/scratch.ts';
import { foldUntilIdle, sendTexts } from '../support/streams.ts';
import { serveWeb } from '../support/web.ts';

let runtime, url;
const card = (page, name) => page.getByRole('region', { name, exact: true });

beforeAll(async () => {
  runtime = await newRuntime();
  const { italy, global } = covidSample({ days: 70 });
  // Four weeks and a day, from a Monday.
  const cut = `${italy.split('\n').slice(0, 30).join('\n')}\n`;
  await runtime.run({
    pipeline: 'covid',
    from: { italy: scratchFile('italy.csv', cut), global: scratchFile('global.csv', global) },
  });
  await runtime.run({ pipeline: 'flights', from: { flights: flightsFile(madeUpFlights(200)) } });
  await sendTexts(runtime, 'messages', ['18.07, 59.33, cough']);
  await foldUntilIdle(runtime, 'geo');
  ({ url } = await serveWeb(runtime));
});

test('on the overview, no card is stretched by a chart beside it, and the benchmark names its own command', async () => {
  const page = await openPage(url);
  const [plain, charted] = await Promise.all(['Message grid', 'Flights'].map((name) => card(page, name).boundingBox()));
  expect(plain.height).toBeLessThan(charted.height / 2);
  const hint = await card(page, 'Benchmark').locator('code').allTextContents();
  expect(hint).toEqual(['millrace bench']);
});

test('a last week of one day is marked, and a full week is not', async () => {
  const swabs = card(await openPage(`${url}/pipelines/covid`), 'Italy: swabs a day');
  expect(await swabs.locator('.footnote').textContent()).toContain('days missing');
  await swabs.locator('.chart').press('End');
  expect(await swabs.locator('.tooltip').textContent()).toMatch(/^2020-03-23.*Only 1 day of this week$/);
  await swabs.locator('.chart').press('ArrowLeft');
  await soon(async () => expect(await swabs.locator('.tooltip').textContent()).toMatch(/^2020-03-16.*\d$/));
});

test('the places of every cluster are in view on a small screen, from the month that the range starts in', async () => {
  const page = await openPage(`${url}/pipelines/covid?_since=2020-02-15`, { viewport: { width: 1000, height: 800 } });
  const places = page.getByLabel('Places in each cluster, scrollable');
  expect(await places.evaluate((box) => box.scrollWidth - box.clientWidth)).toBe(0);
  expect(await places.locator('td').first().textContent()).toBe('2020-02');
});

test('signing out brings the form for the token back', async () => {
  const web = await serveWeb(await newRuntime({ env: { MILLRACE_WEB_TOKEN: 'a-long-random-token' } }));
  const page = await openPage(web.url, { expectedErrors: /status of 401/ });
  await page.getByLabel('Token').fill('a-long-random-token');
  await page.getByRole('button', { name: 'Sign in' }).click();
  await page.getByRole('button', { name: 'Sign out' }).click();
  await page.getByLabel('Token').waitFor();
  expect(await page.context().cookies()).toEqual([]);
});

test('the message grid names its cells, and a large box gets a coastline', async () => {
  const page = await openPage(`${url}/pipelines/geo`);
  await page.getByRole('list', { name: 'Busiest cells' }).getByText('Cell 45, Stockholm').waitFor();
  expect(await page.locator('.heat-map .place').allTextContents()).toContain('Solna');
  expect(await page.locator('.coastline').count()).toBe(0);

  await foldUntilIdle(runtime, 'geo', { options: { box: '5,36,19,47' } });
  await page.locator('.heat-map').getByText('Rome').waitFor();
  const coast = await page.locator('.coastline path').evaluate((path: SVGPathElement) => {
    const { x, y, width } = path.getBBox();
    return [x, -y, x + width].map(Math.round);
  });
  expect(coast).toEqual([5, 47, 19]);
});
