import { readFileSync } from 'node:fs';
import { zipSync } from 'fflate';
import { chooseMembers } from '../../../core/detect/tables/members.ts';
import { extractMembers, zipMembers } from '../../../core/formats/archives/unpack.ts';
import { scratchFile, scratchFolder } from '../../support/scratch.ts';

const choose = (sizes, table?) =>
  chooseMembers(
    { name: 'feed.zip' },
    Object.entries(sizes).map(([name, size]) => ({ name, size })),
    table,
  );
const fileOf = (bytes) => ({ path: scratchFile('feed.zip', bytes), name: 'feed.zip' });

describe('without a table', () => {
  test.each([
    ['beside larger metadata', { '1410_MetaData.csv': 900, '1410.csv': 100, 'README.txt': 5000 }, '1410.csv'],
    ['beside small lookup tables', { 'areas.csv': 20, 'crops.csv': 900, '__MACOSX/._crops.csv': 999 }, 'crops.csv'],
    ['beside copies in other formats', { 'rates.json': 900, 'rates.csv': 100, 'guide.pdf': 9000 }, 'rates.csv'],
    ['when only the metadata is a CSV', { 'metadata.csv': 900, 'rates.xlsx': 100 }, 'rates.xlsx'],
  ])('the data file is taken %s', (_, sizes, name) => {
    const { names, doubt } = choose(sizes);
    expect({ names, doubt }).toEqual({ names: [name] });
  });

  test.each([
    ['of similar size', { 'imports.csv': 900, 'exports.csv': 700 }],
    ['of one series', { 'trade-2024.csv': 900, 'trade-2025.csv': 10 }],
    ['of which the CSV is far smaller', { 'stations.csv': 10, 'readings.txt': 900 }],
  ])('the choice between files %s is doubtful', (_, sizes) => {
    const [first, second] = Object.keys(sizes);
    expect(choose(sizes)).toEqual({
      names: [first],
      others: [second],
      doubt: expect.stringContaining(`${first}; ${second}`),
    });
  });

  test('a zip of documents is refused', () => {
    expect(() => choose({ 'guide.pdf': 9 })).toThrow('feed.zip: the archive holds no data file, only guide.pdf');
  });
});

describe('with a table', () => {
  const sizes = { 'data/part10.csv': 1, 'data/part2.csv': 1, 'data/totals (1).csv': 9, 'book.xlsx': 5 };

  test.each([
    ['data/part2.csv', ['data/part2.csv'], undefined],
    ['totals (1).csv', ['data/totals (1).csv'], undefined],
    ['part*.csv', ['data/part2.csv', 'data/part10.csv'], undefined],
    ['book.xlsx/2024/25', ['book.xlsx'], '2024/25'],
  ])('%s selects %j', (table, names, inner) => {
    expect(choose(sizes, table)).toMatchObject({ names, table: inner });
  });

  test('an unknown name is refused with the choices', () => {
    expect(() => choose(sizes, 'part3.csv')).toThrow(/has no file "part3.csv".*book.xlsx; data\/part10.csv/);
  });

  test('it is passed on to a lone workbook, and to all the pages of a download', () => {
    expect(choose({ 'book.xlsx': 5, 'readme.txt': 1 }, 'Data')).toMatchObject({ names: ['book.xlsx'], table: 'Data' });
    expect(choose({ 'page-000002': 9, 'page-000001': 1 }, 'items')).toEqual({
      names: ['page-000001', 'page-000002'],
      others: [],
      table: 'items',
    });
  });
});

describe('extraction', () => {
  test('lists files and unpacks each under its own name', async () => {
    const file = fileOf(zipSync({ data: { 'é.csv': Buffer.from('one') }, '../b.csv': Buffer.from('three') }));
    expect(await zipMembers(file)).toEqual([
      { name: 'data/é.csv', size: 3 },
      { name: '../b.csv', size: 5 },
    ]);
    const extracted = await extractMembers(file, ['../b.csv', 'data/é.csv'], scratchFolder());
    expect(extracted.map(({ name, path }) => [name, readFileSync(path, 'utf8')])).toEqual([
      ['feed.zip (../b.csv)', 'three'],
      ['feed.zip (data/é.csv)', 'one'],
    ]);
  });

  test('names a password as the cause', async () => {
    const bytes = Buffer.from(zipSync({ 'a.csv': Buffer.from('a,b\n'.repeat(9)) }));
    bytes[bytes.indexOf('PK\x01\x02') + 8] |= 1;
    await expect(extractMembers(fileOf(bytes), ['a.csv'], scratchFolder())).rejects.toThrow(/is password-protected/);
  });
});
