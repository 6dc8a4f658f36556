import { zipSync } from 'fflate';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { xlsxOf, xlsxRows } from './workbooks.ts';

// One table in all the ways that a publisher may write it.

const SITES = ['Mühle', 'Weir', 'Upper ford'];
const HEADERS = ['Site', 'Day', 'Visits', 'Price'];

/** The rows of some days. With `early`, every day could be a month; with `milli`, every price could be a thousand times more. */
export const tables = fc
  .record({
    days: fc.integer({ min: 3, max: 9 }),
    sites: fc.integer({ min: 1, max: 3 }),
    early: fc.boolean(),
    milli: fc.boolean(),
    seed: fc.integer({ min: 1, max: 500 }),
  })
  .map(({ days, sites, early, milli, seed }) =>
    Array.from({ length: days * sites }, (_, at) => ({
      site: SITES[at % sites],
      day: `2024-03-${String((early ? 1 : 9) + Math.floor(at / sites)).padStart(2, '0')}`,
      visits: 1000 + ((seed * 37 + at * 113) % 8000),
      price: milli ? (1001 + 10 * ((seed + at * 7) % 800)) / 1000 : (101 + 10 * ((seed + at * 7) % 80)) / 100,
    })),
  );

export const styles = fc.record({
  format: fc.constantFrom('csv', 'csv', 'csv', 'zip', 'xlsx', 'json', 'lines', 'xml'),
  delimiter: fc.constantFrom(',', ';', '\t', '|'),
  encoding: fc.constantFrom('utf-8', 'utf-8', 'windows-1252', 'utf-16le'),
  decimal: fc.constantFrom('.', ','),
  grouped: fc.boolean(),
  typed: fc.boolean(),
  dates: fc.constantFrom('iso', 'dmy', 'mdy'),
  order: fc.shuffledSubarray([0, 1, 2, 3], { minLength: 4 }),
  titles: fc.constantFrom([], [], ['Visits to our sites'], ['Visits, March 2024', 'Source: the wardens']),
  headerRows: fc.constantFrom('one', 'one', 'units', 'groups'),
  hasLargerSheet: fc.boolean(),
  hasFooter: fc.boolean(),
});

/** A style, and another that keeps some of its parts. */
export const stylePairs = fc
  .tuple(styles, styles, fc.array(fc.boolean(), { minLength: 12, maxLength: 12 }))
  .map(([before, other, changes]) => {
    const changed = Object.entries(other).filter((_, at) => changes[at]);
    return [before, { ...before, ...Object.fromEntries(changed) }];
  });

function cellsOf({ site, day, visits, price }, { format, decimal, grouped, typed, dates }) {
  const [year, month, date] = day.split('-');
  const spelled = { iso: day, dmy: `${date}/${month}/${year}`, mdy: `${month}/${date}/${year}` }[dates];
  if (typed && ['xlsx', 'json', 'lines'].includes(format)) return [site, spelled, visits, price];
  const count = grouped ? String(visits).replace(/(?=\d{3}$)/, decimal === '.' ? ',' : '.') : String(visits);
  return [site, spelled, count, String(price).replace('.', decimal)];
}

export function fileOf(rows, style): Buffer {
  const { format, delimiter, encoding, order, titles, headerRows, hasLargerSheet, hasFooter } = style;
  const ordered = (cells) => order.map((at) => cells[at]);
  const body = rows.map((row) => ordered(cellsOf(row, style)));
  const headers = ordered(HEADERS);
  const objects = body.map((cells) => Object.fromEntries(headers.map((name, at) => [name, cells[at]])));
  if (format === 'json')
    return Buffer.from(JSON.stringify(titles.length ? { title: titles[0], data: objects } : objects));
  if (format === 'lines') return Buffer.from(objects.map((each) => `${JSON.stringify(each)}\n`).join(''));
  if (format === 'xml') {
    const element = (each) => Object.entries(each).map(([name, text]) => `<${name}>${String(text)}</${name}>`);
    return Buffer.from(`<rows>${objects.map((each) => `<row>${element(each).join('')}</row>`).join('')}</rows>`);
  }

  const grid = [
    ...titles.map((title) => [title]),
    ...(titles.length ? [[]] : []),
    ...(headerRows === 'groups' ? [ordered(['Where', 'When', 'Count', 'Money'])] : []),
    headers,
    ...(headerRows === 'units' ? [ordered(['', '', '(people)', '(EUR)'])] : []),
    ...body,
    ...(hasFooter ? [[], ['Note: these figures are made up.']] : []),
  ];
  const older = [headers, ...Array.from({ length: 60 }, (_, at) => ordered([`Old ${at}`, '2019-01-01', at, at]))];
  if (format === 'xlsx') return xlsxOf({ Visits: xlsxRows(grid), ...(hasLargerSheet && { Archive: xlsxRows(older) }) });
  const field = (cell) => (String(cell).includes(delimiter) ? `"${cell}"` : cell);
  const textOf = (lines) => lines.map((cells) => `${cells.map(field).join(delimiter)}\n`).join('');
  const bytes = iconv.encode(textOf(grid), encoding, { addBOM: encoding === 'utf-16le' });
  if (format === 'csv') return Buffer.from(bytes);
  const members = { 'visits.csv': bytes, ...(hasLargerSheet && { 'archive.csv': Buffer.from(textOf(older)) }) };
  return Buffer.from(
    zipSync(Object.fromEntries(Object.entries(members).map(([name, each]) => [name, new Uint8Array(each)]))),
  );
}
