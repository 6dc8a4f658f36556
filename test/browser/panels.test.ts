import { readFileSync } from 'node:fs';
import { openPage, settled, soon, tableRows } from '../support/browser.ts';
import { rain, rainFile } from '../support/rain.ts';
import { newRuntime } from '../support/runtime.ts';
import { serveWeb } from '../support/web.ts';

let url;

beforeAll(async () => {
  const runtime = await newRuntime({ pipelines: [rain] });
  await runtime.run({ pipeline: 'rain', from: { gauges: rainFile() } });
  ({ url } = await serveWeb(runtime));
});

async function tooltip(page, title, ...keys) {
  const card = page.getByRole('region', { name: title, exact: true });
  for (const key of keys) await card.locator('.chart').press(key);
  return card.locator('.tooltip').textContent();
}

async function download(page, label) {
  const [saved] = await Promise.all([
    page.waitForEvent('download'),
    page.getByLabel(`Download ${label} as CSV`).click(),
  ]);
  return readFileSync(await saved.path(), 'utf8').split('\r\n');
}

test("a user's pipeline gets a page from its panels, where names stay text", async () => {
  const page = await openPage(`${url}/pipelines/rain`);
  await soon(async () => expect(await tooltip(page, 'Rainfall', 'End')).toBe('2024-01-30Mm30'));
  expect(await tooltip(page, 'Wettest', 'End')).toBe('<img src=x>Total465Days30');
  expect((await tableRows(page, 'By day'))[2]).toEqual(['2024-01-03', '3', '6']);
  expect((await tableRows(page, 'Coast'))[0]).toEqual(['<img src=x>', '2024-01-01', '1']);
  expect(await page.locator('img').count()).toBe(0);
  expect((await download(page, 'By day')).slice(0, 2)).toEqual(["\uFEFFday,<img src=x>,'=1+1", '2024-01-01,1,2']);
});

test('a selector narrows the next, and the choices live in the address', async () => {
  const page = await openPage(`${url}/pipelines/rain`);
  await page.getByLabel('Region', { exact: true }).selectOption('Hills');
  await page.getByLabel('Station', { exact: true }).selectOption('Vale (a/b), east');
  await page.getByLabel('From', { exact: true }).fill('2024-01-02');
  await page.waitForURL(/_since/);
  await page.reload();
  await settled(page);
  expect(await page.getByLabel('Station', { exact: true }).locator('option').allTextContents()).toEqual([
    'Peak*',
    'Vale (a/b), east',
  ]);
  await soon(async () => expect(await tooltip(page, 'Rainfall', 'Home', 'ArrowRight')).toBe('2024-01-03Mm12'));
  expect((await tableRows(page, 'By day'))[0]).toEqual(['2024-01-02', '6', '–']);
});

test("a result's table fetches one page, and sorts, filters and downloads all", async () => {
  const page = await openPage(`${url}/results`);
  await page.getByRole('link', { name: 'rain-daily' }).click();
  await page.getByText('Rows 1–25 of 120').waitFor();
  const [reply] = await Promise.all([page.waitForResponse(/_offset=25/), page.getByLabel('Next page').click()]);
  expect(await reply.json()).toHaveLength(25);

  for (const order of ['ascending', 'descending']) {
    await page.getByRole('button', { name: 'Mm' }).press('Enter');
    await page.locator(`th[aria-sort=${order}]`).waitFor();
  }
  await soon(async () =>
    expect((await tableRows(page, 'Rain daily'))[0]).toEqual(['Hills', 'Vale (a/b), east', '2024-01-30', '120']),
  );
  await page.getByPlaceholder('Filter rows').fill('=1');
  await page.getByText('Rows 1–25 of 30').waitFor();
  const lines = await download(page, 'Rain daily');
  expect([lines.length, lines[1]]).toEqual([32, "Côte d'Or,'=1+1,2024-01-30,60"]);
});

test('empty and failed states say what to do', async () => {
  const page = await openPage(`${url}/results/rain-daily?station=Nowhere`, { expectedErrors: /status of 400/ });
  expect(await page.locator('.state').textContent()).toContain('Widen the filters');
  await page.goto(`${url}/results/rain-daily?mm=wet`);
  expect(await page.getByRole('alert').textContent()).toContain('"mm" takes a number');
  expect(await page.getByRole('button', { name: 'Try again' }).count()).toBe(0);
  await page.goto(`${url}/nowhere`);
  expect(await page.locator('h1').textContent()).toBe('No such page');
});

test('with a token, the pages ask for it, and notice when the server goes', async () => {
  const web = await serveWeb(await newRuntime({ pipelines: [rain], env: { MILLRACE_WEB_TOKEN: 'a-long-token' } }));
  const page = await openPage(`${web.url}/pipelines/rain`, { expectedErrors: /status of 401|net::ERR_/ });
  const signIn = async (token) => {
    await page.getByLabel('Token').fill(token);
    await page.keyboard.press('Enter');
  };
  await signIn('mistyped');
  expect(await page.getByRole('alert').textContent()).toBe('That is not the token.');
  await signIn('a-long-token');
  await page.getByText('millrace run rain --from gauges=<path or URL>').waitFor();
  await web.close();
  expect(await page.getByRole('alert').textContent()).toContain('does not answer');
});
