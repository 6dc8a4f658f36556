import { join } from 'node:path';
import { jest } from '@jest/globals';
import { allowsDirect } from '../../../core/schema/direct.ts';
import { Staging } from '../../../core/schema/staging.ts';
import { DuckDb, scanParquet } from '../../../core/sql/duckdb.ts';
import { readFile } from '../../../core/versions/read-file.ts';
import { flightFiles } from '../../../pipelines/flights/source.ts';
import { scratchFile, scratchFolder } from '../../support/scratch.ts';

const duck = new DuckDb(scratchFolder());

const write = jest.spyOn(Staging.prototype, 'write');

afterAll(() => duck.close());

/** How many records of the last file were read the long way, or undefined if all were. */
const oddRecords = () => (write.mock.contexts.at(-1) as any).direct?.oddRows.length;

test('the flights may be staged directly', () => expect(allowsDirect(flightFiles)).toBe(true));

const layout = {
  columns: { area: 'text', id: 'integer', day: 'date', mm: 'number', note: { type: 'text', optional: true } },
  key: ['area', 'id'],
  rules: [{ when: 'mm < 0', cause: 'negative' }],
};
const plain = Array.from({ length: 20 }, (_, id) => ({
  area: id % 2 ? 'North' : null,
  id,
  day: '2024-01-02',
  mm: id / 4,
}));

async function read(records, largeBytes) {
  const scratch = scratchFolder();
  const output = join(scratch, 'staged.parquet');
  const file = { path: scratchFile('feed', JSON.stringify(records)), name: 'feed' };
  const reading = await readFile(duck, file, layout, { output, scratch, largeBytes });
  const scan = scanParquet([output]);
  return { reading, rows: await duck.rows(`FROM ${scan}`), columns: await duck.rows(`DESCRIBE FROM ${scan}`) };
}

test.each([
  ['only plain values', plain[19], 0, 0],
  ['a value that needs the rules', { ...plain[19], day: '25.03.2024' }, 0, undefined],
  ['a bad value', { ...plain[19], mm: 'x' }, 1, undefined],
  ['a malformed record', 5, 1, undefined],
  ['a repeated key', plain[2], 1, 0],
  ['a broken rule', { ...plain[19], mm: -1 }, 1, undefined],
])('a large file that ends with %s is staged as a small one is', async (_, last, rejected, odd) => {
  const records = plain.with(19, last);
  const large = await read(records, 0);
  expect(oddRecords()).toBe(odd);
  expect(large.rows).toHaveLength(20 - rejected);
  expect(large).toEqual(await read(records, Infinity));
});

describe.each([
  ['a key', { key: ['id'] }],
  [
    'a clean step',
    {
      clean: {
        sql: 'SELECT *, :partition AS file FROM rows',
        columns: { id: 'integer', area: 'text', mm: 'number', file: 'text' },
        rowForRow: true,
      },
    },
  ],
])('a large CSV with %s', (_, more) => {
  const csv = { columns: { id: 'integer', area: 'text', mm: 'number' }, rules: layout.rules, ...more };
  const lines = Array.from({ length: 40 }, (_, id) => `${id},${id % 2 ? 'North' : ''},${id / 4}`);

  async function readCsv(text, largeBytes) {
    const scratch = scratchFolder();
    const output = join(scratch, 'staged.parquet');
    const reading = await readFile(duck, { path: scratchFile('feed', text), name: 'feed' }, csv as any, {
      output,
      scratch,
      largeBytes,
    });
    return { reading, rows: await duck.rows(`FROM ${scanParquet([output])} ORDER BY id`) };
  }

  test.each([
    ['no odd row', '50,a,1', 41, 0],
    ['a value that needs the rules', '50,a,"1,200.5"', 41, 1],
    ['a decimal comma', '50,a,"0,5"', 41, 1],
    ['bad rows', '50,a,x\n51,a\n52,"a,1\n53,a,-1', 40, 4],
    ['blank lines and a comment', '\n,,\n# a comment', 40, 3],
    ['a field of two lines', '50,"a\nb",x\n51,"a\nb",1', 41, 1],
  ])('and %s is staged as a small one is', async (_, odd, rows, oddCount) => {
    for (const below of ['', '\n,Source: made up,\n\n']) {
      const text = `Title\nid,area,mm\n${lines.toSpliced(20, 0, odd).join('\n')}\n${below}`;
      const large = await readCsv(text, 0);
      if (!below) expect(oddRecords()).toBe(oddCount);
      expect(large.rows).toHaveLength(rows);
      expect(large).toEqual(await readCsv(text, Infinity));
    }
  });
});
