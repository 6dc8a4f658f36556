import iconv from 'iconv-lite';
import { choosePageTable } from '../../../core/detect/tables/page.ts';
import { CellReader } from '../../../core/formats/html/cell-text.ts';
import { decodeHtml, elementsOf, parseHtml, textOf } from '../../../core/formats/html/document.ts';
import { titleOf } from '../../../core/formats/html/error-page.ts';
import { html } from '../../../core/formats/html/index.ts';
import { mainTableOf, tablesOf } from '../../../core/formats/html/tables.ts';
import { formatContract } from '../../support/format-contract.ts';
import { detects } from '../../support/formats.ts';
import { htmlPage, htmlTable, tableOfRows } from '../../support/html.ts';
import { readContent } from '../../support/reading.ts';

const LAYOUT = { columns: { town: 'text', level: 'integer' } };
const LEVELS = 'Town,Level / Ash,1 / Bay,2';
const rowsOf = async (content, layout = {}, previous = undefined) =>
  (await readContent({ ...LAYOUT, ...layout }, content, {}, previous)).staged.map((row) => Object.values(row).join());
const firstTable = (text) => tablesOf(parseHtml(text), 'page')[0];
const gridOf = (rows) => firstTable(`<table>${rows}</table>`).rows.map((cells) => cells.join('|'));

describe('the contract', () => {
  formatContract({
    write: (headers, rows) => htmlPage(tableOfRows(headers, rows)),
    placeOf: (index) => `table "1", row ${index + 2}`,
    pastLimits: {
      depth: () => htmlPage('<div>'.repeat(100_000)),
      columns: () => `<table><tr>${'<td colspan=1000>a'.repeat(30)}</table>`,
      cells: () => `<table><tr>${'<td colspan=1000 rowspan=0>a'.repeat(10)}${'<tr>'.repeat(20_000)}</table>`,
      characters: () => `<table><tr><td colspan=1000 rowspan=0>${'a'.repeat(400_000)}<tr><tr></table>`,
    },
  });
});

test('pages and fragments are HTML, and XML and delimited text are not', () => {
  const pages = [
    '\n<!-- saved --><!DOCTYPE HTML PUBLIC "x"><main>',
    '<?xml version="1.0"?><html xmlns="http://www.w3.org/1999/xhtml">',
    '<TABLE border=1><TR><TD>',
    '<style>td {}</style><table><tr>',
    'Monthly report<br><table><tr>',
  ];
  expect(pages.filter((text) => !detects(html, text))).toEqual([]);
  const others = ['<table><row a="1"/>', '<article><id>1</id>', '<A>,<B>\n1,2', 'id,body\n1,<table><tr><td>'];
  expect(others.filter((text) => detects(html, text))).toEqual([]);
});

test.each([
  ['12<sup>3</sup>', '12'],
  ['12<sup>a, b</sup>', '12'],
  ['<sup>r</sup>12', '12'],
  ['12<sup class="reference"><a href="#n">[note 3]</a></sup>', '12'],
  ['12<a href="#fn3">3</a>', '12'],
  ['12<span style="vertical-align: super">3</span>', '12'],
  ['Zone <a href="#a">A</a>', 'Zone A'],
  ['Spain<sup>2</sup>', 'Spain'],
  ['Area (km<sup>2</sup>)<sup>1</sup>', 'Area (km²)'],
  ['m<sup>3</sup>/s', 'm³/s'],
  ['10<sup>1</sup>', '10'],
  ['12<span class="sup">3</span>', '12'],
  ['m s<sup>−1</sup>', 'm s⁻¹'],
  ['1.5 × 10<sup>−3</sup>', '1.5e-3'],
  ['10<sup>3</sup>', '10³'],
  ['2<sup>0.5</sup>', '2^0.5'],
  ['3<sup>1</sup>/<sub>2</sub>', '3 1/2'],
  ['1<sup>st</sup> May', '1st May'],
  ['CO<sub>2</sub>', 'CO2'],
  ['<span style="display:none">0007</span>7', '7'],
  ['<span class="sortkey">0007</span>7', '7'],
  ['<span class="key">0007</span><span class="narrow">7</span>', '7'],
  ['<del>12</del>13', '13'],
  ['New<br>York', 'New York'],
  ['12<br>345', '12; 345'],
  ['<b>1</b>2&nbsp;345', '12 345'],
  ['<img alt="Flag"> Chad', 'Chad'],
  ['<img alt="Yes">', 'Yes'],
  ['Level<span class="sr-only">, sortable</span><script>1</script>', 'Level'],
])('the cell %s is %j', (markup, text) => {
  const style = '<style>.key { display: none } @media print { .narrow { display: none } }</style>';
  const document = parseHtml(`${style}<table><tr><td>${markup}</table>`);
  const cell = [...elementsOf(document)].find(({ tagName }) => tagName === 'td');
  expect(new CellReader(document).read(cell)).toBe(text);
});

