import { jest } from '@jest/globals';
import { freeSpare } from '../../core/versions/spare.ts';
import { newFeed } from '../support/feed.ts';
import { htmlPage, htmlTable } from '../support/html.ts';
import { TOTAL } from '../support/levels.ts';

const SOURCE = { columns: { town: 'text', level: 'integer' }, key: ['town'] };
const LEVELS = 'Town,Level,Rain / Ash,1,5 / Bay,2,6';
const OTHERS = 'Town,Level,Rain / Cam,30,7 / Dee,40,8';

afterEach(() => jest.restoreAllMocks());

test('a page whose table is unchanged makes no version, and its bytes are freed later', async () => {
  const feed = await newFeed(SOURCE, [TOTAL]);
  const stamped = (time, text = LEVELS) =>
    htmlPage(`<p>${time}</p>${htmlTable(text).replace('</table>', `<tr><td colspan=3>Made at ${time}</table>`)}`);
  const rawFiles = async () => (await feed.runtime.lake.list('raw/feed')).length;
  const first = await feed.publish(stamped('10:00'));
  const second = await feed.publish(stamped('11:00'));
  expect(second).toMatchObject({ hash: first.hash, rows: 2, loaded: 0, revised: 0 });
  expect(second.steps.find(({ name }) => name.startsWith('query')).state).toBe('unchanged');
  expect(await feed.snapshots()).toHaveLength(1);
  expect(await rawFiles()).toBe(2);

  const later = Date.now() + 2 * 3600_000;
  jest.spyOn(Date, 'now').mockReturnValue(later);
  await freeSpare(feed.runtime.lake, 'feed', new Set([first.hash]));
  jest.restoreAllMocks();
  expect(await rawFiles()).toBe(1);

  // A column that the source does not read yet still belongs to the table.
  await feed.publish(stamped('12:00', LEVELS.replace('6', '9')));
  expect((await feed.publish(stamped('13:00', LEVELS.replace('2', '3')))).revised).toBe(1);
  expect(await feed.snapshots()).toHaveLength(3);
});

test('an error page changes no row, and the same table after it ends the failure', async () => {
  const feed = await newFeed(SOURCE);
  await feed.publish(htmlPage(htmlTable(LEVELS)));
  expect((await feed.publish(htmlPage('', 'Bad Gateway'))).error).toContain('an error page');
  await feed.publish(htmlPage(`<p>Back</p>${htmlTable(LEVELS)}`));
  expect((await feed.snapshots()).map(({ state }) => state)).toEqual(['kept', 'refused', 'kept']);
});

test('a new unit in the caption is a version, with a warning', async () => {
  const feed = await newFeed(SOURCE);
  const page = (caption) => htmlPage(htmlTable(LEVELS, `<table><caption>${caption}</caption>`));
  await feed.publish(page('Metres, 1 May 2024'));
  expect((await feed.publish(page('Metres, 2 May 2024'))).loaded).toBe(0);
  expect((await feed.publish(page('Feet, 3 May 2024'))).unusual.join()).toContain('Feet');
});

test('a source stays with its table when the page gains others, and stops when that cannot be told', async () => {
  const feed = await newFeed(SOURCE);
  const rain = htmlTable('Day,Rain / 1,5 / 2,6 / 3,7 / 4,8');
  const named = htmlTable(OTHERS, '<table><caption>Inland</caption>');
  await feed.publish(htmlPage(htmlTable(LEVELS)));
  await feed.publish(htmlPage(rain + named + htmlTable(LEVELS.replace('2', '3'))));
  expect(await feed.rows()).toEqual(['Ash,1', 'Bay,3']);
  expect((await feed.publish(htmlPage(htmlTable(OTHERS) + htmlTable(LEVELS)))).error).toContain('Set `table`');
  expect((await feed.publish(htmlPage(rain + named))).held).toBe(1);
  expect(await feed.rows()).toEqual(['Ash,1', 'Bay,3']);
});

test('a table that is named by its number is held when one like it may have taken its place', async () => {
  const feed = await newFeed({ ...SOURCE, table: '1' });
  await feed.publish(htmlPage(htmlTable(LEVELS)));
  const { held, unusual } = await feed.publish(htmlPage(htmlTable(OTHERS) + htmlTable(LEVELS)));
  expect([held, unusual.join()]).toEqual([1, expect.stringContaining('may now be another one')]);
});
