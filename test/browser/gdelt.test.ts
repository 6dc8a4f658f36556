import { openPage, soon, tableRows } from '../support/browser.ts';
import { loadGdeltSample } from '../support/gdelt.ts';
import { newRuntime } from '../support/runtime.ts';
import { serveWeb } from '../support/web.ts';

test('two countries are chosen by name or on the map, and a box narrows them', async () => {
  const runtime = await newRuntime();
  await loadGdeltSample(runtime);
  const { url } = await serveWeb(runtime);
  const page = await openPage(`${url}/pipelines/gdelt?tone.view=table&coverage.view=table`, { locale: 'en-US' });
  const expectTone = (row) => soon(async () => expect(await tableRows(page, 'Tone')).toContainEqual(row));

  await expectTone(['2024-10-22', 'United States → China', '-3']);
  expect(await tableRows(page, 'Coverage')).toEqual([
    ['2024-10-21', '1', '1'],
    ['2024-10-22', '2', '1'],
  ]);
  await page.getByLabel('Partner', { exact: true }).selectOption({ label: 'France' });
  await expectTone(['2024-10-21', 'United States → France', '4']);
  await page.getByRole('button', { name: 'Romania: Tone 2 in 2 events' }).press('Enter');
  await expectTone(['2024-10-21', 'Romania → United States', '2']);

  const partners = () => page.getByRole('list', { name: 'Most events' }).getByRole('listitem').allTextContents();
  expect((await partners())[0]).toBe('China 4-4.3');
  await page.getByLabel('Box').fill('0,40');
  await page.getByRole('alert').getByText('west,south,east,north').waitFor();
  await page.getByLabel('Box').fill('0,40,10,50');
  await soon(async () => expect(await partners()).toEqual(['France 24.0']));

  // Each key waits until the page has acted on the one before, as for someone who types slowly.
  const from = page.getByLabel('From', { exact: true });
  await page.clock.install();
  await from.focus();
  for (const key of '09052024') {
    await page.keyboard.press(key);
    await page.clock.runFor(1000);
  }
  expect(await from.inputValue()).toBe('2024-09-05');
  await page.waitForURL(/_since=2024-09-05/);
});
