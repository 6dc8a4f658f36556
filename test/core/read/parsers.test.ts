import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { valueParser } from '../../../core/schema/values/index.ts';
import { plainValue, prepared } from '../../../core/schema/values/plain.ts';
import { DuckDb, rowValues, scanParquet, selectRows } from '../../../core/sql/duckdb.ts';
import { readFile } from '../../../core/versions/read-file.ts';
import { readContent } from '../../support/reading.ts';
import { scratchFile, scratchFolder } from '../../support/scratch.ts';

const duck = new DuckDb(scratchFolder());
afterAll(() => duck.close());

const RUNS = Number(process.env.PROPERTY_RUNS ?? 40);
const words = (text) => text.split('|');
const NUMBERS = words(
  '13| 5|5 |+5|+-5|-+5|--5|5.|.5|.|-|-0|-0.0|1.5|1.000|1e3|1e|1e+|e1|1E-2|1e400|1_000|0x10|0b1|inf|nan|1,5|1,234|(5)|5-|007|9007199254740993|1d|1f| NA|-999| -999|-999.0|5\n|\u00a05|1700000000',
);
const TIMES = words(
  '2020-01-02|20200229|20201301|2021-02-29|0001-01-01|9999-12-31|2020-1-2|2020-01-02x|epoch|infinity|2020-01-02 03:04:05|2020-01-02T23:59:59.5Z|2020-01-02 24:00:00|2020-01-02 23:59:60|2020-02-30 00:00:00|2020-01-02 03:04:05+02|2020-01-02 03:04:05.1239',
);
const TEXTS = words('a| a|a |\ta|a\t|\u00a0a|a\u2003|a"b|\u0001|\ufeffa|a\u0085|😀|é |NA| NA| |a\nb|\n');

test.each([
  [{ type: 'integer', nulls: ['NA', '-999'] }, NUMBERS],
  [{ type: 'number', nulls: ['-999'] }, NUMBERS],
  [{ type: 'boolean' }, words('true|false|TRUE|1|maybe')],
  [{ type: 'date' }, TIMES],
  [{ type: 'timestamp' }, TIMES],
  [{ type: 'timestamp', timeZone: 'Asia/Tokyo' }, TIMES],
  [{ type: 'date', timeZone: 'Asia/Tokyo' }, TIMES],
  [{ type: 'timestamp', epoch: 'seconds' }, NUMBERS],
  [{ type: 'date', epoch: 'milliseconds' }, NUMBERS],
  [{ type: 'date', epoch: 'excel-1900' }, [...NUMBERS, ...TIMES]],
  [{ type: 'text', nulls: ['NA'] }, TEXTS],
])('what SQL takes as a plain value of %j is what the rules give', async (column: any, texts) => {
  const rows = await selectRows(
    texts.map((text) => ({ text })),
    { text: 'text' },
    join(scratchFolder(), 'texts'),
  );
  const type = column.type === 'boolean' ? 'integer' : column.type;
  const plain = await duck.rows<any>(
    `SELECT text, ${rowValues({ value: type })} FROM (SELECT text, ${plainValue('text', 'ready', column, { except: [] })} AS value
      FROM (SELECT text, ${prepared('text', column)} AS ready FROM (${rows}))) WHERE value IS NOT NULL OR ${type === 'text'}`,
  );
  const parseValue = valueParser(column);
  expect(plain.length).toBeGreaterThan(0);
  expect(plain).toEqual(plain.map(({ text }) => ({ text, value: parseValue(text)[0]?.value })));
});

test('any well-formed CSV gives the fields that csv-parse gives, and a reject has its own line', async () => {
  const content = fc.string({ unit: fc.constantFrom('a', 'é', '"', ',', ';', '\n', ' ', '\\'), maxLength: 5 });
  const field = fc.tuple(content, fc.constantFrom('', '', ' ')).map(([text, padding]) => {
    const needsQuotes = /[,\n]|^\s*"/.test(text) || padding;
    return needsQuotes ? `${padding}"${text.replaceAll('"', '""')}"${padding}` : text;
  });
  const files = fc.record({
    rows: fc.array(fc.tuple(field, field, fc.constantFrom('', '', '', '\n', '\n,,')), { minLength: 2, maxLength: 6 }),
    title: fc.constantFrom('', '\ufeff', 'Title\n', '\n', '"A, title"\n\n', 'A 5" title\n', '"Two\nlines"\n', '# a\n'),
    lineEnd: fc.constantFrom('\n', '\r\n', '\r'),
    ended: fc.boolean(),
  });
  await fc.assert(
    fc.asyncProperty(files, async ({ rows, title, lineEnd, ended }) => {
      const records = rows.map(([a, b], id) => `${id},${a},${b}`);
      const good = `${title}id,a,b\n${records.map((record, at) => `${record}${rows[at][2]}\n`).join('')}`;
      const text = `${good}x,b,c\n99,y,z${ended ? '\n' : ''}`.replaceAll('\n', lineEnd);
      const { staged, rejects } = await readContent({ columns: { id: 'integer', a: 'text', b: 'text' } }, text);
      const expected = parse([...records, '99,y,z'].join('\n').replaceAll('\n', lineEnd), {
        trim: true,
        relax_quotes: true,
      });
      expect(staged).toEqual(expected.map(([id, a, b]) => ({ id: +id, a: a.trim() || null, b: b.trim() || null })));
      expect(rejects).toMatchObject([{ line: good.split('\n').length, text: 'x,b,c' }]);
    }),
    { seed: 2008, numRuns: RUNS },
  );
});

