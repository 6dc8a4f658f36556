import { readFileSync } from 'node:fs';
import { addPastVersions } from '../../core/import/past-versions.ts';
import { openPage, settled, soon, tableRows } from '../support/browser.ts';
import { newFeed } from '../support/feed.ts';
import { newRuntime } from '../support/runtime.ts';
import { scratchFile } from '../support/scratch.ts';
import { serveWeb } from '../support/web.ts';

const DAYS = 20;
const dayOf = (number) => `2024-03-${String(number).padStart(2, '0')}`;

/** The file published on the day after `last`. A value starts at half its final size, and is final a day later. */
function rainFile(last) {
  const lines = ['<b>north', 'south'].flatMap((site) =>
    Array.from({ length: last }, (_, at) => `${site},${dayOf(at + 1)},${(at + 1) * (at + 1 === last ? 5 : 10)}`),
  );
  return `site,day,mm\n${lines.join('\n')}\n`;
}

const weather = {
  name: 'weather',
  sources: [
    {
      name: 'rain',
      columns: { site: 'text', day: 'date', mm: 'integer' },
      key: ['site', 'day'],
      date: 'day',
      holdUnusual: true,
    },
  ],
  results: [
    {
      name: 'rain-total',
      inputs: ['rain'],
      sql: 'SELECT day, CAST(sum(mm) AS BIGINT) AS mm FROM rain GROUP BY day',
      columns: { day: 'date', mm: 'integer' },
      key: ['day'],
      time: 'day',
    },
  ],
  panels: [{ type: 'lines', title: 'Rainfall', result: 'rain-total', y: 'mm' }],
};
const notes = { name: 'notes', sources: [{ name: 'notes', columns: { note: 'text' } }], results: [] };
let runtime, url;

const card = (page, name) => page.getByRole('region', { name });
const run = (pipeline, source, text) =>
  runtime.attempt({ pipeline, from: { [source]: scratchFile('file.csv', text) } });

async function expectLastPoint(chart, text) {
  await soon(async () => {
    await chart.locator('.chart').press('End');
    expect(await chart.locator('.tooltip').textContent({ timeout: 1000 })).toBe(text);
  });
}

beforeAll(async () => {
  runtime = await newRuntime({ pipelines: [weather, notes] });
  await run('weather', 'rain', rainFile(DAYS));
  async function* past() {
    for (let last = 1; last <= DAYS; last++) {
      const content = Buffer.from(last === 12 ? 'Service unavailable\n' : rainFile(last));
      yield { time: `${dayOf(last + 1)}T00:00:00.000Z`, url: `archive/${last}.csv`, partition: '', content };
    }
  }
  await addPastVersions(runtime, runtime.pipelines[0].sources[0], past());
  ({ url } = await serveWeb(runtime));
});

test('the slider, moved by the keyboard, redraws the rows and the chart, and a link keeps its place', async () => {
  const page = await openPage(`${url}/sources/rain`);
  expect(await page.getByRole('list', { name: 'Versions' }).textContent()).toBe('20 versions1 refused');
  const slider = page.getByRole('slider');
  await slider.press('Home');
  await slider.press('ArrowRight');
  const expectSecondVersion = () =>
    soon(async () =>
      expect((await tableRows(page, 'Rows of rain')).map((row) => row.join())).toEqual([
        '<b>north,2024-03-02,10',
        'south,2024-03-02,10',
        '<b>north,2024-03-01,10',
        'south,2024-03-01,10',
      ]),
    );
  await expectSecondVersion();
  await page.reload();
  await expectSecondVersion();
  expect(await page.locator('.chosen-version').textContent()).toContain('2024-03-032 added, 2 revised');
  const chart = card(page, 'earlier vintages');
  await soon(async () => {
    await chart.locator('.chart').press('Home');
    await chart.locator('.chart').press('ArrowRight');
    expect(await chart.locator('.tooltip').textContent({ timeout: 1000 })).toBe('2024-03-02Latest20As known then10');
  });
  await settled(page);
  const revisions = await card(page, 'Revisions of mm').textContent();
  expect(revisions).toMatch(/Values revised36of 40.*From first to latest\+100%.*Settled after2 days/);
});

test("a cell's history gives each value with the file that it came from, also on a phone", async () => {
  const page = await openPage(`${url}/sources/rain`, { viewport: { width: 360, height: 740 } });
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  await page.getByRole('cell', { name: '180', exact: true }).first().click();
  expect((await tableRows(page, 'History of the cell')).map((row) => row.slice(0, 4))).toEqual([
    ['2024-03-20', 'Revised', '180', '+90'],
    ['2024-03-19', 'Added', '90', ''],
  ]);
  const [saved] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('dialog').getByRole('link').last().click(),
  ]);
  expect(readFileSync(await saved.path(), 'utf8')).toBe(rainFile(18));
  await page.keyboard.press('Escape');
  await soon(async () => expect(new URL(page.url()).search).toBe(''));
});

