import { readFileSync } from 'node:fs';
import * as sheetjs from '@e965/xlsx';
import { zipSync } from 'fflate';
import { ods, xls, xlsx } from '../../../core/formats/workbook/index.ts';
import { openAs } from '../../support/formats.ts';
import { scratchFile } from '../../support/scratch.ts';
import { odsOf, odsRows, xlsxOf, xlsxRows } from '../../support/workbooks.ts';

/** Written by Python's xlwt, in the 1904 date system. Its shared strings span several records. */
const RATES_XLS = readFileSync(new URL('fixtures/rates.xls', import.meta.url));

async function open(format, bytes, table?) {
  const opened = await openAs(format, { path: scratchFile('book', bytes), name: 'book' }, { table });
  return {
    ...opened,
    notes: opened.notes.map(({ message }) => message),
    rows: opened.head.map((row) => row.slice(0, row.findLastIndex(Boolean) + 1)),
  };
}

const sheetOf = (cells) => `<sheetData><row>${cells}</row></sheetData>`;
const xlsxCell = async (cell, options?) => (await open(xlsx, xlsxOf({ S: sheetOf(cell) }, options))).rows[0][0];
const raised = (text) => `<r><rPr><vertAlign val="superscript"/></rPr><t>${text}</t></r>`;
const plain = (text) => `<r><t>${text}</t></r>`;

describe('xlsx', () => {
  test.each([
    ['0%', '1.03', '1.03'],
    ['0.0', '0.123456789012345', '0.123456789012345'],
    ['0.0', '5.0999999999999996', '5.1'],
    ['#,##0 "days"', '1234', '1234'],
    ['0', '12345678901234567890', '12345678901234567890'],
    ['00000', '501', '00501'],
    ['00\\-000', '950', '00-950'],
    ['00000', '1.5', '1.5'],
    [14, '45351', '2024-02-29'],
    [57, '45351', '2024-02-29'],
    ['[$-409]mmm\\-yy;@', '59', '1900-02-28'],
    ['dd/mm/yyyy', '61', '1900-03-01'],
    ['dd/mm/yyyy', '-1', '1899-12-29'],
    ['dd/mm/yyyy', '45351.5', '2024-02-29T12:00:00'],
    [22, '45351', '2024-02-29T00:00:00'],
    [22, '45382.10416664', '2024-03-31T02:30:00'],
    ['h:mm', '0.3125', '07:30:00'],
    ['mm:ss.00', '0.00070891203703', '00:01:01.250'],
    ['[h]:mm', '1.5', '36:00:00'],
    ['[Red', '7', '7'],
  ])('a number in the format %s, stored as %s, is %s', async (format, stored, text) => {
    expect(await xlsxCell(`<c s="1"><v>${stored}</v></c>`, { formats: [format] })).toBe(text);
  });

  test('dates follow the 1904 system where the workbook does', async () => {
    const options = { formats: [14], settings: '<workbookPr date1904="1"/>' };
    expect(await xlsxCell('<c s="1"><v>43889</v></c>', options)).toBe('2024-02-29');
  });

  test.each([
    ['<c t="b"><v>0</v></c>', 'false'],
    ['<c t="e"><f>1/0</f><v>#DIV/0!</v></c>', '#DIV/0!'],
    ['<c><f>A2*2</f><v>8</v></c>', '8'],
    ['<c t="str"><f>A2</f><v>a &amp; b</v></c>', 'a & b'],
    ['<c t="d"><v>2024-02-29T00:00:00</v></c>', '2024-02-29'],
    ['<x:c t="inlineStr"><x:is><x:t>one_x000A_two</x:t></x:is></x:c>', 'one\ntwo'],
  ])('%s is %j', async (cell, text) => {
    expect(await xlsxCell(cell)).toBe(text);
  });

  test.each([
    [plain('2019') + raised('1'), '2019'],
    [plain('12.5') + raised('2,3') + plain(' '), '12.5'],
    [raised('4') + plain(' 1,250'), '1,250'],
    [plain('France') + raised('a'), 'France'],
    [plain('km') + raised('2'), 'km²'],
    [plain('10') + raised('6') + plain(' tonnes'), '10⁶ tonnes'],
    [plain('1') + raised('st'), '1st'],
    ['<t>東京</t><rPh><t>トウキョウ</t></rPh>', '東京'],
  ])('the string %s is %s', async (string, text) => {
    expect(await xlsxCell('<c t="s"><v>0</v></c>', { strings: [string] })).toBe(text);
  });

  test('a formula with no stored value is its own text, with a note', async () => {
    const cells = '<c t="str"><f>""</f><v/></c><c><f>A2*2</f><v/></c>';
    const { rows, notes } = await open(xlsx, xlsxOf({ S: sheetOf(cells) }));
    expect(rows).toEqual([['', '=A2*2']]);
    expect(notes).toEqual([expect.stringMatching(/no stored value, first in B1/)]);
  });

  test.each([
    [0, [expect.stringMatching(/Every formula .* stores 0/)]],
    [5, []],
  ])('formulas that store 0 and %i in a file that asks to be recalculated give the notes %j', async (value, notes) => {
    const cells = `<c><f>A2</f><v>${value}</v></c><c><f>B2</f><v>0</v></c>`;
    const book = xlsxOf({ S: sheetOf(cells) }, { settings: '<calcPr fullCalcOnLoad="1"/>' });
    expect((await open(xlsx, book)).notes).toEqual(notes);
  });

  test('rows and cells keep their places', async () => {
    const xml =
      '<sheetData><row r="3"><c r="C3"><v>1</v></c><c><v>2</v></c></row><row r="9"><c r="A9" s="0"/></row></sheetData>';
    const table = await open(xlsx, xlsxOf({ S: xml }));
    expect(table.rows).toEqual([[], [], ['', '', '1', '2']]);
    expect(await table.records([2])).toMatchObject([{ line: 3, place: 'sheet "S", row 3' }]);
  });

  test('a merge repeats its value down the rows, but not across', async () => {
    const rows = xlsxRows([
      ['Title', 'stale'],
      ['North', 1],
      ['', 2],
      ['', 3],
    ]);
    const merges = '<mergeCells><mergeCell ref="A2:A3"/><mergeCell ref="A1:B1"/></mergeCells>';
    expect((await open(xlsx, xlsxOf({ S: rows + merges }))).rows).toEqual([
      ['Title'],
      ['North', '1'],
      ['North', '2'],
      ['', '3'],
    ]);
  });

  test('points are certain to be decimal only where a number cell has a fraction', async () => {
    expect((await open(xlsx, xlsxOf({ S: xlsxRows([[2020, 1.234]]) }))).decimalPoint).toBe('certain');
    expect((await open(xlsx, xlsxOf({ S: xlsxRows([[2020, '1.234']]) }))).decimalPoint).toBeUndefined();
  });
});

