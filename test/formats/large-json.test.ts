import { readFileSync } from 'node:fs';
import { json } from '../../core/formats/json/index.ts';
import { FAST_BYTES } from '../../core/formats/json/open.ts';
import { parseText } from '../../core/formats/json/parser.ts';
import { piecesOf } from '../../core/formats/json/pieces.ts';
import { openContent } from '../support/formats.ts';
import { readContent } from '../support/reading.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';

// Large files are parsed by DuckDB, or streamed. Either way they must give what small ones do.

const COUNT = 3000;
const pad = 'x'.repeat(FAST_BYTES / COUNT);
const recordsOf = (changes = {}) =>
  Array.from({ length: COUNT }, (_, id) => changes[id] ?? JSON.stringify({ id, at: { xy: [id, 1.5] }, pad }));
const FORMS = {
  'JSON Lines': (records) => `\ufeff${records.join('\r\n')}\n`,
  'a list': (records) => `[\n${records.join(',\n')}\n]\n`,
  'a list under a key': (records) => `{"é":[1],"a":{"list":[${records.join(',')}],"note":"]}"},"links":[[1],[2]]}`,
};
const hasEnough = () => true;

describe.each(Object.entries(FORMS))('%s', (form, write) => {
  const placeOf = (index) => `${form === 'JSON Lines' ? 'line' : 'record'} ${index + 1}`;

  test('goes to DuckDB, which finds a field of the last record and keeps its digits', async () => {
    const last = `{"id":9007199254740993,"at":{"xy":[1,2,3]},"late":{"it's":true,"a/b":[{"c":1}],"A":1,"a":2,"":3}}`;
    const table = await openContent(json, write(recordsOf({ [COUNT - 1]: last })));
    expect(table).toMatchObject({ recover: expect.any(Function), recoveries: 0, malformed: [] });
    expect(table.rows).toHaveLength(COUNT);
    const small = await openContent(json, write([recordsOf()[0], last]));
    expect([table.name, table.fields, table.rows[0], table.rows.at(-1)]).toEqual([
      small.name,
      small.fields,
      ...small.rows,
    ]);
  });

  test('a record of another shape costs only itself', async () => {
    const records = recordsOf({ 2000: '5', 2001: '{"id":1,"at":"nowhere"}', 2002: 'null' });
    const { rows, malformed, recoveries } = await openContent(json, write(records), { hasEnough });
    expect(recoveries).toBe(1);
    expect(rows[2000]).toEqual({ id: '1', 'at.xy.0': null, 'at.xy.1': null, pad: null });
    expect(malformed.map(({ place, text }) => `${place} ${text}`)).toEqual([
      `${placeOf(2000)} 5`,
      `${placeOf(2002)} null`,
    ]);
  });

  test('of a repeated key the last value counts', async () => {
    const { rows } = await openContent(json, write(recordsOf({ 2000: '{"id":1,"id":2}' })), { hasEnough });
    expect(rows[2000].id).toBe('2');
  });

  test('a record that is nested a million deep is named, and does not crash DuckDB', async () => {
    const deep = `{"id":"\\"]]","at":${'['.repeat(1e6)}${']'.repeat(1e6)}}`;
    const cause = await openContent(json, write(recordsOf({ 2000: deep }))).then(
      ({ malformed }) => malformed[0].problem,
      ({ message }) => message,
    );
    expect(cause).toContain('nested deeper than the limit of 100 levels');
  });

  test('a cut file is refused', async () => {
    const text = write(recordsOf());
    await expect(openContent(json, text.slice(0, -2000), { hasEnough })).rejects.toThrow('cut short');
  });
});

const columns = { id: 'integer', y: { type: 'number', from: ['at.xy.1'] } };

test('a broken line does not take the next one with it', async () => {
  const records = recordsOf({ 1500: '{"id":', 1502: ' \n{"id":"cut' });
  const { staged, rejects } = await readContent({ columns }, records.join('\n'));
  expect(staged.slice(1499, 1502).map(({ id }) => id)).toEqual([1499, 1501, 1503]);
  expect(rejects.map(({ place, text }) => `${place} ${text}`)).toEqual(['line 1501 {"id":', 'line 1504 {"id":"cut']);
});

test('a fault in the middle of a list is refused with its line', async () => {
  await expect(readContent({ columns }, FORMS['a list'](recordsOf({ 1500: '{"id":x}' })))).rejects.toThrow(
    'line 1502: the JSON is not valid at column 7',
  );
  await expect(readContent({ columns }, `[${recordsOf().join(',')},`)).rejects.toThrow('cut short');
});

test('a list is cut into pieces between its records, and never inside one', async () => {
  const records = Array.from({ length: 9000 }, (_, id) => ({ id, parts: [{ id: 'é' }, { id: '},{"id":' }, { id }] }));
  const text = JSON.stringify(records, null, 1);
  const part = { path: scratchFile('feed', text), start: 0, end: Buffer.byteLength(text) };
  const files = await piecesOf(part, parseText(text), scratchFolder(), 50_000);
  expect(files.length).toBeGreaterThan(5);
  expect(files.flatMap((file) => JSON.parse(readFileSync(file, 'utf8')))).toEqual(records);
});

test('the pieces of a list keep its order, and its rejects their places', async () => {
  const records = [0, 1, 2, 3, 4].flatMap(() => recordsOf()).with(14_000, '{"id":"x"}');
  const { staged, rejects } = await readContent({ columns }, FORMS['a list'](records));
  expect(staged.map(({ id }) => id)).toEqual(records.map((_, at) => at % COUNT).toSpliced(14_000, 1));
  expect(rejects).toMatchObject([{ place: 'record 14001', text: '{"id":"x"}' }]);
});

test('two long lists are not taken for one', async () => {
  const text = `{"a":[${recordsOf().join(',')}],"b":[${recordsOf().slice(0, 500).join(',')}]}`;
  expect((await readContent({ columns, table: 'a' }, text)).staged).toHaveLength(COUNT);
  expect((await readContent({ columns, table: 'b' }, text)).staged).toHaveLength(500);
});

test('a value that follows the list is given on request', async () => {
  const text = FORMS['a list under a key'](recordsOf());
  expect((await readContent({ columns: { ...columns, note: 'text' } }, text)).staged[5]).toEqual({
    id: 5,
    y: 1.5,
    note: ']}',
  });
});

describe('a document with more values than are held in memory', () => {
  const numbers = Array.from({ length: 300_000 }, (_, at) => at);
  const layout = { columns: { a: 'integer', b: 'integer', name: { type: 'text', optional: true } } };

  test.each([
    ['parallel lists', { name: 'é', list: { a: numbers, b: numbers.map((a) => -a - 1) } }],
    ['rows', { list: numbers.map((a) => [a, -a - 1]), name: 'é', columns: ['a', 'b'] }],
    [
      'series',
      [numbers.slice(0, 290_000), numbers.slice(290_000)].map((part) => ({
        obs: part.map((a) => ({ a, b: -a - 1 })),
        name: 'é',
      })),
    ],
  ])('gives all its %s', async (_, document) => {
    const { staged } = await readContent(layout, JSON.stringify(document));
    expect(staged).toHaveLength(numbers.length);
    expect(staged.findIndex(({ a, b, name }, at) => a !== at || b !== -at - 1 || name !== 'é')).toBe(-1);
  });

  test('gives a long list inside a record whole', async () => {
    const long = [...numbers, ...numbers];
    const { rows } = await openContent(json, JSON.stringify([{ long }, { long: [] }]), { table: '.' });
    expect(rows[0].long === JSON.stringify(long)).toBe(true);
  });
});