describe('a grid', () => {
  test('repeats a span in each place that it covers, up to the end of its group of rows', () => {
    const rows = '<tr><th>A<th>B<th>C<tr><td rowspan=9>x<td colspan=2>-<tr><td>1<td>2<tbody><tr><td>y<td>3<td>4';
    expect(gridOf(rows)).toEqual(['A|B|C', 'x|-|-', 'x|1|2', 'y|3|4']);
  });

  test('has its foot last, and no repeated header, hidden row, note or column without a cell', () => {
    const rows = `<thead><tr><th colspan=2>A<th>B<tfoot><tr><td colspan=2>Total<td>3<tr><td colspan=99>Made at 12:00
      <tbody><tr><td colspan=2>x<td>1<tr><th colspan=2>A<th>B<tr hidden><td>z<td>9<tr><td colspan=2>y<td>2`;
    expect(gridOf(rows)).toEqual(['A|B', 'x|1', '', 'y|2', 'Total|3', '']);
  });

  test('gives the headings between its rows as a column', () => {
    const rows = '<tr><th>A<th>B<tr><th colspan=2>North<tr><td>x<td>1<tr><th colspan=2>South<tr><td>x<td>2';
    expect(gridOf(rows)).toEqual(['A|B|Section', '', 'x|1|North', '', 'x|2|South']);
  });

  test('gives the first cell of a header that repeats with another as that column too', () => {
    const part = (name, value) => `<tr><th>${name}<th>2023<th>2024<tr><td>x<td>${value}<td>${value}`;
    expect(gridOf(part('Oil', 1) + part('Gas', 2))).toEqual(['Oil|2023|2024|Section', 'x|1|1|Oil', '', 'x|2|2|Gas']);
    expect(gridOf(`${part('Oil', 1)}${part('Gas', 2)}<tr><td colspan=3>Water${part('', 3)}`).at(-1)).toBe(
      'x|3|3|Water',
    );
  });

  test('does not take a row of totals for a part of the header', () => {
    const table = firstTable(
      '<table><thead><tr><th colspan=2>Place<th>Cases<tr><th>0<th>World<th>70<tbody><tr><td>1<td>Chad<td>7',
    );
    expect(table.headerRow).toBe(0);
  });

  test('has no column for a picture beside its rows', () => {
    expect(gridOf('<tr><th>A<th>B<td rowspan=2><img alt=Chart><tr><td>x<td>1')).toEqual(['A|B', 'x|1']);
  });
});

test('a header of two rows names each column with its group, and with none where it has none', async () => {
  const content = `<table><tr><th rowspan=2>Town<th colspan=2>Men<th><th colspan=2>Women
    <tr><th>Young<th>Old<th>All<th>Young<th>Old<tr><td>Ash<td>1<td>2<td>10<td>3<td>4</table>`;
  const columns = { town: 'text', men_old: 'integer', all: 'integer', women_young: 'integer' };
  expect(await rowsOf(content, { columns })).toEqual(['Ash,2,10,3']);
  expect(await rowsOf(content, { columns: { town: 'text' } })).toEqual(['Ash']);
  await expect(rowsOf(content, { columns: { town: 'text', men_all: 'integer' } })).rejects.toThrow('missing');
});

test('what is left out is noted', async () => {
  const content =
    '<table><tr><th>Town<th>Level<tr><td>Ash<td>1<sup>b</sup><tr hidden><td>Bay<td>2<tr><td colspan=2>Draft</table>';
  expect((await readContent(LAYOUT, content)).notes).toEqual([
    'feed.csv: 1 footnote mark left out (b)',
    'feed.csv: 1 line across the table left out (Draft)',
    'feed.csv: 1 row that the page hides left out',
  ]);
});

test("Excel's own HTML is read, and its frame of several sheets is explained", async () => {
  const content = `<html xmlns:x="urn:schemas-microsoft-com:office:excel"><head><!--[if gte mso 9]><xml><x:ExcelWorkbook>
    </x:ExcelWorkbook></xml><![endif]--></head><body><table x:str><col width=64 span=2>
    <tr><td colspan=2>Levels</td></tr><tr><td>Town</td><td>Level</td></tr><tr><td>Ash</td><td x:num>1</td></tr>
    <![if supportMisalignedColumns]><tr height=0 style='display:none'><td></td><td></td></tr><![endif]></table></body></html>`;
  expect(await rowsOf(content)).toEqual(['Ash,1']);
  await expect(rowsOf('<html><meta name="Excel Workbook Frameset">')).rejects.toThrow('sheet001.htm');
});

test('XHTML may close any tag in itself, and have CDATA', async () => {
  const content = `<?xml version="1.0"?><html><head><script src="a.js"/></head><body>
    <table><tr><th>Town</th><th>Level</th></tr><tr><td><![CDATA[A<b>]]></td><td>1</td></tr></table></body></html>`;
  expect(await rowsOf(content)).toEqual(['A<b>,1']);
});

test('a bare table stays XML for a source that reads it as that', async () => {
  const content = '<table><tr><town>Ash</town><level>1</level></tr><tr><town>Bay</town><level>2</level></tr></table>';
  expect(await rowsOf(content, { format: 'xml' })).toEqual(['Ash,1', 'Bay,2']);
});

