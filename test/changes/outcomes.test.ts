import { zipSync } from 'fflate';
import iconv from 'iconv-lite';
import { acceptVersion } from '../../core/ingest/accept.ts';
import { newFeed } from '../support/feed.ts';
import { parquetOf } from '../support/formats.ts';
import { historyLines } from '../support/history.ts';
import { fileText } from '../support/text.ts';
import { xlsxOf, xlsxRows } from '../support/workbooks.ts';

const bytesOf = (file) => (typeof file === 'string' ? fileText(file) : file);
const book = (sheets, options = {}) =>
  xlsxOf(Object.fromEntries(Object.entries(sheets).map(([name, rows]) => [name, xlsxRows(rows)])), options);
const zip = (members) =>
  Buffer.from(
    zipSync(
      Object.fromEntries(
        Object.entries(members).map(([name, text]) => [name, new Uint8Array(Buffer.from(bytesOf(text)))]),
      ),
    ),
  );
const lines = (count, line) => Array.from({ length: count }, (_, at) => line(at)).join(' / ');

/** Runs on each file in turn, and gives the last run's outcome with all that it said. */
async function follow(source, ...files) {
  const feed = await newFeed(source);
  let run;
  for (const file of files) {
    feed.publisher.files['feed.csv'] = bytesOf(file);
    run = await feed.publish();
  }
  const outcome = run.error ? 'refused' : run.held ? 'held' : run.unusual ? 'warned' : 'loaded';
  const said = [run.error, run.unusual, run.notes].flat().filter(Boolean).join('\n');
  return { feed, outcome, said, rejected: run.rejected, rows: (await feed.rows()).join(' / ') };
}

const keyed = (columns, more = {}) => ({ columns: { k: 'text', ...columns }, key: ['k'], ...more });
const NUMBER = keyed({ v: 'number' });
const COMMA = keyed({ v: { type: 'number', decimal: 'comma' } });
const TWO = keyed({ a: 'integer', b: 'integer' });
const daily = (day = {}) => ({ columns: { day: { type: 'date', ...day }, v: 'number' }, key: ['day'], date: 'day' });
const DMY = daily({ dateOrder: 'dmy' });
const WIDE = { columns: { k: 'text' }, dateHeaders: { date: 'day', value: 'v', type: 'integer' }, key: ['k', 'day'] };
const THREE = 'k,v / a,12 / b,25 / c,31';
const THREE_ROWS = 'a,12 / b,25 / c,31';
const SHEET = [
  ['k', 'v'],
  ['a', 12],
  ['b', 25],
];
const LARGER = [['k', 'v'], ...Array.from({ length: 50 }, (_, at) => [`old${at}`, at])];
const twenty = (line = (at) => `r${at},${at},${2 * at}`) => lines(20, line);
const TWENTY = `k,a,b / ${twenty()}`;
const SECOND_TABLE = `${TWENTY} /  / Region,Men,Women / ${lines(9, (at) => `Shire ${at},5,6`)}`;

