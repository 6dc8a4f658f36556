import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { readBulk } from '../../../core/read/bulk.ts';
import { CSV_OPTIONS, findHeader } from '../../../core/read/header.ts';
import { quickSplit } from '../../../core/read/quick-split.ts';
import { readFile } from '../../../core/read/read-file.ts';
import { surveyFile } from '../../../core/read/survey.ts';
import { DuckDb, scanParquet } from '../../../core/sql/duckdb.ts';
import { scratchFile, scratchFolder } from '../../support/scratch.ts';

const scratch = scratchFolder();
const output = join(scratch, 'rows.parquet');
const duck = new DuckDb(scratch);
afterAll(() => duck.close());

const RUNS = Number(process.env.PROPERTY_RUNS ?? 150);
const columns = {
  day: { type: 'date', dateOrder: 'mdy' },
  count: { type: 'integer', nulls: ['NA'] },
  share: { type: 'number', nulls: ['-999'] },
  name: { type: 'text', required: true },
  at: 'timestamp',
};
const layout: any = { columns, rules: [{ when: 'count = 13', cause: 'unlucky' }], maxRejectedShare: 1 };
const HEADER = 'day,before,count,share,name,at,after';

// For each field: spellings that the bulk reader takes, and those that might trip it.
const words = (text) => text.split('|');
const ODD_TEXT = words(
  '| |"| a|a |\ta|a\t|\u00a0a|a\u2003|a"b|a"|"a"b|"a" | "a"|  "a,b"|\t"a|"a""b"|"""a,\nb"|"a\nb"|"a\r\nb"|a\rb|"a|a,b|\u0001|a\u0000b|\ufeffa|#|\\"|" a "|""|"\n"|a\u0085|😀',
);
const ODD_NUMBERS = words(
  '|13| 5|5 |+5|+-5|-+5|--5|5.|.5|.|-|-0|-0.0|1.5|1.000|1e3|1e|1e+|e1|1E-2|1e400|1_000|0x10|0b1|inf|nan|"1,5"|"1,234"|(5)|5-|007|9007199254740993|1d|1f| NA|na|-999|-999.0|5\n|\u00a05',
);
const FIELDS = [
  [
    words('2020-01-02|20200229|1/2/2020|12/31/2019 12:00:00 AM|"2021-03-04"|2020-01-02 10:00'),
    words(
      '|2021-02-29|0001-01-01|13/1/2020|2/30/2020|1/2/20|2020-1-2|2020-01-02x|20201301|1/2/2020 noon|epoch|0/1/2020',
    ),
  ],
  [words('x||"Erie, PA"|é'), ODD_TEXT],
  [words('5|-14|NA|-2.00|"0545"|'), ODD_NUMBERS],
  [words('0.25|-3|1e-7|-999|'), ODD_NUMBERS],
  [words('AA|BOS|"9E"|ML (1)'), [...ODD_TEXT, 'BO ', 'é', 'Ã©']],
  [
    words('2020-01-02 03:04:05|2020-01-02T23:59:59|'),
    words('2020-01-02 24:00:00|2020-01-02 23:59:60|2020-02-30 00:00:00|2020-01-02|2020-01-02 03:04:05+02'),
  ],
  [words('y||""'), ODD_TEXT],
];

const fault = fc.oneof(
  {
    weight: 6,
    arbitrary: fc.nat(6).chain((at) => fc.constantFrom(...FIELDS[at][1]).map((odd) => (row) => row.with(at, odd))),
  },
  fc.constantFrom(
    (row) => [...row, ''],
    (row) => [...row, '', ''],
    (row) => [...row, '""'],
    (row) => [...row, 'z'],
    (row) => row.slice(0, -1),
    (row) => row.map(() => ''),
    (row) => row.with(6, `${row[6]}\r`),
    () => [''],
    () => [' '],
  ),
);
const files = fc
  .record({
    rows: fc.array(fc.tuple(...FIELDS.map(([plain]) => fc.constantFrom(...plain))), { minLength: 3, maxLength: 8 }),
    faults: fc.array(fc.tuple(fc.nat(), fault), { maxLength: 2 }),
    title: fc.constantFrom('', '', '', '\ufeff', 'Title\n', '\n', '"A, title"\n\n', 'A 5" title\n', '"Two\nlines"\n'),
    lineEnd: fc.constantFrom('\n', '\n', '\r\n', '\r'),
    ended: fc.boolean(),
    encoding: fc.constantFrom('utf8', 'utf8', 'latin1'),
  })
  .map(({ rows, faults, title, lineEnd, ended, encoding }: any) => {
    const lines = [...rows];
    for (const [at, spoil] of faults) lines[at % rows.length] = spoil(rows[at % rows.length]);
    const text = title.replaceAll('\n', lineEnd) + [HEADER, ...lines].join(lineEnd) + (ended ? lineEnd : '');
    return Buffer.from(text, encoding).toString('latin1');
  });

