import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openStore } from '../../../adapters/stores/folder.ts';
import { processId } from '../../../core/util/processes.ts';
import { resolveSettings } from '../../../runtime/settings.ts';
import { rain, rainFile } from '../../support/rain.ts';
import { newRuntime } from '../../support/runtime.ts';
import { scratchFile, scratchFolder } from '../../support/scratch.ts';
import { change, newTable, rowsOf } from '../../support/stores.ts';

const sha256 = (file) => createHash('sha256').update(readFileSync(file)).digest('hex');
const contentOf = (folder) => Object.fromEntries(readdirSync(folder).map((name) => [name, sha256(join(folder, name))]));
const packageIn = (folder) => JSON.parse(readFileSync(join(folder, 'datapackage.json'), 'utf8'));
const credited = (credit) => ({ ...rain, sources: [{ ...rain.sources[0], credit }] });

/** A new machine: an empty home and lake. */
async function publisherTo(folder, format, pipeline = credited('The weather office')) {
  const runtime = await newRuntime({
    pipelines: [pipeline],
    env: { MILLRACE_STORES: `folder://${folder}?format=${format}` },
  });
  return (gauges, more = {}) => runtime.attempt({ pipeline: 'rain', from: { gauges }, ...more });
}

const opened = [];
afterAll(() => Promise.all(opened.map((store) => store.close())));
function storeIn(folder, query = '?format=csv') {
  opened.push(openStore(`folder://${folder}${query}`, {}, { scratch: scratchFolder(), memoryLimit: '1GB' }));
  return opened.at(-1);
}
const table = newTable({ id: 'integer', note: 'text' }, 1);
const [one, two] = [1, 2].map((id) => ({ id, note: 'n' }));

test.each(['csv', 'parquet'])('as %s, the bytes depend on the rows alone', async (format) => {
  const [folder, elsewhere] = [scratchFolder(), scratchFolder()];
  const gauges = rainFile(5);
  const run = await publisherTo(folder, format);
  await run(rainFile(7));
  expect(await run(gauges)).toMatchObject({ state: 'succeeded', warnings: [] });
  const content = contentOf(folder);
  expect(Object.keys(content)).toEqual(['datapackage.json', `rain-daily.${format}`, `wettest.${format}`]);
  expect(packageIn(folder).resources[0]).toMatchObject({
    ...(format === 'csv' && { profile: 'tabular-data-resource' }),
    hash: `sha256:${content[`rain-daily.${format}`]}`,
    schema: { primaryKey: ['region', 'station', 'day'] },
    sources: [{ name: 'gauges', title: 'The weather office', hash: sha256(gauges) }],
  });

  await (
    await publisherTo(elsewhere, format)
  )(rainFile(5));
  expect(contentOf(elsewhere)).toEqual(content);

  const [header, ...lines] = readFileSync(gauges, 'utf8').trim().split('\n');
  const reordered = scratchFile('gauges.csv', [header, ...lines.reverse()].join('\n'));
  const { ino } = statSync(join(folder, `wettest.${format}`));
  expect(await run(reordered, { refill: true })).toMatchObject({ state: 'succeeded' });
  expect(contentOf(folder)).toEqual(content);
  expect(statSync(join(folder, `wettest.${format}`)).ino).toBe(ino);
});

test("an edited credit reaches the descriptor, which keeps the user's own properties", async () => {
  const folder = scratchFolder();
  await (
    await publisherTo(folder, 'csv')
  )(rainFile(2));
  const { resources, ...rest } = packageIn(folder);
  const notes = { name: 'notes', path: 'notes.txt' };
  const edited = { title: 'Rain', ...rest, resources: [...resources, notes] };
  writeFileSync(join(folder, 'datapackage.json'), JSON.stringify(edited));
  await (
    await publisherTo(folder, 'csv', credited('Another office'))
  )(rainFile(2));
  const sources = [{ title: 'Another office' }];
  expect(packageIn(folder)).toMatchObject({ title: 'Rain', resources: [notes, { sources }, { sources }] });
});

