import { jest } from '@jest/globals';
import { definePipeline } from '../../index.ts';
import { bySort, matchesSearch } from '../../web/rows.ts';
import { newRuntime } from '../support/runtime.ts';
import { scratchFile } from '../support/scratch.ts';
import { serveWeb } from '../support/web.ts';

const columns = { id: 'integer', place: 'text', level: 'number', day: 'date', at: 'timestamp' } as const;
const stored = { inputs: ['gauges'], columns, key: ['id'], sql: 'SELECT * FROM gauges' };
async function* copied(batches) {
  yield* batches;
}
const levels = definePipeline({
  name: 'levels',
  sources: [{ name: 'gauges', columns, key: ['id'] }],
  results: [
    { ...stored, name: 'plain' },
    { ...stored, name: 'picked', lookup: { rows: (lookup) => lookup.read('plain', { equals: { place: 'Åre' } }) } },
    { ...stored, name: 'made', lookup: { rows: (lookup) => copied(lookup.read('plain', lookup.filter)) } },
  ],
});
const GAUGES = `id,place,level,day,at
1,Åre,5,2024-01-02,2024-01-02T10:00:00Z
2,åsa,-7.25,2023-11-12,2023-11-12T23:59:59Z
3,,0.00001,,
4,100% it's,,2024-01-02,2024-01-02T09:00:00Z
5,Åre,12345678901234568,1999-11-11,1999-11-11T11:11:11Z
6,😷,5,2024-03-04,2024-03-04T00:00:00Z
11,Åre,11,,
2345,big,30829.706,,
2346,half,1.005,,
2347,small,-0.045678,,
`;

let runtime, ask, rows, storeReads;
const get = async (path) => (await ask(`/api/results/${path}`)).body;

beforeAll(async () => {
  runtime = await newRuntime({ pipelines: [levels] });
  await runtime.run({ pipeline: 'levels', from: { gauges: scratchFile('gauges.csv', GAUGES) } });
  rows = await runtime.rows('plain');
  ({ ask } = await serveWeb(runtime));
  storeReads = jest.spyOn(await runtime.stores[0].open(), 'read');
});
beforeEach(() => storeReads.mockClear());

test('the database sorts and searches as the page does, and no row is read from the store', async () => {
  expect(rows).toHaveLength(10);
  for (const sort of Object.keys(columns).flatMap((name) => [name, `-${name}`])) {
    expect(await get(`plain?sort=${sort}`)).toEqual(rows.toSorted(bySort(sort)));
  }
  for (const search of [
    'å',
    'ÅRE 11',
    '0',
    '5.0',
    '.',
    '-7.2',
    '0.00001',
    '4568',
    't09:',
    '%',
    "'",
    'null',
    'e',
    ' ',
  ]) {
    const found = await get(`plain?search=${encodeURIComponent(search)}`);
    expect({ search, found }).toEqual({ search, found: rows.filter(matchesSearch(search, Object.keys(columns))) });
  }
  const { body, headers } = await ask('/api/results/plain?place=%C3%85re&search=1&sort=-level&limit=1&offset=1');
  expect([body, headers['x-total-count']]).toEqual([[rows[6]], '3']);
  expect(await get('plain?limit=1&offset=20000')).toEqual([]);
  expect(storeReads).not.toHaveBeenCalled();
});

test.each([
  ['30,829.71', 2345],
  ['30,829.706', 2345],
  ['2,346', 2346],
  ['1.01', 2346],
  ['-0.0457', 2347],
  ['829.71', 2345],
])('%s, as a table shows it, finds its row', async (search, id) => {
  for (const result of ['plain', 'made']) expect(await get(`${result}?search=${search}`)).toMatchObject([{ id }]);
});

test('the database also sorts a lookup that only picks stored rows', async () => {
  expect((await get('picked?sort=-level')).map(({ id }) => id)).toEqual([5, 11, 1]);
  expect(await get('picked/values/day')).toEqual(['1999-11-11', '2024-01-02']);
  expect(storeReads).not.toHaveBeenCalled();
});

test.each(['made?', 'plain?store=sqlite&'])('rows that come from code or a named store do not (%s)', async (start) => {
  expect(await get(`${start}sort=-level`)).toEqual(rows.toSorted(bySort('-level')));
  expect(storeReads).toHaveBeenCalledTimes(1);
});