// Each case has the source, its versions, the outcome of the last one, what that says, and the rows afterwards.
const CASES = {
  conventions: {
    'a decimal point in place of a comma, which nothing proves': [
      COMMA,
      ['k;v / a;1,719', 'k;v / b;1.729'],
      'held',
      /"1.729" in v.*--decimal point/,
      'a,1.719',
    ],
    'the same under an inherited comma': [
      NUMBER,
      ['k;v / a;1,72 / b;1,719', 'k;v / a;1.721 / b;1.719'],
      'held',
      /decimal mark/,
      'a,1.72 / b,1.719',
    ],
    'a decimal comma in place of a point': [
      NUMBER,
      ['k,v / a,1.719', 'k,v / b,"1,729"'],
      'held',
      /--decimal comma/,
      'a,1.719',
    ],
    'a whole version with another decimal mark': [
      COMMA,
      ['k;v / a;1,719', 'k;v / a;1.719 / b;0.5 / c;2.25'],
      'warned',
      /decimal of v is 'point', not the declared 'comma'/,
      'a,1.719 / b,0.5 / c,2.25',
    ],
    'a version written like the one that overruled the declaration': [
      COMMA,
      ['k;v / a;1,719', 'k;v / a;1.719 / b;0.5 / c;2.25', 'k;v / a;1.719 / d;3.125'],
      'loaded',
      /not the declared/,
      'a,1.719 / d,3.125',
    ],
    'ambiguous numbers after a version that showed their mark': [
      NUMBER,
      ['k;v / a;1,5 / b;1.200,5', 'k;v / c;1,719 / d;1.200'],
      'loaded',
      /^$/,
      'c,1.719 / d,1200',
    ],
    'one number with the other mark': [
      COMMA,
      ['k;v / a;1,719 / b;2,5', 'k;v / a;1,719 / b;2,5 / c;3.5'],
      'loaded',
      /"3.5" is not a number with a decimal comma/,
      'a,1.719 / b,2.5',
    ],
    'a few numbers with the other mark, and none with the declared one': [
      COMMA,
      ['k;v / a;7', `k;v / ${lines(18, (at) => `r${at};1.${101 + at}`)} / y;1.5 / z;2.5`],
      'refused',
      /"1.5", do not fit the expected comma/,
      'a,7',
    ],
    'one date in the other order': [
      DMY,
      ['day,v / 03/04/2024,1 / 05/04/2024,2', 'day,v / 03/04/2024,1 / 05/04/2024,2 / 04/13/2024,3'],
      'loaded',
      /"04\/13\/2024" is not a date with the day first/,
      '2024-04-03,1 / 2024-04-05,2',
    ],
    'ambiguous dates after a version that showed their order': [
      daily(),
      ['day,v / 31/03/2024,1', 'day,v / 01/04/2024,2'],
      'loaded',
      /^$/,
      '2024-04-01,2',
    ],
    'a whole version in the other order': [
      DMY,
      ['day,v / 12/03/2024,1 / 13/03/2024,2', 'day,v / 03/12/2024,1 / 03/13/2024,2 / 03/14/2024,3'],
      'warned',
      /dateOrder of day is 'mdy'/,
      '2024-03-12,1 / 2024-03-13,2 / 2024-03-14,3',
    ],
    'past dates in the other order, which nothing proves': [
      DMY,
      ['day,v / 01/03/2024,1 / 02/03/2024,2', 'day,v / 03/01/2024,1 / 03/02/2024,2'],
      'held',
      /day and month swapped/,
      '2024-03-01,1 / 2024-03-02,2',
    ],
    'new dates in the other order': [
      DMY,
      ['day,v / 03/03/2024,1 / 04/03/2024,2', 'day,v / 03/03/2024,1 / 04/03/2024,2 / 03/05/2024,3'],
      'held',
      /2024-05-03.*2024-03-05/,
      '2024-03-03,1 / 2024-03-04,2',
    ],
    'the next month of a monthly feed': [
      DMY,
      ['day,v / 01/12/2023,1 / 01/01/2024,2', 'day,v / 01/12/2023,1 / 01/01/2024,2 / 01/02/2024,3'],
      'loaded',
      /^$/,
      '2023-12-01,1 / 2024-01-01,2 / 2024-02-01,3',
    ],
    'one header in the other order': [
      WIDE,
      ['k,13/04/2024 / a,1', 'k,03/04/2024,05/04/2024,04/14/2024 / a,1,2,3'],
      'refused',
      /"04\/14\/2024" is not a date with the day first/,
      'a,2024-04-13,1',
    ],
    'seconds in place of milliseconds': [
      daily({ type: 'timestamp', epoch: 'milliseconds' }),
      ['day,v / 1709290800000,1', 'day,v / 1709290800,1'],
      'held',
      /1970 as milliseconds/,
      '2024-03-01T11:00:00.000Z,1',
    ],
  },
  'typed cells': {
    "a workbook's numbers": [
      COMMA,
      [
        'k;v / a;1,719',
        book({
          S: [
            ['k', 'v'],
            ['a', 1.719],
            ['b', '2,5'],
            ['c', '1.200'],
          ],
        }),
      ],
      'loaded',
      /is xlsx, where it was CSV/,
      'a,1.719 / b,2.5 / c,1200',
    ],
    "JSON's numbers": [
      COMMA,
      ['k;v / a;1,719', '[{"k":"a","v":1.719},{"k":"b","v":"2,5"}]'],
      'loaded',
      /is JSON/,
      'a,1.719 / b,2.5',
    ],
    'a fraction in a column of whole numbers': [
      keyed({ v: { type: 'integer', decimal: 'comma' } }),
      ['k;v / a;7', '[{"k":"a","v":7},{"k":"b","v":1.719}]'],
      'loaded',
      /"1.719" is not a whole number/,
      'a,7',
    ],
    'the other date system': [
      daily({ epoch: 'excel-1900' }),
      [
        book({
          S: [
            ['day', 'v'],
            [45352, 1],
          ],
        }),
        book(
          {
            S: [
              ['day', 'v'],
              [43890, 1],
            ],
          },
          { settings: '<workbookPr date1904="1"/>' },
        ),
      ],
      'warned',
      /excel-1904/,
      '2024-03-01,1',
    ],
    'error cells': [
      keyed({ v: 'number', t: 'text' }),
      [
        'k,v,t / a,1,x',
        xlsxOf({
          S: xlsxRows([
            ['k', 'v', 't'],
            ['a', 1, 'x'],
            ['b', '!', '!'],
          ]).replaceAll('<c t="inlineStr"><is><t>!</t></is></c>', '<c t="e"><v>#REF!</v></c>'),
        }),
      ],
      'loaded',
      /2 error cells \(#REF!\), first in B3/,
      'a,1,x / b,,',
    ],
  },
  tables: {
    'a larger sheet': [
      NUMBER,
      [book({ Now: SHEET }), book({ Old: LARGER, Now: SHEET })],
      'warned',
      /new table \("Old"\)/,
      'a,12 / b,25',
    ],
    'a larger member of a zip': [
      NUMBER,
      [zip({ 'now-2024-01.csv': THREE }), zip({ 'now-2024-02.csv': THREE, 'old.csv': LARGER.join(' / ') })],
      'warned',
      /old.csv/,
      THREE_ROWS,
    ],
    'a longer list in JSON': [
      NUMBER,
      [
        '{"now":[{"k":"a","v":1},{"k":"b","v":2}]}',
        JSON.stringify({
          now: [
            { k: 'a', v: 1 },
            { k: 'b', v: 3 },
          ],
          old: LARGER.slice(1).map(([k, v]) => ({ k, v })),
        }),
      ],
      'loaded',
      /^$/,
      'a,1 / b,3',
    ],
    'a sheet that is gone, among several': [
      NUMBER,
      [book({ Now: SHEET }), book({ Old: LARGER, New: SHEET })],
      'held',
      /"Old", since it has no "Now"/,
      'a,12 / b,25',
    ],
    'the only sheet under another name': [
      { ...NUMBER, table: 'Now' },
      [book({ Now: SHEET }), book({ New: [...SHEET, ['c', 31]] })],
      'warned',
      /its table is "New", not the declared "Now"/,
      THREE_ROWS,
    ],
    'a declared sheet that is gone': [
      { ...NUMBER, table: 'Now' },
      [book({ Now: SHEET, Old: LARGER }), book({ Old: LARGER })],
      'refused',
      /has no sheet "Now"/,
      'a,12 / b,25',
    ],
  },
  layouts: {
    'another delimiter': [
      NUMBER,
      [THREE, THREE.replaceAll(',', ';')],
      'loaded',
      /delimiter ";", where it had ","/,
      THREE_ROWS,
    ],
    'another delimiter than the declared one': [
      { ...NUMBER, delimiter: ',' },
      [THREE, THREE.replaceAll(',', ';')],
      'warned',
      /not the declared ","/,
      THREE_ROWS,
    ],
    'a delimiter that only a declaration gives': [
      { ...NUMBER, delimiter: '^' },
      [THREE.replaceAll(',', '^')],
      'loaded',
      /^$/,
      THREE_ROWS,
    ],
    'UTF-8 in place of the declared encoding': [
      { ...NUMBER, encoding: 'windows-1250' },
      [iconv.encode('k,v\nŁódź,1\n', 'windows-1250'), 'k,v / Łódź,2'],
      'warned',
      /its encoding is "utf-8"/,
      'Łódź,2',
    ],
    'a title with another date': [
      NUMBER,
      [`Levels on Monday 4 March 2024 / ${THREE}`, `Levels on Tuesday 2 April 2024 / ${THREE}`],
      'loaded',
      /^$/,
      THREE_ROWS,
    ],
    'a title with another base year': [
      NUMBER,
      [`Index, 2015=100 / ${THREE}`, `Index, 2021=100 / ${THREE}`],
      'warned',
      /"Index, 2021=100".*"Index, 2015=100"/,
      THREE_ROWS,
    ],
    'the same with every value rebased': [
      NUMBER,
      ['Index 2015=100 / k,v / a,100 / b,110 / c,120', 'Index 2021=100 / k,v / a,83.3 / b,91.7 / c,100'],
      'held',
      /divided by 1.2/,
      'a,100 / b,110 / c,120',
    ],
    'a title whose count changes every time': [
      NUMBER,
      [3, 4, 5].map((count) => `Records: ${count} / ${THREE}`),
      'loaded',
      /Records: 5/,
      THREE_ROWS,
    ],
    'another unit below the header': [
      NUMBER,
      ['k,v / ,(l/s) / a,1', 'k,v / ,(m3/s) / a,1'],
      'warned',
      /"\(m3\/s\)" below its header/,
      'a,1',
    ],
    'ASCII in place of the declared UTF-16': [
      { ...NUMBER, encoding: 'utf-16le' },
      [Buffer.from('k,v\na,1\n', 'utf16le'), THREE],
      'warned',
      /its encoding is "utf-8"/,
      THREE_ROWS,
    ],
    'another currency sign': [NUMBER, ['k,v / a,£12', 'k,v / a,£13', 'k,v / a,$15'], 'warned', /a sign \(\$\)/, 'a,15'],
    'a header with other signs in place of the exact one': [
      NUMBER,
      ['k,v,v % / a,12,40', 'k,v % / a,41'],
      'warned',
      /v was read from "v %"/,
      'a,41',
    ],
    'a column that is split': [
      NUMBER,
      ['k,v / a,30', 'k,v, / ,Men,All / a,14,30'],
      'held',
      /split v into "v Men"; "v All"/,
      'a,30',
    ],
    'another width without a header': [
      {
        headerless: true,
        columns: { k: { type: 'text', from: ['column 1'] }, v: { type: 'number', from: ['column 2'] } },
        key: ['k'],
      },
      ['a,5', 'a,6,5'],
      'held',
      /3 fields and no header, where it had 2/,
      'a,5',
    ],
    'merge conflicts below the first rows': [
      TWO,
      [
        'k,a,b / x,1,2',
        `${TWENTY} / <<<<<<< HEAD / x,1,2 / ======= / x,1,3 / >>>>>>> main / ${twenty((at) => `s${at},1,1`)}`,
      ],
      'refused',
      /line 22: "<<<<<<< HEAD" marks an unresolved merge conflict/,
      'x,1,2',
    ],
    'merge conflicts in JSON Lines': [
      NUMBER,
      ['k,v / x,1', `${twenty((at) => `{"k":"r${at}","v":1}`)} / <<<<<<< HEAD / {"k":"x","v":1}`],
      'refused',
      /merge conflict/,
      'x,1',
    ],
    'a conflict marker inside a quoted field': [
      keyed({ t: 'text' }),
      ['k,t / a,"x / <<<<<<< HEAD"'],
      'loaded',
      /^$/,
      'a,x\n<<<<<<< HEAD',
    ],
  },
  'skipped lines': {
    'a blank line before a row without values': [
      TWO,
      [TWENTY, TWENTY.replace('r10,10,20', ' / r10,late,lost')],
      'loaded',
      /1 row rejected/,
      19,
    ],
    'another table that was not there before': [
      TWO,
      [TWENTY, SECOND_TABLE],
      'refused',
      /endsBefore: "Region, Men, Women"/,
      20,
    ],
    'another table that is declared': [
      { ...TWO, endsBefore: 'Region, *' },
      [TWENTY, SECOND_TABLE],
      'loaded',
      /10 lines/,
      20,
    ],
    'rows that only look like another table': [
      { ...TWO, endsBefore: false },
      [TWENTY, SECOND_TABLE],
      'loaded',
      /1 row rejected/,
      29,
    ],
    'another table that was always there': [
      TWO,
      [SECOND_TABLE, `${SECOND_TABLE} / Shire 9,1,1`],
      'loaded',
      /11 lines/,
      20,
    ],
    'rows above the header': [
      TWO,
      [TWENTY, `${twenty((at) => `s${at},1,1`)} / ${TWENTY}`],
      'refused',
      /looks like a row/,
      20,
    ],
    'first rows without values': [
      TWO,
      [TWENTY, `k,a,b / ${lines(5, (at) => `s${at},late,lost`)} / ${twenty()}`],
      'refused',
      /5 of 25 rows/,
      20,
    ],
    'a declared line of codes': [
      { ...TWO, units: ['1, 2, 3'] },
      [`k,a,b / 1,2,3 / ${twenty()}`],
      'loaded',
      /1 line/,
      20,
    ],
  },
  rows: {
    'one value that jumps': [
      NUMBER,
      [THREE, 'k,v / a,12 / b,25 / c,31000'],
      'warned',
      /31000 in v/,
      'a,12 / b,25 / c,31000',
    ],
    'values that all change as usual': [
      NUMBER,
      [THREE, 'k,v / a,15 / b,21 / c,50'],
      'loaded',
      /^$/,
      'a,15 / b,21 / c,50',
    ],
    'values in thousands': [
      NUMBER,
      ['k,v / a,12345 / b,25678 / c,31999', 'k,v / a,12 / b,26 / c,32'],
      'held',
      /divided by 1,000/,
      'a,12345 / b,25678 / c,31999',
    ],
    'the same without a key': [
      { columns: NUMBER.columns },
      [THREE, 'k,v / a,12000 / b,25000 / c,31000'],
      'held',
      /multiplied by 1,000/,
      THREE_ROWS,
    ],
    'the same in a window': [
      { ...daily(), rolling: true },
      [
        `day,v / ${lines(9, (at) => `2024-03-0${at + 1},${at + 1}`)}`,
        'day,v / 2024-03-08,800 / 2024-03-09,900 / 2024-03-10,1000',
      ],
      'held',
      /multiplied by 100/,
      9,
    ],
    'values in another unit': [
      NUMBER,
      [THREE, 'k,v / a,30.48 / b,63.5 / c,78.74'],
      'warned',
      /multiplied by 2.54/,
      'a,30.48 / b,63.5 / c,78.74',
    ],
    'two columns that swap their values': [
      TWO,
      ['k,a,b / x,1,5 / y,2,7', 'k,a,b / x,5,1 / y,7,2'],
      'held',
      /those of b in a; a in b/,
      'x,1,5 / y,2,7',
    ],
    'latest values that become the previous ones each time': [
      TWO,
      ['k,a,b / x,1,0 / y,2,9 / z,3,8', 'k,a,b / x,4,1 / y,7,2 / z,5,3', 'k,a,b / x,6,4 / y,1,7 / z,9,5'],
      'loaded',
      /a in b/,
      3,
    ],
    'a column that loses its values': [
      TWO,
      ['k,a,b / x,1,5 / y,2,7 / z,3,6', 'k,a,b / x,1, / y,2, / z,3,'],
      'warned',
      /lost all past values of b/,
      3,
    ],
    'a sentinel': [NUMBER, [THREE, `${THREE} / d,-999`], 'warned', /-999 in v.*`nulls`/, 4],
    'a value that an earlier version had too': [
      NUMBER,
      [`${THREE} / d,9000`, THREE, `${THREE} / d,9000`],
      'loaded',
      /^$/,
      4,
    ],
    'a date far outside': [
      daily(),
      ['day,v / 2024-03-01,1', 'day,v / 2024-03-01,1 / 2042-03-02,2'],
      'warned',
      /2042-03-02/,
      2,
    ],
    'an old file': [
      daily(),
      ['day,v / 2024-03-01,1 / 2024-03-02,2', 'day,v / 2024-03-01,1'],
      'warned',
      /ends on 2024-03-01/,
      1,
    ],
    'dates that all move by a day': [
      daily(),
      ['day,v / 2024-03-14,1 / 2024-03-21,2 / 2024-03-28,3', 'day,v / 2024-03-15,1 / 2024-03-22,2 / 2024-03-29,3'],
      'warned',
      /1 d later/,
      3,
    ],
    'a row that is the sum of the others': [
      NUMBER,
      [THREE, `${THREE} / Utopia,68`],
      'warned',
      /"Utopia", which looks like the total/,
      4,
    ],
    'a total for each day': [
      { ...daily(), columns: { k: 'text', day: 'date', v: 'integer' }, key: ['k', 'day'] },
      [
        'k,day,v / a,2024-03-01,1 / b,2024-03-01,2 / a,2024-03-02,5 / b,2024-03-02,4',
        'k,day,v / a,2024-03-01,1 / b,2024-03-01,2 / a,2024-03-02,5 / b,2024-03-02,4 / c,2024-03-01,3 / c,2024-03-02,9',
      ],
      'warned',
      /total/,
      6,
    ],
    'a new row like the others': [NUMBER, [THREE, `${THREE} / d,40`], 'loaded', /^$/, 4],
    'a key in another spelling': [
      NUMBER,
      ['k,v / Sueden,1 / b,2', 'k,v / Süden,3 / b,2'],
      'warned',
      /"Sueden" is now "Süden"/,
      2,
    ],
    'a key under another name': [
      NUMBER,
      ['k,v / Swaziland,1172 / b,2', 'k,v / Eswatini,1172 / b,2'],
      'warned',
      /"Swaziland" is now "Eswatini"/,
      2,
    ],
  },
};

describe.each(Object.entries(CASES))('%s', (_, cases) => {
  test.each(Object.entries(cases))('%s', async (_, [source, files, outcome, says, rows]: any) => {
    const found = await follow(source, ...files);
    expect({ outcome: found.outcome, said: found.said }).toEqual({ outcome, said: expect.stringMatching(says) });
    expect(typeof rows === 'number' ? found.rows.split(' / ').length : found.rows).toBe(rows);
    const last = (await found.feed.snapshots()).at(-1);
    expect([last.state, Boolean(last.unusual)]).toEqual(
      { loaded: ['kept', false], warned: ['kept', true], held: ['held', true], refused: ['refused', false] }[outcome],
    );
  });
});

test("a Parquet instant keeps its time, whatever the column's zone", async () => {
  const file = await parquetOf("SELECT TIMESTAMPTZ '2024-06-01 12:00:00+02' AS day, 1 AS v");
  expect((await follow(daily({ type: 'timestamp', timeZone: 'Asia/Tokyo' }), file)).rows).toBe(
    '2024-06-01T10:00:00.000Z,1',
  );
});

describe('a held version', () => {
  const FILES = ['k;v / a;1,719 / b;1,729', 'k;v / a;1.719 / b;1.729'];

  test('stays held at the next run, and so does the version after it', async () => {
    const { feed } = await follow(COMMA, ...FILES);
    expect((await feed.publish()).held).toBe(1);
    expect((await feed.publish(`${FILES[1]} / c;1.739`)).held).toBe(1);
    expect((await feed.snapshots()).map(({ state }) => state)).toEqual(['kept', 'held', 'held']);
  });

  test('is read by a flag, whose convention the later versions inherit', async () => {
    const { feed } = await follow(COMMA, ...FILES);
    expect(await feed.publish(undefined, { options: { decimal: 'point' } })).toMatchObject({
      held: undefined,
      revised: 0,
    });
    expect(await feed.publish(`${FILES[1]} / c;1.739`)).toMatchObject({ held: undefined, revised: 0 });
    expect(await feed.rows()).toEqual(['a,1.719', 'b,1.729', 'c,1.739']);
    expect(await feed.snapshots()).toMatchObject([
      { state: 'kept', plan: expect.stringContaining('decimal comma (declared) in v') },
      { state: 'kept', plan_changed: 'decimal comma to point in v' },
      { state: 'kept', plan: expect.stringContaining('decimal point (inherited) in v'), plan_changed: null },
    ]);
  });

  test('keeps its warning once it is accepted, and the next version is compared with it', async () => {
    const { feed } = await follow(NUMBER, THREE, 'k,v / a,12000 / b,25000 / c,31000');
    await acceptVersion(feed.runtime, feed.runtime.pipelines[0].sources[0]);
    expect((await feed.publish('k,v / a,12000 / b,25000 / c,32000')).unusual).toBeUndefined();
    expect(await feed.snapshots()).toMatchObject([
      { unusual: null },
      { state: 'kept', unusual: expect.stringContaining('multiplied by 1,000') },
      { unusual: null },
    ]);
  });

  test('is loaded once an edit to the source reads it', async () => {
    const { feed } = await follow(NUMBER, 'k,v / a,30', 'k,v, / ,Men,All / a,14,31');
    feed.edit(keyed({ v: { type: 'number', from: ['v All', 'v'] } }));
    expect(await feed.publish()).toMatchObject({ held: undefined, revised: 1 });
    expect(await feed.rows()).toEqual(['a,31']);
  });
});

test('an encoding that a flag named once is inherited, also across a version in ASCII', async () => {
  const feed = await newFeed(NUMBER);
  const publish = (text, options = {}) => {
    feed.publisher.files['feed.csv'] = iconv.encode(text, 'windows-1250');
    return feed.publish(undefined, { options });
  };
  await publish('k,v\nŁódź,1\n', { encoding: 'windows-1250' });
  await publish('k,v\nRadom,2\n');
  await publish('k,v\nPłock,3\n');
  expect(await feed.rows()).toEqual(['Płock,3']);
});

test('an edit to headers or auth reads nothing again', async () => {
  const { feed } = await follow(NUMBER, THREE);
  feed.runtime.env = { ...feed.runtime.env, FEED_TOKEN: 'made-up' };
  feed.edit({ headers: { accept: 'text/csv' }, auth: { type: 'bearer', env: 'FEED_TOKEN' } });
  expect((await feed.publish()).loaded).toBe(0);
  feed.edit({ maxRejectedShare: 0 });
  expect((await feed.publish()).loaded).toBe(1);
});

describe('an edited convention', () => {
  const POINT = keyed({ v: { type: 'number', decimal: 'point' } });

  test('leaves the versions before the publisher changed it as they were', async () => {
    const { feed, outcome } = await follow(COMMA, 'k;v / a;1,619', 'k;v / a;1,719', 'k;v / a;1.719 / b;1.729');
    expect(outcome).toBe('held');
    feed.edit(POINT);
    expect(await feed.publish()).toMatchObject({ held: undefined, revised: 0 });
    expect(await historyLines(feed.runtime)).toEqual(['a,1.619 0-1 revised', 'a,1.719 1-', 'b,1.729 2-']);
  });

  test('does so too if it follows a version that overruled the declaration', async () => {
    const { feed } = await follow(COMMA, 'k;v / a;1,719', 'k;v / a;1.719 / b;0.5 / c;2.25');
    feed.edit(POINT);
    await feed.publish();
    expect(await historyLines(feed.runtime)).toEqual(['a,1.719 0-', 'b,0.5 1-', 'c,2.25 1-']);
  });

  test('corrects every version, if the old one was wrong all along', async () => {
    const days = 'day,v / 03/10/2024,1 / 03/11/2024,2';
    const { feed, outcome } = await follow(DMY, days, `${days} / 03/13/2024,3 / 03/14/2024,4`);
    expect(outcome).toBe('held');
    feed.edit(daily({ dateOrder: 'mdy' }));
    expect(await feed.publish()).toMatchObject({ held: undefined, revised: 0 });
    expect(await historyLines(feed.runtime)).toEqual([
      '2024-03-10,1 0-',
      '2024-03-11,2 0-',
      '2024-03-13,3 1-',
      '2024-03-14,4 1-',
    ]);
  });

  test('lets a held version with the other order of dates load', async () => {
    const { feed } = await follow(DMY, 'day,v / 01/03/2024,1 / 02/03/2024,2', 'day,v / 03/01/2024,1 / 03/02/2024,2');
    feed.edit(daily({ dateOrder: 'mdy' }));
    expect(await feed.publish()).toMatchObject({ held: undefined, revised: 0 });
    expect(await historyLines(feed.runtime)).toEqual(['2024-03-01,1 0-', '2024-03-02,2 0-']);
  });
});
