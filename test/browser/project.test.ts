import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openPage, settled, tableRows } from '../support/browser.ts';
import { eventually, newProject } from '../support/cli.ts';
import { editFile, newLiveProject } from '../support/live.ts';
import { writeProject } from '../support/project.ts';
import { newRuntime } from '../support/runtime.ts';
import { scratchFolder } from '../support/scratch.ts';
import { serveWeb } from '../support/web.ts';

test("a project shows only its own pipeline, with its own panels even under a built-in's name", async () => {
  const config = writeProject(scratchFolder(), { names: { pipeline: 'geo', source: 'events' } });
  const runtime = await newRuntime({ env: { MILLRACE_CONFIG: config } });
  await runtime.run({ pipeline: 'geo' });
  const { url } = await serveWeb(runtime);
  const page = await openPage(url);
  expect(await page.locator('#menu a[href^="/pipelines/"]').allTextContents()).toEqual(['Geo']);
  expect(await page.locator('.card h2').allTextContents()).toEqual(['Geo', 'Recent runs']);
  await page.getByLabel('Open Geo').click();
  expect(await tableRows(page, 'Means')).toEqual([
    ['north', '2'],
    ['south', '5'],
  ]);

  for (const [path, text] of [
    ['/pipelines/gdelt', 'The built-in pipeline gdelt is shadowed here'],
    ['/results/country-pairs', 'belongs to the built-in pipeline gdelt'],
    ['/pipelines/covid', 'millrace run covid'],
  ]) {
    await page.goto(url + path);
    await settled(page);
    expect(await page.locator('.state').textContent()).toContain(text);
  }
});

test('an open page follows an edit, and says when one does not load', async () => {
  const { live, runtime, folder } = await newLiveProject();
  await runtime.run({ pipeline: 'river' });
  const page = await openPage((await serveWeb(runtime, { port: 0, live } as any)).url);
  const titles = () => page.locator('.card h2').allTextContents();
  expect(await titles()).toEqual(['River', 'Recent runs']);

  editFile(folder, 'pipeline.ts', "name: 'river',", "name: 'river', title: 'The Thames',");
  await eventually(async () => (await titles()).includes('The Thames'));
  writeFileSync(join(folder, 'pipeline.ts'), 'export default <b>{');
  expect(await page.locator('.banner').textContent()).toMatch(/last good definition.*pipeline.ts, line 1/);
  expect(await titles()).toEqual(['The Thames', 'Recent runs']);
});

test('Accept publishes a held version from its stored bytes, when its file is gone', async () => {
  const project = newProject();
  const file = join(project.folder, 'levels.csv');
  const writeLevels = (factor) =>
    writeFileSync(file, `station,level\neast,${12 * factor}\nnorth,${25 * factor}\nsouth,${31 * factor}\n`);
  const means = async () => (await project.json('show', 'river-means')).map(({ mean }) => mean);
  writeProject(project.folder);
  editFile(project.folder, 'pipeline.ts', "level: 'integer' }", "level: 'integer' }, key: ['station']");
  writeLevels(1);
  const [, url] = await project.start('up', '--port', '0').printed(/See the results at (\S+)\n/);
  writeLevels(1000);
  await project.attempt('run', 'river');
  rmSync(file);
  expect(await means()).toEqual([12, 25, 31]);

  const page = await openPage(`${url}/sources/levels`);
  await page.locator('.banner').getByRole('button', { name: 'Accept this version' }).click();
  await page.getByText('Accepted and published.').waitFor();
  expect(await means()).toEqual([12_000, 25_000, 31_000]);
});