async function outcome(path, bulkBytes) {
  try {
    const reading = await readFile(duck, { path, name: 'file' }, layout, { output, scratch, bulkBytes });
    return { ...reading, staged: await duck.rows(`FROM ${scanParquet([output])}`) };
  } catch (error) {
    return error.message;
  }
}

async function bulkRows(path) {
  const survey = await surveyFile(path);
  const header = await findHeader({ path, name: 'file' }, survey.utf8 ? 'utf-8' : 'windows-1252', layout);
  return duck.session((session) => readBulk(session, [path], header, layout, { output, partition: '', survey }));
}

test('the bulk reader gives exactly the rows, rejects and notes of the careful one', async () => {
  const path = join(scratch, 'file.csv');
  let taken = 0;
  await fc.assert(
    fc.asyncProperty(files, async (bytes) => {
      writeFileSync(path, bytes, 'latin1');
      // A file that the bulk reader gives up on goes to the careful one in both cases.
      if (!(await bulkRows(path).catch(() => undefined))) return;
      taken++;
      expect(await outcome(path, 0)).toEqual(await outcome(path, Infinity));
    }),
    { seed: 2008, numRuns: RUNS, endOnFailure: true },
  );
  expect(taken).toBeGreaterThan(RUNS / 5);
}, 1_800_000);

test.each([
  ['US dates with a time', '1/1/2020 12:00:00 AM,x,1,1,AA,,y'],
  ['bytes that are not UTF-8 in a column that is not read', '2020-01-01,N\xe4\xe6\x90,1,1,AA,,y'],
])('%s stay on the bulk path', async (_, row) => {
  expect(await bulkRows(scratchFile('file.csv', Buffer.from(`${HEADER}\n${row}\n`, 'latin1')))).toBe(1);
  expect(await duck.rows(`SELECT day, name FROM ${scanParquet([output])}`)).toEqual([
    { day: '2020-01-01', name: 'AA' },
  ]);
});

test.each([',', ',,', ',""'])('a row with %s after its last field is set aside', async (extra) => {
  const row = '2020-01-01,x,1,1,AA,,y';
  const { rejects } = await outcome(scratchFile('file.csv', [HEADER, row, row + extra, row].join('\n')), 0);
  expect(rejects).toMatchObject([{ line: 3, text: row + extra }]);
});

test('a line that is split without the parser has the fields that the parser gives', () => {
  const line = fc.string({
    unit: fc.constantFrom('a', 'é', '"', '""', ',', ',"', '",', '\t', ' ', '\u00a0', '\0'),
    maxLength: 9,
  });
  let split = 0;
  fc.assert(
    fc.property(line, fc.constantFrom(',', '\t'), fc.boolean(), (text, delimiter, quoted) => {
      const fields = quickSplit(text, delimiter, quoted);
      if (!fields) return;
      split++;
      expect([fields]).toEqual(parse(`${text}\n`, { ...CSV_OPTIONS, delimiter, quote: quoted ? '"' : false }));
    }),
    { seed: 2008, numRuns: 10 * RUNS },
  );
  expect(split).toBeGreaterThan(3 * RUNS);
});

test('the survey sees a character and an odd quote that straddle two of its chunks', async () => {
  const at = (text) => scratchFile('file.csv', Buffer.concat([Buffer.alloc(2 ** 20 - 1, 'a'), Buffer.from(text)]));
  expect(await surveyFile(at('😀 ok'))).toEqual({ utf8: true, oddQuotes: false });
  expect(await surveyFile(at(' "'))).toEqual({ utf8: true, oddQuotes: true });
  expect((await surveyFile(at([0xf0, 0x9f]))).utf8).toBe(false);
});