describe('ods', () => {
  const cell = (attributes, shown = '') =>
    `<table:table-cell ${attributes}>${shown && `<text:p>${shown}</text:p>`}</table:table-cell>`;
  const row = (cells, times = 1) => `<table:table-row table:number-rows-repeated="${times}">${cells}</table:table-row>`;
  const typed = (type, attribute, value) => `office:value-type="${type}" office:${attribute}="${value}"`;

  test.each([
    [cell(typed('percentage', 'value', 1.03), '103%'), '1.03'],
    [cell(typed('float', 'value', 501), '00501'), '00501'],
    [cell(typed('float', 'value', 0), '#N/A'), '#N/A'],
    [cell(typed('date', 'date-value', '2024-02-29T00:00:00'), '29/02/24'), '2024-02-29'],
    [cell(typed('date', 'date-value', '2024-02-29T00:00:00'), '29/02/24 00:00'), '2024-02-29T00:00:00'],
    [cell(typed('time', 'time-value', 'PT7H30M00S'), '7.30'), '07:30:00'],
    [cell(typed('boolean', 'boolean-value', 'true'), 'WAHR'), 'true'],
    [cell('', '2019<text:span text:style-name="up">1</text:span>'), '2019'],
    [cell('', 'a<text:s text:c="2"/>b</text:p><text:p>c'), 'a  b\nc'],
    [cell('', 'a</text:p><office:annotation><text:p>comment</text:p></office:annotation><text:p>b'), 'a\nb'],
    [cell('table:formula="of:=[.A2]*2"'), '=[.A2]*2'],
  ])('%s is %j', async (xml, text) => {
    expect((await open(ods, odsOf({ S: row(xml) }))).rows).toEqual([[text]]);
  });

  test('repeats and merges are expanded, but not the blank rows and columns at the end', async () => {
    const blanks = cell('table:number-columns-repeated="16000"');
    const xml = [
      row(cell('table:number-columns-repeated="2"', 'x') + blanks, 2),
      row(blanks, 2),
      row(cell('table:number-rows-spanned="2"', 'North') + cell('', 'a')),
      row(`<table:covered-table-cell><text:p>stale</text:p></table:covered-table-cell>${cell('', 'b')}`),
      row(blanks, 1_048_000),
    ];
    expect((await open(ods, odsOf({ S: xml.join('') }))).rows).toEqual([
      ['x', 'x'],
      ['x', 'x'],
      [],
      [],
      ['North', 'a'],
      ['North', 'b'],
    ]);
  });

  test('repeats past the limit are refused before they are expanded', async () => {
    const xml = row(cell('table:number-columns-repeated="1000"', 'x'), 1_000_000);
    await expect(open(ods, odsOf({ S: xml }))).rejects.toThrow('more cells than the limit of 100,000,000');
  });
});

