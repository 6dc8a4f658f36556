import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { addPastVersions, makeNewestCurrent } from '../../core/import/past-versions.ts';
import { PACKAGE_ROOT } from '../../core/util/version.ts';
import { fileText } from './text.ts';

export const cases = {
  name: 'cases',
  columns: { region: 'text', day: 'date', reported: 'integer' },
  key: ['region', 'day'],
  date: 'day',
};

export const HISTORY_DOCS = readFileSync(join(PACKAGE_ROOT, 'docs/history.md'), 'utf8');
const [, example] = /```ts\n([^]+?)```/.exec(HISTORY_DOCS);
/** "As first published" and the reporting triangle, as the docs print them. */
export const documentedResults = JSON.parse(runInNewContext(`JSON.stringify({ ${example} })`)).results;

export const evening = (day) => `2024-03-0${day}T18:00:00.000Z`;

/** By the day of March on which they came. South's first day goes and returns, and its second is filled in late. */
export const CASES = {
  1: 'north,2024-03-01,10 / south,2024-03-01,100',
  2: 'north,2024-03-01,14 / north,2024-03-02,20 / south,2024-03-02,',
  4: 'north,2024-03-01,15 / north,2024-03-02,20 / south,2024-03-01,100 / south,2024-03-02,7 / west,2024-03-04,',
};

export const csvOf = (header, rows) => fileText(`${header} / ${rows}`);

/** Imports `[day, content, partition]` versions, and makes the newest current. */
export async function importVersions(runtime, source, versions) {
  async function* past() {
    for (const [day, content, partition = ''] of versions)
      yield {
        time: evening(day),
        url: `archive/${day}/${partition || 'feed'}.csv`,
        partition,
        content: Buffer.from(content),
      };
  }
  await addPastVersions(runtime, source, past());
  await makeNewestCurrent(runtime, source);
}

export const casesVersion = (day) => [day, csvOf('region,day,reported', CASES[day])];

export const lines = (rows) => rows.map((row) => Object.values(row).join());

export const FIRST_PUBLISHED = [
  `north,2024-03-01,10,${evening(1)}`,
  `north,2024-03-02,20,${evening(2)}`,
  `south,2024-03-01,100,${evening(1)}`,
  `south,2024-03-02,7,${evening(4)}`,
];

/** Each row is a region and a day, then `delay:value`. */
export const TRIANGLE = [
  'north,2024-03-01 0:10 1:14 2:14 3:15',
  'north,2024-03-02 0:20 1:20 2:20',
  'south,2024-03-01 0:100 3:100',
  'south,2024-03-02 0: 1: 2:7',
  'west,2024-03-04 0:',
].flatMap((line) => {
  const [key, ...cells] = line.split(' ');
  return cells.map((cell) => `${key},${cell.replace(':', ',')}`);
});
