import { text } from 'node:stream/consumers';
import { csvText } from '../../core/serve/csv.ts';
import { oneBatch } from '../../core/table.ts';

const rows = [
  { name: '=1+1', value: -0.1 - 0.2 },
  { name: 'Korea, "South"\n', value: null },
];

test('CSV is RFC 4180, at full precision', async () => {
  expect(await text(csvText(['name', 'value'], oneBatch(rows)))).toBe(
    'name,value\r\n=1+1,-0.30000000000000004\r\n"Korea, ""South""\n",\r\n',
  );
});

test('for a spreadsheet, text never starts a formula and numbers stay numbers', async () => {
  expect(await text(csvText(['name', 'value'], oneBatch(rows), true))).toContain("\r\n'=1+1,-0.30000000000000004\r\n");
});
