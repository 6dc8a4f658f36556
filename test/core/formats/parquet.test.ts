import { parquet } from '../../../core/formats/parquet/index.ts';
import { detects, openContent, parquetOf } from '../../support/formats.ts';
import { readContent } from '../../support/reading.ts';

test('a header that starts as Parquet does is not Parquet', () => {
  expect(detects(parquet, 'PAR1,PAR2\r\n1,2\r\n')).toBe(false);
});

test('a value has a type only where that holds it exactly', async () => {
  const cases = [
    ['5::UTINYINT', 'integer', 5],
    ['0.1::FLOAT', 'number', 0.1],
    ["DATE '2024-02-29'", 'date', '2024-02-29'],
    ["TIMESTAMPTZ '2024-06-01 12:00:00+02'", 'instant', '2024-06-01 10:00:00'],
    ["TIMESTAMP_NS '2024-06-01 12:00:00.123456789'", undefined, '2024-06-01 12:00:00.123456789'],
    ['18446744073709551615::UBIGINT', undefined, '18446744073709551615'],
    ['12345678901234567890.10::DECIMAL(30,2)', undefined, '12345678901234567890.10'],
    ['true', undefined, 'true'],
    ["encode('é')", undefined, 'é'],
    ["'\\xFF\\x00'::BLOB", undefined, 'FF00'],
    ["['a', 'b']", undefined, '["a","b"]'],
    ["[{'a': 1}]", undefined, '[{"a":1}]'],
    ["MAP {'k': 1}", undefined, '{"k":1}'],
  ];
  const { types, rows } = await openContent(
    parquet,
    await parquetOf(`SELECT ${cases.map(([sql], at) => `${sql} AS c${at}`).join(', ')}`),
  );
  expect(types).toEqual(cases.map(([, type]) => type));
  expect(Object.values(rows[0])).toEqual(cases.map(([, , value]) => value));
});

test('a struct gives dotted fields, whatever the names hold', async () => {
  const file = await parquetOf(`SELECT {'a b': 1, 'c': {'d"e': 'x'}} AS place, 2 AS f0, 3 AS "_file", 4 AS line`);
  expect((await openContent(parquet, file)).rows).toEqual([
    { 'place.a b': 1, 'place.c.d"e': 'x', f0: 2, _file: 3, line: 4 },
  ]);
});

test('an integer that is too large rejects its record', async () => {
  const file = await parquetOf(
    'SELECT CASE WHEN n = 3 THEN 9007199254740993 ELSE n END AS count, n AS line FROM range(20) t(n)',
  );
  const { rejects, staged } = await readContent({ columns: { count: 'integer' } }, file);
  expect(staged).toHaveLength(19);
  expect(rejects).toMatchObject([
    { place: 'record 4', cause: expect.stringContaining('too large'), text: '{"count":9007199254740993,"line":3}' },
  ]);
});

test('a damaged page refuses the file', async () => {
  const file = await parquetOf('SELECT md5(n::VARCHAR) AS hash FROM range(2000) t(n)');
  await expect(readContent({ columns: { hash: 'text' } }, file.fill(0xff, 6, 60))).rejects.toThrow(
    'feed.csv: the Parquet file is cut short, damaged or encrypted',
  );
});

test('an instant is never taken for a local time, and its day is that of the zone of the column', async () => {
  const file = await parquetOf(
    "SELECT TIMESTAMPTZ '2024-03-02 00:00:00+01' AS instant, TIMESTAMP '2024-03-02 00:00:00' AS local, 1709334000 AS unix",
  );
  const inRome = (type, from, more = {}) => ({ type, from: [from], timeZone: 'Europe/Rome', ...more });
  const columns = {
    instant: inRome('timestamp', 'instant'),
    piece: inRome('timestamp', 'instant', { split: { separator: '|', index: 0, count: 1 } }),
    local: inRome('timestamp', 'local'),
    day: inRome('date', 'instant'),
    local_day: inRome('date', 'local'),
    unix_day: inRome('date', 'unix', { epoch: 'seconds' }),
    utc_day: { type: 'date', from: ['instant'] },
    text: { type: 'text', from: ['instant'] },
  };
  expect(Object.values((await readContent({ columns }, file)).staged[0])).toEqual([
    ...Array(3).fill('2024-03-01T23:00:00.000Z'),
    ...Array(3).fill('2024-03-02'),
    '2024-03-01',
    '2024-03-01 23:00:00Z',
  ]);
});