describe('xls', () => {
  test('cells are read as in xlsx', async () => {
    expect(await open(xls, RATES_XLS)).toMatchObject({
      name: 'Rates',
      others: ['Lookup'],
      rows: [
        ['Region', '2019', 'Area, km²'],
        [],
        ['North', '1.03', '2024-02-29'],
        ['North', '00501', '2024-03-31T02:30:00'],
        ['true', '#N/A', '#DIV/0!'],
      ],
    });
  });

  test.each(['xlml', 'biff5', 'biff2'])('the older %s is read too', async (bookType) => {
    const sheet = sheetjs.utils.aoa_to_sheet([
      ['name', 'rate'],
      ['a', 1.5],
    ]);
    const bytes = sheetjs.write(sheetjs.utils.book_new(sheet), { type: 'buffer', bookType });
    expect(xls.matches({ bytes, text: String(bytes), zipEntries: [] })).toBe(true);
    expect((await open(xls, bytes)).rows).toEqual([
      ['name', 'rate'],
      ['a', '1.5'],
    ]);
    await expect(open(xls, bytes.subarray(0, bytes.lastIndexOf('rate')))).rejects.toThrow(/^book: .*damaged/);
  });
});

describe.each([
  ['xlsx', xlsx, xlsxOf, xlsxRows],
  ['ods', ods, odsOf, odsRows],
])('the sheet of an %s', (_, format, bookOf, xmlOf) => {
  const table = (count) => xmlOf([['year', 'value'], ...Array.from({ length: count }, (_, n) => [1900 + n, n])]);
  const prose = xmlOf(Array.from({ length: 90 }, (_, n) => [`Note ${n}`, 'A long explanation']));

  test('is the largest table, and not a cover, notes or a hidden sheet', async () => {
    const book = bookOf(
      { Cover: prose, Annual: table(2), Monthly: table(12), Work: table(99), '2. Notes': prose },
      { hidden: ['Work'] },
    );
    const { name, others, doubt } = await open(format, book);
    expect({ name, others, doubt }).toEqual({ name: 'Monthly', others: ['Annual', 'Cover', 'Work', '2. Notes'] });
  });

  test('is doubtful among tables of similar size', async () => {
    const { name, doubt } = await open(format, bookOf({ Imports: table(10), Exports: table(11) }));
    expect({ name, doubt }).toEqual({ name: 'Imports', doubt: expect.stringContaining('"Imports"; "Exports"') });
  });

  test('may be called Index, if that is where the numbers are', async () => {
    expect((await open(format, bookOf({ Weights: table(5), Index: table(200) }))).name).toBe('Index');
  });

  test('is the one that `table` names', async () => {
    const book = bookOf({ Data: table(9), 'Work ': table(1) }, { hidden: ['Work '] });
    expect((await open(format, book, 'work')).rows).toEqual([
      ['year', 'value'],
      ['1900', '0'],
    ]);
    await expect(open(format, book, 'Other')).rejects.toThrow(
      'book: has no sheet "Other". Set `table` to one of: "Data"; "Work "',
    );
  });
});

