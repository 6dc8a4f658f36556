import { regionDaily } from '../../pipelines/reports/results.ts';
import { openPage, soon, tableRows } from '../support/browser.ts';
import { newProject } from '../support/cli.ts';
import { reportsFolder } from '../support/reports.ts';
import { newRuntime } from '../support/runtime.ts';
import { SERVICES_TIMEOUT, useServices } from '../support/services.ts';
import { rowsOf, uniqueName } from '../support/stores.ts';
import { sendTexts } from '../support/streams.ts';

// On real Kafka and HBase, with the web app and the worker as processes of their own.
let runtime, url;

/** Each label with its value. */
const stats = (page, name) =>
  page
    .getByLabel(name, { exact: true })
    .evaluate((list) =>
      Object.fromEntries([...list.children].map(({ children }) => [children[0].textContent, children[1].textContent])),
    );
const field = (page, name) => page.getByLabel(name, { exact: true });

beforeAll(async () => {
  const env = await useServices('kafka', 'hbase');
  env.MILLRACE_STREAM += `?prefix=${uniqueName('test')}.`;
  const project = newProject(env);
  const [web, worker] = [project.start('web', '--port', '0'), project.start('worker')];
  [, url] = await web.printed(/Web app +(\S+)\n/);
  runtime = await newRuntime({ env: { ...env, MILLRACE_HOME: project.home, MILLRACE_ATTEMPTS: '5' } });
  await runtime.run({ pipeline: 'reports', from: { daily: reportsFolder() } });
  await worker.printed(/Worker ready/);
}, SERVICES_TIMEOUT);

test('the query page gives a state or a whole country, and offers the nearest date', async () => {
  const page = await openPage(`${url}/pipelines/reports`);
  await field(page, 'Country').selectOption('US');
  await field(page, 'State').selectOption('Illinois');
  await field(page, 'Date').fill('2020-06-10');
  await page.getByRole('button', { name: 'Show the nearest date, 2020-05-29' }).click();
  await page.getByText(/Served from hbase:/).waitFor();
  expect(await stats(page, 'Figures')).toEqual({
    Confirmed: '70,000',
    Active: '66,500',
    Deaths: '3,500',
    Recovered: 'not reported',
    'Recovery rate': 'not reported',
    'Death rate': '5%',
  });
  await page.getByRole('button', { name: 'Table' }).click();
  expect((await tableRows(page, 'Totals up to this date')).map(([date]) => date)).toEqual([
    '2020-02-01',
    '2020-03-12',
    '2020-03-22',
    '2020-05-29',
  ]);
  await field(page, 'State').selectOption('Whole country');
  await soon(async () => expect(await stats(page, 'Figures')).toMatchObject({ Recovered: '40,000' }));
});

test('a submission goes through Kafka into HBase, shows on the query page, and can be withdrawn', async () => {
  const place = { country: 'US', state: 'Illinois', date: '2021-12-31' };
  const inHbase = async () => rowsOf(await runtime.stores[1].open(), regionDaily, { equals: place });
  const page = await openPage(`${url}/pipelines/reports/submit`);
  await field(page, 'Country').selectOption('US');
  await field(page, 'State').selectOption('Illinois');
  for (const [name, value] of Object.entries({ Confirmed: '10', Deaths: '-1', Recovered: '1' }))
    await field(page, name).fill(value);
  await page.getByRole('button', { name: 'Submit', exact: true }).click();
  await soon(async () =>
    expect(await page.locator('.field-error').allTextContents()).toEqual([
      'Give a date that exists, such as 2021-12-31.',
      'A count cannot be negative.',
    ]),
  );
  await field(page, 'Date').fill(place.date);
  await field(page, 'Deaths').fill('1');
  await soon(async () => expect(await field(page, 'Active').textContent()).toBe('8'));
  await page.getByRole('button', { name: 'Submit', exact: true }).click();

  await page.getByRole('link', { name: 'See it on the query page' }).click();
  await page.getByText('Submitted', { exact: true }).waitFor();
  await page.getByText(/Served from hbase:/).waitFor();
  expect(await stats(page, 'Figures')).toMatchObject({ Active: '8', 'Recovery rate': '10%', 'Death rate': '10%' });
  await soon(async () => expect(await inHbase()).toMatchObject([{ confirmed: 10, origin: 'submitted' }]));

  await page.getByRole('link', { name: 'Correct or withdraw' }).click();
  const methods = [];
  page.on('request', (request) => methods.push(request.method()));
  // With no listener, Playwright answers a question with Cancel.
  await page.getByRole('button', { name: 'Withdraw' }).dblclick();
  page.once('dialog', (dialog) => dialog.accept());
  await page.getByRole('button', { name: 'Withdraw' }).click();
  await page.getByText('None yet').waitFor();
  expect(methods.filter((method) => method !== 'GET')).toEqual(['DELETE']);
  await soon(async () => expect(await inHbase()).toEqual([]));
});

test('the heat map fills by itself as messages come', async () => {
  const page = await openPage(`${url}/pipelines/geo`);
  await page.getByText('No messages yet').waitFor();
  await sendTexts(runtime, 'messages', [
    '17.86, 59.25, cough',
    '17.86, 59.25, fever',
    '18.25, 59.44, covid',
    '0, 0, covid',
    '?',
  ]);
  await soon(async () =>
    expect(await stats(page, 'Totals')).toMatchObject({
      'On the map': '3',
      Lag: '0',
      'Outside the box': '1',
      Rejected: '1',
    }),
  );
  expect(await page.locator('.heat-map .count').allTextContents()).toEqual(['2', '1']);
  await page.getByLabel(/^Heat map/).press('ArrowUp');
  await page.getByText('Cell 0, Fittja (17.85°E to 17.89°E, 59.24°N to 59.26°N): 2 messages').waitFor();
});