test.each(['\n', '\r\n', '\r'])(
  'a line break inside quotes stays as it is between lines that end in %j',
  async (end) => {
    const texts = ['a\r\nb', 'a\nb', 'a\rb', 'a\r\r\n\n"b"'];
    const quoted = texts.map((text, id) => `${id},"${text.replaceAll('"', '""')}"`);
    // The file is copied in several parts, and each has such fields.
    const filler = Array(4).fill(`9,${'x'.repeat(500_000)}`);
    const part = [...quoted, ...filler];
    const content = [
      '"A\rtitle"',
      'id,"the\r\nnote"',
      ...part,
      ...part,
      ...part,
      ...part,
      ...quoted,
      'bad,"x\r\ny"',
      '',
    ];
    const { staged, rejects } = await readContent(
      { columns: { id: 'integer', note: { type: 'text', from: ['the note'] } } },
      content.join(end),
    );
    expect(staged.filter(({ id }) => id < 9).map(({ note }) => note)).toEqual(Array(5).fill(texts).flat());
    expect(rejects).toMatchObject([{ line: 4 + 5 * 10 + 4 * 4 + 1, text: 'bad,"x\r\ny"' }]);
  },
);

test('a CRLF that straddles two chunks of the file is one line break', async () => {
  const text = `${'a'.repeat(2 ** 17 - 7)}\r\nb`;
  const { staged } = await readContent({ columns: { t: 'text', n: 'integer' } }, `t,n\r\n"${text}",1\r\n`);
  expect(staged).toEqual([{ t: text, n: 1 }]);
});

test('a large file, whose cells wait on disk, gives the same rows and rejects as a small one', async () => {
  const rows = Array.from(
    { length: 150_000 },
    (_, id) => `${id},1/${1 + (id % 28)}/2020,"place, ${id % 7}",${id % 50}.5`,
  );
  Object.assign(rows, {
    10: '10,1/13/2020,"The "Old" Mill",5',
    70_000: '70000,never,a,1',
    90_000: '90000,1/13/2020,"two\nlines",1',
    140_000: '5,1/13/2020,again,1',
    149_999: '149999,1/13/2020,a,1,extra',
  });
  const path = scratchFile('feed.csv', `id,day,place,share\n${rows.join('\n')}\n\nSource: made up\n`);
  const layout: any = { columns: { id: 'integer', day: 'date', place: 'text', share: 'number' }, key: ['id'] };
  const read = async (largeBytes) => {
    const scratch = scratchFolder();
    const output = join(scratch, 'rows.parquet');
    const reading = await readFile(duck, { path, name: 'feed.csv' }, layout, { output, scratch, largeBytes });
    const [all] = await duck.rows(
      `SELECT count(*) AS count, md5(string_agg(CAST(t AS STRING))) AS hash FROM ${scanParquet([output])} t`,
    );
    return { ...reading, ...all };
  };
  const large = await read(0);
  expect(large).toMatchObject({
    rows: 150_000,
    count: 149_997,
    rejects: [{ line: 7 }, { line: 70_002 }, { line: 150_002 }],
  });
  expect(large).toEqual(await read(Infinity));
});

test.each([',', ',,', ',""', ',z'])('a row with %s after a last field that may be empty is rejected', async (extra) => {
  const row = '2020-01-01,x';
  const { rejects } = await readContent(
    { columns: { day: 'date' } },
    ['day,b', '2020-01-01,', row + extra, row].join('\n'),
  );
  expect(rejects).toMatchObject([{ line: 3, text: row + extra }]);
});

test('a character that straddles two chunks of the file is still UTF-8', async () => {
  const filler = `${'a'.repeat(1021)},1\n`.repeat(1023);
  const { staged, notes } = await readContent(
    { columns: { t: 'text', n: 'integer' } },
    `t,n\n${filler}${'a'.repeat(1019)}😀,2\n`,
  );
  expect([staged.at(-1).t.slice(-3), notes]).toEqual(['a😀', []]);
});