test('the charset is that of the meta tag, unless the page is plainly UTF-8', async () => {
  const text = `<meta http-equiv="Content-Type" content="text/html; charset=ISO-8859-2">${htmlTable('Town,Level / Łódź,1')}`;
  expect(await rowsOf(iconv.encode(text, 'iso-8859-2'))).toEqual(['Łódź,1']);
  expect(await rowsOf(text)).toEqual(['Łódź,1']);
  expect(textOf(parseHtml(decodeHtml(iconv.encode(text, 'iso-8859-2'))))).toBe('Town Level Łódź 1');
});

describe('the choice of a table', () => {
  const menu = '<table><tr><td><a href="/">Home</a><td><a href="/about">About</a></table>';
  const coast = htmlTable(LEVELS, '<table id="coast"><caption>On the coast<sup>1</sup></caption>');
  const inland = `<h2>Inland</h2>${htmlTable('Town,Level / Cam,3 / Dee,4')}`;
  const page = htmlPage(`<table><tr><td>${menu}<td>${coast}${inland}</table>`);
  const choose = (text) =>
    choosePageTable({ name: 'page' }, { isError: false, tables: tablesOf(parseHtml(text), 'page') }, { spec: {} });

  test.each([
    ['on the coast', 'Ash,1'],
    ['the coast', 'Ash,1'],
    ['#coast', 'Ash,1'],
    ['3', 'Ash,1'],
    ['4', 'Cam,3'],
    ['Inland', 'Cam,3'],
  ])('table %j starts with %s', async (table, first) => {
    expect((await rowsOf(page, { table }))[0]).toBe(first);
  });

  test('a name that fits none lists those that do', async () => {
    await expect(rowsOf(page, { table: '9' })).rejects.toThrow('"On the coast" (Town, Level); "Inland" (Town, Level)');
  });

  test('tables with the same columns leave a doubt, and frames and menus do not count', () => {
    expect(choose(page)).toMatchObject({ name: 'On the coast', others: ['Inland'], doubt: expect.any(String) });
    expect(choose(menu + htmlTable(LEVELS))).toMatchObject({ name: '2', doubt: undefined, isKnownByColumns: true });
  });

  test('an id that a program made up is no name', () => {
    expect(choose(htmlTable(LEVELS, '<table id="grid-8f3a91c2">')).name).toBe('1');
  });

  test("the source's columns count for more than size", async () => {
    expect(await rowsOf(htmlTable('Day,Rain / 1,5 / 2,6 / 3,7 / 4,8') + htmlTable(LEVELS))).toEqual(['Ash,1', 'Bay,2']);
  });

  test('a listing of files shows in its links', () => {
    const listing = '<table><tr><th>Name<th>Size<tr><td><a href="a.csv">a</a><td>1<tr><td><a href="b.csv">b</a><td>2';
    expect(mainTableOf(parseHtml(listing))).toEqual({ rows: 2, columns: 2, linkedRows: 2 });
    expect(mainTableOf(parseHtml(menu))).toBeUndefined();
  });
});

describe('a page in place of the data', () => {
  const facts = '<table><tr><td>Request<td>8f3a<tr><td>Time<td>12:00<tr><td>Host<td>web-2</table>';
  const form = '<table><tr><th>Town<th>Secret<tr><td><input><td><input type="password"></table>';
  const pages = [
    htmlPage(`<table><tr><td>Logo<tr><td>${facts}</table>`, 'Hoppla'),
    htmlPage(form, 'Portal'),
    htmlPage(htmlTable('Service,Uptime / Web,99 / API,12'), '503 Service Temporarily Unavailable'),
    htmlPage('<script>check()</script>', 'Just a moment...'),
  ];

  test.each(pages)('is refused, whatever the source was: %#', async (page) => {
    expect(mainTableOf(parseHtml(page))).toBeUndefined();
    for (const layout of [{}, { format: 'html', table: '1' }, { format: 'xlsx', table: 'Data' }]) {
      const error = await rowsOf(page, layout).catch((thrown) => thrown);
      expect(error.message).toContain('an error page');
    }
  });

  test('does not pass for a CSV that has no header, or only a common one', async () => {
    const page = htmlPage(htmlTable('Status,Since / Down,2024 / Up,2023'), 'Hoppla');
    const columns = { a: { type: 'text', from: ['column 1'] } };
    await expect(rowsOf(page, { format: 'csv', headerless: true, columns })).rejects.toThrow('an error page');
    await expect(rowsOf(page, { format: 'csv', columns: { status: 'text' } })).rejects.toThrow('an error page');
  });

  test('a workbook may become a table in HTML', async () => {
    expect(await rowsOf(htmlTable(LEVELS), { format: 'xls' })).toEqual(['Ash,1', 'Bay,2']);
  });

  test('is told by a whole part of its title', () => {
    const isError = (title) => titleOf(parseHtml(htmlPage('', title))).isError;
    const alarming = [
      '404',
      'Error 1020',
      'Page not found | Office',
      'Sign in to Office',
      'Attention Required! | Guard',
    ];
    expect(alarming.filter((title) => !isError(title))).toEqual([]);
    expect(['Error rates by ward', 'Road maintenance', 'Top 500', 'Logins by day'].filter(isError)).toEqual([]);
  });
});