test("a pipeline's charts take an as-of date", async () => {
  const page = await openPage(`${url}/pipelines/weather`);
  await page.getByLabel('As of').fill('2024-03-05');
  await expectLastPoint(card(page, 'Rainfall'), '2024-03-04Mm40');
  await page.getByRole('button', { name: 'Show the latest' }).click();
  await expectLastPoint(card(page, 'Rainfall'), '2024-03-20Mm200');
});

test("a held version is named on its run's page, and changes the rows once it is accepted", async () => {
  const { id } = await run('weather', 'rain', rainFile(2));
  const page = await openPage(`${url}/runs/${id}`);
  await page.getByRole('link', { name: 'Review and accept' }).click();
  await page.getByText('Rows 1–15 of 40').waitFor();
  await page.getByText('Rows, if it is accepted: 2 revised, 36 removed.').waitFor();
  expect(await card(page, 'What changed').textContent()).toContain('All values that this held version would change');
  await page.locator('.banner').getByRole('button', { name: 'Accept this version' }).click();
  await page.getByText('Accepted, but not published. No Temporal server answers').waitFor();
  await soon(async () => expect(await tableRows(page, 'Rows of rain')).toHaveLength(4));
});

test('a source with no key, date or number has no slider at first, and then rows that come and go', async () => {
  await run('notes', 'notes', 'note\ndry\nwindy\n');
  const page = await openPage(`${url}/sources/notes`);
  await page.getByText('no past to show yet').waitFor();
  await run('notes', 'notes', 'note\ndry\nwet\n');
  await page.getByRole('slider').press('Home');
  await page.getByRole('button', { name: 'windy' }).press('Enter');
  expect((await tableRows(page, 'History of the cell')).map((row) => row[1])).toEqual(['Removed', 'Added']);
  await settled(page);
  expect(await page.locator('.chart').count()).toBe(0);
});

test('a long history is built only when the reader asks for it', async () => {
  const past = Array.from({ length: 120 }, (_, at) => ({
    time: new Date(Date.UTC(2020, 0, 1 + at)).toISOString(),
    url: `archive/${at}.csv`,
    partition: '',
    content: Buffer.from(`note\ndry\nday ${at}\n`),
  }));
  await addPastVersions(runtime, runtime.pipelines[1].sources[0], past);
  const page = await openPage(`${url}/sources/notes`);
  expect((await tableRows(page, 'Rows of notes')).flat()).toEqual(['dry', 'wet']);
  await page.getByRole('button', { name: 'Build the history' }).click();
  expect(await page.getByRole('slider').getAttribute('max')).toBe('121');
});

test("a source's page shows values as they are, times in UTC, and an older version's rejects", async () => {
  const feed = await newFeed({ columns: { shop: 'text', code: 'text', opened: 'integer' }, key: ['shop'] });
  await feed.publish('shop,code,opened / a,001,1980 / b,002,1981');
  await feed.publish('shop,code,opened / a,0071,1990 / b,002,soon');
  await feed.publish('shop,code,opened / a,0071,1990 / b,002,1981');
  const { hash, fetched_at } = (await feed.snapshots())[1];
  const [short, time] = [hash.slice(0, 12), `${fetched_at.slice(0, 19).replace('T', ' ')} UTC`];
  const address = `${(await serveWeb(feed.runtime)).url}/sources/feed?new=${short}&_asOf=${short}`;
  const page = await openPage(address, { timezoneId: 'Pacific/Kiritimati' });
  expect(await page.locator('.chosen-version strong').textContent()).toBe(time);
  expect((await tableRows(page, 'Versions'))[1][0]).toBe(time);
  expect(await page.getByLabel('New version').inputValue()).toBe(`${time} · ${short}`);
  expect(await page.getByLabel('Old version').locator('option').count()).toBe(1);
  expect((await tableRows(page, 'Changed values')).map((row) => row.slice(2))).toEqual([
    ['code', '001', '0071'],
    ['opened', '1980', '1990'],
  ]);
  await page.getByText('1 other version has rejected rows').waitFor();
  await page.getByRole('button', { name: 'See its rejected rows' }).click();
  expect((await tableRows(page, 'Rejected rows of feed'))[0].at(-1)).toBe('b,002,soon');
});
