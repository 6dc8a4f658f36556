import iconv from 'iconv-lite';
import { json } from '../../../core/formats/json/index.ts';
import { pcAxis } from '../../../core/formats/pc-axis/index.ts';
import { formatContract } from '../../support/format-contract.ts';
import { detects, openContent } from '../../support/formats.ts';
import { readContent } from '../../support/reading.ts';

const quoted = (values) => values.map((value) => `"${value ?? ''}"`).join(',');
const linesOf = async (content, options = {}) =>
  (await openContent(pcAxis, content, options)).rows.map((row) => Object.values(row).join());

const CUBE = `CHARSET="ANSI";
STUB="region";
HEADING="year";
VALUES("region")="North","South";
VALUES("year")="2023","2024";
CODES("region")="N","S";
`;

describe('the contract', () => {
  formatContract({
    // A sparse cube can hold any table: each column is a variable, and each row a cell.
    write(headers, rows) {
      const lists = headers.map((name, at) => `VALUES("${name}")=${quoted([...new Set(rows.map((row) => row[at]))])};`);
      const keys = headers.map((name) => `KEYS("${name}")=VALUES;`);
      const data = rows.map((row) => `${quoted(row)},1`).join('\n');
      return `STUB=${quoted(headers)};${lists.join('')}${keys.join('')}DATA=\n${data};\n`;
    },
    placeOf: (index) => `cell ${index + 1}, line ${index + 2}`,
    ownFields: ['value', 'status'],
    hasQuotes: false,
    pastLimits: {
      cells: () =>
        `STUB="a","b","c";${['a', 'b', 'c'].map((name) => `VALUES("${name}")=${quoted(Array(400).fill(1))};`).join('')}DATA=1;`,
      text: () => `MATRIX="a";NOTE="${'a'.repeat(2 ** 20)}`,
    },
  });
});

test('a file of settings or a CSV is not PC-Axis', () => {
  expect([CUBE, 'NAME="a";\nPORT="80";', 'STUB,HEADING\n1,2'].map((text) => detects(pcAxis, text))).toEqual([
    true,
    false,
    false,
  ]);
});

test('a cube gives the rows that it gives as JSON-stat', async () => {
  const dimension = {
    region: { category: { index: ['N', 'S'], label: { N: 'North', S: 'South' } } },
    year: { category: { index: ['2023', '2024'] } },
  };
  const dataset = { id: ['region', 'year'], dimension, value: [1, 2.5, null, -4], status: { 2: '..' } };
  const { fields, rows } = await openContent(json, JSON.stringify(dataset));
  expect(await openContent(pcAxis, `${CUBE}DATA=\n1 2.5\n".."\t-4;\x1a`)).toMatchObject({ fields, rows });
});

test('dots are missing, a dash is zero, and a point is always a decimal point', async () => {
  const { staged, notes } = await readContent({ columns: { value: 'number' } }, `${CUBE}DATA=1.234,"-","......",.;`);
  expect(staged.map(({ value }) => value)).toEqual([1.234, 0, null, null]);
  expect(notes.join()).toMatch(/1 of "\.{6}".*read as 0/);
});

test('strings go on over lines and chunks, and may hold the signs of the format', async () => {
  const content = `MATRIX="a";NOTE="${'DATA=1; '.repeat(20_000)}";STUB="a=(b)";VALUES("a=(b)")="one; "\r\n"two",\r\n"x,y";DATA=1 2;`;
  expect(await linesOf(content)).toEqual(['one; two,1,', 'x,y,2,']);
});

test('`table` chooses the language', async () => {
  const content = `LANGUAGE="en";LANGUAGES="en","de";${CUBE}STUB[de]="Gebiet";HEADING[de]="Jahr";VALUES[de]("Gebiet")="Nord","Süd";DATA=1 2 3 4;`;
  expect(await openContent(pcAxis, content)).toMatchObject({ name: 'en', others: ['de'] });
  expect((await openContent(pcAxis, content, { table: 'de' })).rows[3]).toMatchObject({
    Gebiet: 'S',
    'Gebiet.label': 'Süd',
    Jahr: '2024',
  });
  await expect(linesOf(content, { table: 'fr' })).rejects.toThrow('It has: en; de');
});

test.each([
  ['TLIST(Q1),"20234","20241";VALUES("t")="2023K4","2024K1"', ['2023Q4,2023K4,1,', '2024Q1,2024K1,2,']],
  ['TLIST(M1, "202312"-"202401")', ['2023M12,1,', '2024M01,2,']],
  ['TLIST(W1, "202053-202101")', ['2020-W53,1,', '2021-W01,2,']],
  ['TLIST(A1),"2023","2024";VALUES("t")="2024","2023"', ['2024,1,', '2023,2,']],
  ['TLIST(M1),"202401","202402";VALUES("t")="2024M02","2024M01"', ['2024M02,1,', '2024M01,2,']],
])('TIMEVAL %s gives the periods, if its values agree', async (time, lines) => {
  expect(await linesOf(`HEADING="t";TIMEVAL("t")=${time};DATA=1 2;`)).toEqual(lines);
});

test('a sparse file has only the rows that it lists', async () => {
  expect(await linesOf(`${CUBE}KEYS("region")=CODES;DATA=\n"S",3 4\n;`)).toEqual([
    'S,South,2023,3,',
    'S,South,2024,4,',
  ]);
});

test.each([
  ['CODEPAGE="windows-1251";', 'windows-1251', 'Київ'],
  ['CODEPAGE="iso-8859-15";', 'utf-8', 'Åland'],
  ['CHARSET="ANSI";', 'windows-1252', 'Málaga'],
  ['', 'cp850', 'Växjö'],
])('%j in %s is decoded', async (keyword, encoding, name) => {
  const content = iconv.encode(`${keyword}STUB="a";VALUES("a")="${name}";DATA=1;`, encoding);
  expect(await linesOf(content)).toEqual([`${name},1,`]);
});

test.each([
  [`${CUBE}DATA=1 2 3;`, 'line 7: DATA has 3 values for 4 cells (2 × 2)'],
  [`${CUBE}DATA=1,5 2 3 4;`, 'DATA has 5 values for 4 cells'],
  [`${CUBE}DATA=1 2 3 4`, 'cut short: it ends in "4"'],
  [`${CUBE}DATA=1 2\n`, 'cut short: DATA has 2 values'],
  [CUBE, 'it has no DATA'],
  [`${CUBE}KEYS("region")=CODES;DATA="N",1\n"S",3 4;`, '"3" is not a key of "region"'],
  [`${CUBE}KEYS("region")=CODES;DATA="N",1 2\n`, 'cut short'],
  [`${CUBE}KEYS("region")=CODES;DATA="N",1;`, 'lacks some of its 2 cells'],
  [`${CUBE}CODES("year")="1";DATA=1 2 3 4;`, 'has 2 VALUES, but 1 CODES'],
  ['STUB="a"\nHEADING="b";DATA=1;', 'line 1: STUB is not written as'],
  ['STUB="a";DATA=1;', 'the variable "a" has no VALUES'],
  ['CODEPAGE="runes";', 'unknown CODEPAGE "runes"'],
])('%j is refused', async (content, message) => {
  await expect(linesOf(content)).rejects.toThrow(message);
});