test('a file that was edited is left alone until a refill, but one that is gone or has CRLF is written again', async () => {
  const folder = scratchFolder();
  const [run, gauges, file] = [await publisherTo(folder, 'csv'), rainFile(2), join(folder, 'wettest.csv')];
  await run(gauges);
  const text = readFileSync(file, 'utf8');
  writeFileSync(file, 'my own');
  expect((await run(gauges)).error).toContain('wettest.csv has changed since Millrace wrote it');
  expect(readFileSync(file, 'utf8')).toBe('my own');
  await run(gauges, { refill: true });
  expect(readFileSync(file, 'utf8')).toBe(text);
  for (const spoil of [() => rmSync(file), () => writeFileSync(file, text.replaceAll('\n', '\r\n'))]) {
    spoil();
    expect(await run(gauges)).toMatchObject({ state: 'succeeded' });
    expect(readFileSync(file, 'utf8')).toBe(text);
  }
});

test.each([
  [`${table.name}.csv`, 'mine', 'was not written by Millrace'],
  ['datapackage.json', '{"resources":[]}', 'was not written by Millrace'],
  ['datapackage.json', '<<<<<<< HEAD', 'is damaged'],
  ['datapackage.json', '{"millrace":{"format":2},"resources":[]}', 'format 2'],
  ['datapackage.json', `{"millrace":{"format":1},"resources":[{"name":"${table.name}"}]}`, 'did not add'],
])("%s is not overwritten if it is another's: %s", async (name, text, message) => {
  const folder = scratchFolder();
  writeFileSync(join(folder, name), text);
  const before = contentOf(folder);
  await expect(storeIn(folder).apply(table, change([one], [], { refill: true }))).rejects.toThrow(message);
  expect(contentOf(folder)).toEqual(before);
});

test('a change that stopped between the file and the descriptor is completed, past the lock that it left', async () => {
  const folder = scratchFolder();
  const obstacle = join(folder, '.millrace-datapackage.json.part');
  mkdirSync(obstacle);
  await expect(storeIn(folder).apply(table, change([one]))).rejects.toThrow('Cannot use the folder');
  expect(existsSync(join(folder, `${table.name}.csv`))).toBe(true);
  rmSync(obstacle, { recursive: true });

  const [store, lock] = [storeIn(folder), join(folder, '.millrace-lock')];
  expect(await store.syncState(table)).toBeUndefined();
  writeFileSync(lock, JSON.stringify({ ...processId(), host: 'another' }));
  await expect(store.apply(table, change([two], [], { signal: AbortSignal.timeout(500) }))).rejects.toThrow(/abort/);
  utimesSync(lock, 0, 0);
  await store.apply(table, change([two]));
  expect(await rowsOf(store, table)).toEqual([two]);
  expect(readdirSync(folder)).toEqual(['datapackage.json', `${table.name}.csv`]);
});

test('a difference is not applied to a file that has gone meanwhile, and a new format replaces the old file', async () => {
  const folder = scratchFolder();
  await expect(storeIn(folder).apply(table, change([two], [], { rowsAfter: 2 }))).rejects.toThrow(
    'while it was published',
  );
  await storeIn(folder).apply(table, change([one]));
  await storeIn(folder, '').apply(table, change([one]));
  expect(readdirSync(folder)).toEqual(['datapackage.json', `${table.name}.parquet`]);
});

test("a path starts from the settings file's folder, and mistakes in the URL are named", () => {
  const MILLRACE_CONFIG = scratchFile('millrace.config.json', '{"stores":["folder://out?format=csv"]}');
  expect(resolveSettings({}, { MILLRACE_CONFIG }).stores).toEqual([
    `folder://${join(MILLRACE_CONFIG, '../out')}?format=csv`,
  ]);
  expect(() => resolveSettings({ stores: 'folder://a,folder://./a/?format=csv' }, {})).toThrow('Two stores name');
  expect(() => storeIn('a', '?format=xlsx')).toThrow('Choose from: parquet, csv');
  expect(() => storeIn('a', '?fromat=csv')).toThrow('"fromat"');
  expect(() => storeIn('')).toThrow('needs a path');
});
