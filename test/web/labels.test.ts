import { airportNames } from '../../pipelines/flights/web/airports.ts';
import { longLabel, shortLabel } from '../../pipelines/flights/web/labels.ts';
import { formatCell } from '../../web/client/format.ts';

test.each([
  ['001', { name: 'station', type: 'text' }, '001'],
  ['1990', { name: 'season', type: 'text' }, '1990'],
  [1990, { name: 'year', type: 'integer' }, '1990'],
  [1990, { name: 'Fiscal_Year', type: 'number' }, '1990'],
  [1990, { name: 'cases', type: 'integer' }, '1,990'],
  [0.25, { name: 'gap', type: 'number', unit: 'fraction' }, '25%'],
  [1.5, { name: 'median_ms', type: 'number', unit: 'milliseconds' }, '1.5 ms'],
] as const)('a table shows %j in the column %j as %s', (value, column, shown) => {
  expect(formatCell(value, column)).toBe(shown);
});

test('an airport is labelled with its own city', async () => {
  const names = { airports: await airportNames(), carriers: {} };
  expect(['FLG', 'BWI', 'EWR', 'TRI', 'ORD'].map((code) => shortLabel(names, 'origin', code))).toEqual([
    'FLG · Flagstaff',
    'BWI · Baltimore',
    'EWR · Newark',
    'TRI · Bristol',
    'ORD · Chicago',
  ]);
  expect(['BIL', 'FLG', 'ZZZ'].map((code) => longLabel(names, code))).toEqual([
    'BIL · Billings, Logan International',
    'FLG · Flagstaff Pulliam',
    'ZZZ',
  ]);
});
