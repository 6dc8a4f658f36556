import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { zipSync } from 'fflate';
import iconv from 'iconv-lite';
import { readContent } from '../support/reading.ts';

const layout = { columns: { day: 'date', place: 'text', cases: 'integer', share: 'number' }, key: ['day'] };
const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');

const dateForms = {
  iso: ([y, m, d]) => `${y}-${m}-${d}`,
  withTime: ([y, m, d]) => `${y}-${m}-${d}T18:00:00`,
  slashes: ([y, m, d]) => `${y}/${m}/${d}`,
  compact: ([y, m, d]) => `${y}${m}${d}`,
  european: ([y, m, d]) => `${d}.${m}.${y}`,
  american: ([y, m, d]) => `${+m}/${+d}/${y.slice(2)} 12:00:00 AM`,
  named: ([y, m, d]) => `${+d}-${MONTHS[m - 1]}-${y}`,
  prose: ([y, m, d]) => `${MONTHS[m - 1]} ${+d}, ${y}`,
};
const grouped = (mark) => (count) => String(count).replace(/\B(?=(\d{3})+$)/g, mark);
const countForms = {
  plain: String,
  commas: grouped(','),
  dots: grouped('.'),
  spaces: grouped('\u00a0'),
  decimals: (count) => `${count}.0`,
};
const encodings = {
  utf8: (text) => Buffer.from(text),
  bom: (text) => Buffer.from(`\uFEFF${text}`),
  utf16le: (text) => iconv.encode(text, 'utf-16le', { addBOM: true }),
  utf16be: (text) => iconv.encode(text, 'utf-16be', { addBOM: true }),
  windows1252: (text) => iconv.encode(text, 'windows-1252'),
};
const packings = {
  none: (bytes) => bytes,
  gzip: gzipSync,
  zip: (bytes) => zipSync({ '../feed.csv': bytes, 'readme.html': new Uint8Array(1) }),
};

const oneOf = (choices) => fc.constantFrom(...Object.keys(choices));
const form = fc.record({
  date: oneOf(dateForms),
  count: oneOf(countForms),
  encoding: oneOf(encodings),
  packing: oneOf(packings),
  delimiter: fc.constantFrom(',', ';', '\t', '|'),
  lineEnd: fc.constantFrom('\n', '\r\n', '\r'),
  decimal: fc.constantFrom('.', ','),
  order: fc.shuffledSubarray([0, 1, 2, 3, 4], { minLength: 5 }),
  ...Object.fromEntries(
    ['titles', 'blanks', 'shouting', 'padding', 'quoteAll', 'trailingDelimiter', 'finalLineEnd'].map((name) => [
      name,
      fc.boolean(),
    ]),
  ),
});
const values = fc.array(
  fc.record({
    place: fc.constantFrom(
      'Curaçao',
      'Korea, South',
      "Côte d'Ivoire",
      'Taiwan*',
      'NA',
      'a "b"; c|d',
      'two\nlines',
      '“€”',
    ),
    cases: fc.integer({ min: -5000, max: 99_000_000 }),
    share: fc.integer({ min: -99_999, max: 99_999 }).map((hundredths) => hundredths / 100),
  }),
  { minLength: 1, maxLength: 6 },
);

function saveAs(rows, style) {
  const field = (text) => {
    const quoted =
      style.quoteAll || /["\n]/.test(text) || text.includes(style.delimiter) ? `"${text.replaceAll('"', '""')}"` : text;
    return style.padding ? ` ${quoted} ` : quoted;
  };
  const line = (fields) =>
    style.order.map((place) => field(fields[place])).join(style.delimiter) +
    (style.trailingDelimiter ? style.delimiter : '');
  const lines = [
    ...(style.titles ? ['Cases by day, as exported', ''] : []),
    line(['day', 'place', 'cases', 'share', 'unused'].map((name) => (style.shouting ? name.toUpperCase() : name))),
    ...rows.flatMap((row) => [
      line([
        dateForms[style.date](row.day.split('-')),
        row.place,
        countForms[style.count](row.cases),
        String(row.share).replace('.', style.decimal),
        'x',
      ]),
      ...(style.blanks ? ['', style.delimiter.repeat(4)] : []),
    ]),
  ];
  const text = (lines.join('\n') + (style.finalLineEnd ? '\n' : '')).replaceAll('\n', style.lineEnd);
  return packings[style.packing](encodings[style.encoding](text));
}

test('a table gives the same rows in every form that it is saved in', async () => {
  await fc.assert(
    fc.asyncProperty(values, form, async (given, style) => {
      // The last row, unlike the others, shows the order of day and month and the grouping mark.
      const rows = [
        ...given.map((row, at) => ({ day: `2020-03-0${at + 1}`, ...row })),
        { day: '2020-03-25', place: 'last', cases: 1_234_567, share: 0.5 },
      ];
      const { staged, rejects } = await readContent(layout, saveAs(rows, style));
      // The style's line end is also that inside a field.
      const expected = rows.map((row) => ({ ...row, place: row.place.replace('\n', style.lineEnd) }));
      expect({ staged, rejects }).toEqual({ staged: expected, rejects: [] });
    }),
    { seed: 20200525, numRuns: Number(process.env.PROPERTY_RUNS ?? 60) },
  );
});