describe('a workbook is refused with the cause', () => {
  const compoundFile = (name, content) => {
    const container = sheetjs.CFB.utils.cfb_new();
    sheetjs.CFB.utils.cfb_add(container, name, content);
    return sheetjs.CFB.write(container, { type: 'buffer' });
  };
  const records = Buffer.from(sheetjs.CFB.find(sheetjs.CFB.read(RATES_XLS, { type: 'buffer' }), 'Workbook').content);
  const withPassword = Buffer.concat([
    records.subarray(0, 20),
    Buffer.from('2f000600000000000000', 'hex'),
    records.subarray(20),
  ]);
  const declaringGigabytes = xlsxOf({ S: xlsxRows([[1]]) });
  declaringGigabytes.writeUInt32LE(2 ** 31, declaringGigabytes.lastIndexOf('PK\x01\x02') + 24);

  test.each([
    ['an xlsx with a password', xls, compoundFile('EncryptedPackage', Buffer.alloc(9)), /password-protected/],
    ['an xls with a password', xls, compoundFile('Workbook', withPassword), /password-protected/],
    ['an ods with a password', ods, odsOf({}, { manifest: '<manifest:encryption-data/>' }), /password-protected/],
    ['a Word file', xls, compoundFile('WordDocument', Buffer.alloc(9)), /holds no workbook/],
    ['an xlsb', xlsx, zipSync({ 'xl/workbook.bin': new Uint8Array(1) }), /xlsb.*save it as xlsx/],
    ['a cut xlsx', xlsx, xlsxOf({ S: xlsxRows([[1]]) }).subarray(0, -30), /cut short or damaged/],
    ['a cut xls', xls, RATES_XLS.subarray(0, -3000), /damaged/],
    [
      'an xls whose last sheet is cut',
      xls,
      compoundFile('Workbook', records.subarray(0, records.lastIndexOf('\x05\x02\x08\x00', -1, 'latin1'))),
      /a sheet has no end/,
    ],
    ['an xlsx with broken XML', xlsx, xlsxOf({ S: '<sheetData><row>' }), /cut short or damaged/],
    ['an ods with broken XML', ods, odsOf({ S: '<table:table-row>' }), /cut short or damaged/],
    ['a missing string', xlsx, xlsxOf({ S: sheetOf('<c t="s"><v>3</v></c>') }), /cell A1 refers to a missing string/],
    ['an entity', xlsx, xlsxOf({ S: sheetOf('<c t="str"><v>&secret;</v></c>') }), /undefined entity/],
    ['too much expansion', xlsx, declaringGigabytes, /expands past the limit of 256 MiB/],
    ['too deep XML', xlsx, xlsxOf({ S: '<a>'.repeat(200) }), /levels of XML than the limit of 100/],
    ['too long a cell', xlsx, xlsxOf({ S: xlsxRows([['x'.repeat(600_000)]]) }), /characters in a cell/],
  ])('%s', async (_, format, bytes, cause) => {
    await expect(open(format, bytes)).rejects.toMatchObject({
      name: 'InputError',
      file: 'book',
      reason: expect.stringMatching(cause),
    });
  });
});

test('a stray cell that makes a sheet too large is named', async () => {
  const empty = '<table:table-cell table:number-columns-repeated="16383"/>';
  const stray = odsRows([[1]]).replace('<table:table-row>', `$&${empty}`);
  for (const [format, bytes] of [
    [xlsx, xlsxOf({ S: '<sheetData><row r="9000"><c r="XFD9000"><v>1</v></c></row></sheetData>' })],
    [ods, odsOf({ S: `<table:table-row table:number-rows-repeated="8999"/>${stray}` })],
  ])
    await expect(open(format, bytes)).rejects.toThrow(
      /sheet "S", cell XFD9000: .*more cells .* 16,384 columns wide, and it has at least 9,000 rows/,
    );
});
