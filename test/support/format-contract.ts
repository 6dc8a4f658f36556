import { gzipSync } from 'node:zlib';
import { zipSync } from 'fflate';
import { InputError } from '../../core/util/errors.ts';
import { readContent } from './reading.ts';

const HEADERS = ['Station', 'Day', 'Visits', 'Rain'];
const LAYOUT = {
  columns: { station: 'text', day: 'date', visits: 'integer', rain: 'number' },
  key: ['station', 'day'],
};
const STATIONS = ['Zürich', '東京', `O'Hare "North"`, 'A&B <x>, \\y', '007', '=1+1'];

const tableOf = (stations, count) =>
  Array.from({ length: count }, (_, at) => [
    stations[at % stations.length],
    new Date(Date.UTC(2024, 1, 20 + at)).toISOString().slice(0, 10),
    at === 1 ? 2 ** 40 + 1 : at * 7,
    at === 2 ? null : (at - 3) / 4,
  ]);
const stagedOf = (rows) => rows.map(([station, day, visits, rain]) => ({ station, day, visits, rain }));

/**
 * What every format promises.
 * - `write(headers, rows)` gives a file with that table. A cell is a string, a number or null.
 * - `placeOf(index)` is what a reject calls that row, counted from 0.
 * - `pastLimits` maps a limit's name to a function that gives a file past it.
 * - `namesTables: false` is for a format whose files hold one table.
 * - `ownFields` are those that the format gives after the table's, and `hasQuotes: false` says that it cannot write a `"`.
 */
export function formatContract({
  write,
  placeOf,
  pastLimits = {},
  namesTables = true,
  ownFields = [],
  hasQuotes = true,
}) {
  const stations = hasQuotes ? STATIONS : STATIONS.map((name) => name.replaceAll('"', ''));
  const rowsOf = (count) => tableOf(stations, count);
  const fileOf = async (rows, headers = HEADERS) => Buffer.from(await write(headers, rows));
  const refusalOf = async (layout, content) => {
    const error = await readContent(layout, content).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(/^feed\.csv/);
    return error.message;
  };

  test('the same table gives the same rows, in the order of the file', async () => {
    const rows = rowsOf(30);
    const reading = await readContent(LAYOUT, await fileOf(rows));
    expect(reading.staged).toEqual(stagedOf(rows));
    expect(reading).toMatchObject({ rows: 30, rejects: [], header: [...HEADERS, ...ownFields] });
  });

  test('columns are found by name, and others are dropped', async () => {
    const rows = rowsOf(12);
    const shuffled = rows.map(([station, day, visits, rain]) => [rain, 'x', day, visits, station]);
    const file = await fileOf(shuffled, ['RAIN', 'Extra', 'day', 'Visits', 'Place']);
    const columns = { ...LAYOUT.columns, station: { type: 'text', from: ['Place'] } };
    expect((await readContent({ ...LAYOUT, columns }, file)).staged).toEqual(stagedOf(rows));
  });

  test('a whole number in a text column has no decimals', async () => {
    const { staged } = await readContent({ columns: { day: 'date', visits: 'text' } }, await fileOf(rowsOf(3)));
    expect(staged.map(({ visits }) => visits)).toEqual(['0', '1099511627777', '14']);
  });

  test.each([
    ['gzip', (bytes) => gzipSync(bytes)],
    ['zip', (bytes) => zipSync({ data: new Uint8Array(bytes) })],
  ])('a file gives the same rows packed as %s', async (_, pack) => {
    const rows = rowsOf(12);
    expect((await readContent(LAYOUT, pack(await fileOf(rows)))).staged).toEqual(stagedOf(rows));
  });

  test('a bad value rejects its row, and the reject names its place', async () => {
    const rows = rowsOf(30);
    rows[17][1] = '2024-02-31';
    const { staged, rejects } = await readContent(LAYOUT, await fileOf(rows));
    expect(staged).toEqual(stagedOf(rows.toSpliced(17, 1)));
    expect(rejects).toMatchObject([{ file: 'feed.csv', place: placeOf(17) }]);
    expect(rejects[0].cause).toContain('2024-02-31');
    expect(rejects[0].text).toContain('2024-02-31');
  });

  test('if a key repeats, the last row wins', async () => {
    const rows = rowsOf(12);
    rows.push([rows[4][0], rows[4][1], 1, 1.5]);
    const { staged, rejects } = await readContent(LAYOUT, await fileOf(rows));
    expect(staged).toEqual(stagedOf(rows.toSpliced(4, 1)));
    expect(rejects).toMatchObject([{ place: placeOf(4), cause: expect.stringContaining(placeOf(12)) }]);
  });

  test('too many bad rows refuse the file', async () => {
    const rows = rowsOf(30).map((row, at) => (at % 3 === 1 ? row.with(1, '2024-13-45') : row));
    expect(await refusalOf(LAYOUT, await fileOf(rows))).toContain('10 of 30 rows');
  });

  test('a missing column refuses the file, unless it is optional', async () => {
    const file = await fileOf(rowsOf(12));
    expect(await refusalOf({ columns: { ...LAYOUT.columns, snow: 'number' } }, file)).toContain('snow');
    const columns = { ...LAYOUT.columns, snow: { type: 'number', optional: true } };
    expect((await readContent({ columns }, file)).staged[11]).toMatchObject({ visits: 77, snow: null });
  });

  if (namesTables) {
    test('a table that the file lacks is refused by name', async () => {
      expect(await refusalOf({ ...LAYOUT, table: 'absent' }, await fileOf(rowsOf(12)))).toContain('absent');
    });
  }

  test('a cut archive is refused', async () => {
    const packed = gzipSync(await fileOf(rowsOf(30)));
    expect(await refusalOf(LAYOUT, packed.subarray(0, -20))).toContain('cut short');
  });

  test('a file that is cut inside its last rows is refused', async () => {
    const file = await fileOf(rowsOf(30));
    const lastDay = file.lastIndexOf('2024-03-20');
    const cut = file.subarray(0, lastDay < 0 ? Math.floor(file.length * 0.9) : lastDay + 6);
    expect(await refusalOf(LAYOUT, cut)).toMatch(/cut|ends in/);
  });

  for (const [limit, make] of Object.entries(pastLimits)) {
    test(`a file past the limit of ${limit} is refused`, async () => {
      expect(await refusalOf(LAYOUT, Buffer.from(await make()))).toContain('limit');
    });
  }
}
