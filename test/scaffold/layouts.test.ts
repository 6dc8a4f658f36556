import { DuckDb } from '../../core/sql/duckdb.ts';
import { draftFrom } from '../../scaffold/draft/index.ts';
import { readContent } from '../support/reading.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';
import { fileText } from '../support/text.ts';
import { xlsxOf, xlsxRows } from '../support/workbooks.ts';

const duck = new DuckDb(scratchFolder());
afterAll(() => duck.close());

const contentOf = (text) => (typeof text === 'string' ? fileText(text) : text);
const rows = (count, row) => Array.from({ length: count }, (_, at) => row(at)).join(' / ');
const workbook = (cells) => xlsxOf({ Data: xlsxRows(cells) });

/** Drafts a source and reads the file with it, as a run does. `next` reads a later version. */
async function drafted(text, choices = {}) {
  const file = { path: scratchFile('feed', contentOf(text)), name: 'feed' };
  const made = await duck.session((session) => draftFrom(session, file, scratchFolder(), { hints: {}, ...choices }));
  const read = async (version, previous = undefined) => {
    const reading = await readContent(made.source, contentOf(version), {}, previous);
    const column = (name) => reading.staged.map((row) => row[name]);
    return { ...reading, column, times: column(made.source.date), values: reading.staged.map(Object.values) };
  };
  const first = await read(text);
  return {
    ...first,
    ...made,
    said: [...made.notes, ...made.doubts].join('\n'),
    next: (version) => read(version, first.plan),
  };
}

describe('weeks', () => {
  test.each([
    ['YEAR,WEEK,n / 2020,52,1 / 2020,53,2 / 2021,1,3', ['2020-12-21', '2020-12-28', '2021-01-04'], 'which is a guess'],
    ['YEAR,WEEK,n / 2014,52,1 / 2014,53,2 / 2015,1,3', ['2014-12-21', '2014-12-28', '2015-01-04'], 'as MMWR weeks'],
    ['year,week,n / 2021,52,1 / 2021,53,2 / 2022,1,3', ['2021-12-24', '2021-12-31', '2022-01-01'], 'from 1 January'],
    ['MMWR Year,MMWR Week,n / 2024,1,1 / 2024,2,2', ['2023-12-31', '2024-01-07'], 'as its name suggests'],
    ['epiweek,n / 202401,1 / 202402,2', ['2023-12-31', '2024-01-07'], 'as MMWR weeks'],
    ['year_week,n / 2024-01,1 / 2024-02,2', ['2024-01-01', '2024-01-08'], 'as ISO weeks'],
    ['when,n / 2014-W53,1 / 2015-W01,2', ['2014-12-28', '2015-01-04'], 'as MMWR weeks'],
    ['year,month,week,n / 2024,3,1,1 / 2024,3,2,2', ['2024-03-01', '2024-03-01'], 'week is not part of the date'],
    ['year,hours_per_week / 2023,38 / 2024,37', ['2023-01-01', '2024-01-01'], ''],
  ])('in %s', async (text, times, note) => {
    expect(await drafted(text)).toMatchObject({ times, said: expect.stringContaining(note) });
  });

  test('a later week 53 that the guessed system lacks is kept, and the setting is named', async () => {
    const { next } = await drafted('year,week,n / 2025,51,1 / 2025,52,2');
    expect(await next('year,week,n / 2025,52,2 / 2025,53,3 / 2026,1,4')).toMatchObject({
      times: ['2025-12-22', '2025-12-28', '2025-12-29'],
      notes: [expect.stringMatching(/2025 by 'mmwr'.*set `weeks`/)],
    });
  });
});

describe('the time of day', () => {
  test.each([
    ['date,hour,n / 2024-03-01,0,1 / 2024-03-01,23,2', ['01T00:00', '01T23:00']],
    ['Date,Hour Ending,n / 2024-03-01,1,1 / 2024-03-01,24,2', ['01T01:00', '02T00:00']],
    ['date,time,n / 13/03/2024,07:30,1 / 13/03/2024,1:05 PM,2', ['13T07:30', '13T13:05']],
    ['crash_date,crash_time,n / 20240301,5,1 / 20240301,1430,2', ['01T00:05', '01T14:30']],
    ['date,hour,minute,n / 2024-03-01,7,0,1 / 2024-03-01,7,30,2', ['01T07:00', '01T07:30']],
    ['Datum;Uhrzeit;n / 01.03.2024;00:00-01:00;1 / 01.03.2024;01:00-02:00;2', ['01T00:00', '01T01:00']],
    ['date,hour,n / 2024-03-01,1.0,1 / 2024-03-01,2.0,2', ['01T01:00', '01T02:00']],
    ['year,month,day,hour,n / 2024,3,1,1,1 / 2024,3,1,24,2', ['01T01:00', '02T00:00']],
    ['year,month,day,time,n / 2024,3,1,06:10,1 / 2024,3,1,06:20,2', ['01T06:10', '01T06:20']],
    ['MESS_DATUM;n / 2024030100;1 / 2024030113;2', ['01T00:00', '01T13:00']],
  ])('is part of the time in %s', async (text, times) => {
    expect((await drafted(text)).times).toEqual(times.map((time) => `2024-03-${time}:00.000Z`));
  });

  test.each([
    'date,time / 2024-03-01,12.31 / 2024-03-02,11.58',
    'date,hour / 2024-03-01,7 / 2024-03-02,7',
    'date,hour / 2024-03-01,7 / 2024-03-02,25',
  ])('is not in %s', async (text) => {
    expect((await drafted(text)).times).toEqual(['2024-03-01', '2024-03-02']);
  });

  test("is missing in a day's heading, which is no row", async () => {
    const { staged, rejects } = await drafted(
      `day,hour,load / 2024-03-01,, / ${rows(24, (at) => `2024-03-01,${at},9${at}`)}`,
    );
    expect([staged.length, rejects]).toMatchObject([24, [{ line: 2 }]]);
  });
});

describe('months such as 2024.09', () => {
  test('are read in a column, in which October may come only later', async () => {
    const { times, next } = await drafted('Date,P / 1871.08,4.1 / 1871.09,4.2');
    expect(times).toEqual(['1871-08-01', '1871-09-01']);
    expect((await next('Date,P / 1871.1,4.3 / 1871.11,4.4')).times).toEqual(['1871-10-01', '1871-11-01']);
  });

  test.each(['2024.10', '2024.1'])('are read in a header with %s', async (october) => {
    expect((await drafted(`town,2024.09,${october},2024.11 / Ash,4,5,6`)).times).toEqual([
      '2024-09-01',
      '2024-10-01',
      '2024-11-01',
    ]);
  });

  test.each([
    'date,n / 1958.2027,1 / 1958.2877,2',
    'year,n / 2020.04,1 / 2020.12,2 / 2020.21,3',
    'price,n / 1999.05,1 / 2001.11,2 / 2003.1,3 / 2010.12,4',
    'period,n / 2020.1,1 / 2020.2,2 / 2021.1,3',
  ])('are not in %s', async (text) => {
    expect(Object.values((await drafted(text)).source.columns)).toMatchObject([
      { type: 'number' },
      { type: 'integer' },
    ]);
  });
});

describe('a header of years', () => {
  test.each(['Ash,4,5,6 / Bay,70,92,81', 'Bay,70,92,81 / Ash,4,5,6 / Cove,9,3,7', 'Ash,1850,1920,2011 / Bay,70,92,81'])(
    'stands above %s',
    async (body) => {
      const { source, staged } = await drafted(`Town,2017,2018,2019 / ${body}`);
      expect([source.headerRow, staged.length]).toEqual([1, 3 * body.split(' / ').length]);
    },
  );

  test("keeps its last year apart from that year's share, also in the next release", async () => {
    const release = (year, cells) =>
      `,,,,,Growth,,Share / Country,${year - 3},${year - 2},${year - 1},${year},${year},${year - 10}-${year - 2000},${year} / A,${cells}`;
    const { staged, next } = await drafted(release(2021, '1,2,3,4,0.1,0.2,0.4'));
    expect(staged.at(-1)).toEqual({
      country: 'A',
      growth_latest: 0.1,
      growth_span: 0.2,
      share_latest: 0.4,
      date: '2021-01-01',
      value: 4,
    });
    expect((await next(release(2022, '2,3,4,5,0.3,0.6,0.5'))).values.at(-1)).toEqual([
      'A',
      0.3,
      0.6,
      0.5,
      '2022-01-01',
      5,
    ]);
  });
});

test('a source of periods passes over a share of the last one, but refuses a second series', async () => {
  const spec = { columns: { country: 'text' }, dateHeaders: { date: 'date', value: 'value', type: 'number' } };
  const read = (text) => readContent(spec, fileText(text));
  const { staged } = await read(',,,,Growth,Share / Country,2019,2020,2021,2011-21,2021 / A,2,3,4,0.1,0.4');
  expect(staged.map(({ value }) => value)).toEqual([2, 3, 4]);
  await expect(read(',Men,,,Women, / Country,2019,2020,2021,2020,2021 / A,2,3,4,5,6')).rejects.toThrow('twice');
});

describe('a header', () => {
  test('may share its last word with the rows', async () => {
    expect((await drafted('ID;DATUM;TEMP;eor / 1;20150729;15.8;eor')).staged).toEqual([
      { id: 1, datum: '2015-07-29', temp: 15.8, eor: 'eor' },
    ]);
  });

  test.each(['eor', '3;eor', '3;4;5'])('may lack the names of the last fields, %s', async (rest) => {
    const { staged, said } = await drafted(`ID;DATUM;TEMP / ${rows(4, (at) => `7;2015072${at};15.${at};${rest}`)}`);
    expect(staged).toMatchObject([{ id: 7, datum: '2015-07-20', temp: 15 }, {}, {}, { temp: 15.3 }]);
    expect(said).toContain('The header is shorter than the rows');
  });

  test('that may lack its first name instead is taken only if its row is given', async () => {
    const text = 'low,high / 2024-03-01,1,5 / 2024-03-02,2,7';
    await expect(drafted(text)).rejects.toThrow('give --header-row');
    expect((await drafted(text, { headerRow: 1 })).column('high')).toEqual([1, 2]);
  });

  test('of many rows carries no word over to the next column', async () => {
    const text =
      ',,Long,Real / ,Consumer,Term,Total / ,Price,,Net / ,Index,Interest, / Date,CPI,Rate,Rate / 2024-03-01,1,2,3 / 2024-03-02,4,6,9';
    expect(Object.keys((await drafted(text)).source.columns)).toEqual([
      'date',
      'consumer_price_index_cpi',
      'term_interest_rate',
      'total_net_rate',
    ]);
  });

  test('that falls short only in a later version refuses it', async () => {
    const { next } = await drafted('k,v / a,1 / b,2');
    await expect(next('k,v / a,9,1 / b,9,2 / c,9,3')).rejects.toThrow('3 fields, but the header has 2');
  });
});

describe('no row is lost to', () => {
  test.each([
    ['a delimiter that ends the first', 'name,cases / Global,30, / A,10'],
    ['a delimiter that ends the last', 'name,cases / Global,30 / A,10,'],
    ['an end-of-file mark', Buffer.from('name,cases\r\nGlobal,30\r\nA,10\r\n\x1a')],
    ['that mark right after the last field', Buffer.from('name,cases\nGlobal,30\nA,10\x1a\n')],
    ['a count of the lines', Buffer.from('name,cases\nGlobal,30\nA,10\n(2 rows)')],
  ])('%s', async (_, text) => {
    expect(await drafted(text)).toMatchObject({
      values: [
        ['Global', 30],
        ['A', 10],
      ],
      rejects: [],
    });
  });

  test('an empty last field that most rows leave out', async () => {
    expect((await drafted('k;v;unused / a;35; / b;83 / c;90')).column('v')).toEqual([35, 83, 90]);
  });

  test('a remark in place of one value', async () => {
    const { column } = await drafted(`k,v / ${rows(12, (at) => `a${at},${at}.5`)} / b,Series discontinued`);
    expect(column('v').slice(-2)).toEqual([11.5, null]);
  });
});

test('an extra empty field rejects its row where the last column can be empty, since the fields may have moved', async () => {
  expect((await drafted('k,v,w / a,1, / b,1,234, / c,5,6')).rejects).toMatchObject([{ line: 3 }]);
});

test('a sentinel may be padded with zeros', async () => {
  expect((await drafted('k,v / a,9.25 / b,-99.90')).column('v')).toEqual([9.25, null]);
});

describe('tables side by side', () => {
  const text = 'Year,GDP,,Quarter,GDP / 1929,104.6,,1947Q1,243.2 / ,,,1947Q2,246.5';
  const quarters = [
    ['1947-01-01', 243.2],
    ['1947-04-01', 246.5],
  ];

  test('are drafted as the first, and the others are named', async () => {
    expect(await drafted(text)).toMatchObject({
      source: { table: 'Year' },
      otherTables: ['Quarter'],
      values: [['1929-01-01', 1929, 104.6]],
    });
  });

  test.each(['Quarter', '2', 'D:E'])('are chosen by %s', async (table) => {
    expect((await drafted(text, { table })).values).toEqual(quarters);
  });

  test('may each start with a rank', async () => {
    const { staged } = await drafted('rank,name,n,,rank,name,n / 1,Ada,9,,1,Bo,8 / 2,Eve,7,,2,Cy,5', { table: '2' });
    expect(staged).toEqual([
      { rank: 1, name: 'Bo', n: 8 },
      { rank: 2, name: 'Cy', n: 5 },
    ]);
  });

  test('that share no header are known by their lengths', async () => {
    expect((await drafted('country,cases,,city,deaths / Chad,1,,Oslo,2 / Peru,3,,,')).otherTables).toEqual(['city']);
  });

  test('in a sheet are named by their titles', async () => {
    const cells = [
      ['Annual', '', '', 'Quarterly'],
      ['', 'GDP', '', '', 'GDP'],
      [1929, 104.6, '', '1947Q1', 243.2],
      [1930, 92.2, '', '1947Q2', 246.5],
    ];
    expect((await drafted(workbook(cells))).source.table).toBe('Data/Annual');
    expect((await drafted(workbook(cells), { table: 'Data/Quarterly' })).values).toEqual(quarters);
  });

  test('are found again after one has grown, and missed when one is gone', async () => {
    const { next } = await drafted(text, { table: 'Quarter' });
    expect((await next('Year,GDP,Real,,Quarter,GDP / 1929,104.6,9,,1947Q1,243.2 / 1930,92.2,8')).values).toEqual([
      quarters[0],
    ]);
    await expect(next('Year,GDP / 1929,104.6')).rejects.toThrow('no longer has tables side by side');
  });

  test.each([
    'area,men,,women / North,1,,2 / South,3,,4',
    'area,n,rate,,n,rate / A,5,0.1,,1950,0.2 / B,6,0.3,,2011,0.4 / C,7,0.5,,1987,0.6',
    'area,n,,area,n / North,1,,North,2 / South,3,,South,4',
  ])('are not in %s', async (one) => {
    expect((await drafted(one)).source.table).toBeUndefined();
  });
});

describe("a footnoted text among a workbook's whole numbers", () => {
  const sheet = (last) =>
    workbook([
      ['area', 'people', 'rate'],
      ['A', 612_004, 0.5],
      ['B', 98_340, 0.25],
      ['C', last, 0.75],
    ]);

  test.each(['548.952(1)', '548,952 (2)', '548.952 3)', '548.952⁴⁾'])(
    'such as %s is one of them, in a first version and in a later one',
    async (text) => {
      const people = [612_004, 98_340, 548_952];
      expect((await drafted(sheet(text))).column('people')).toEqual(people);
      expect((await (await drafted(sheet(5))).next(sheet(text))).column('people')).toEqual(people);
    },
  );

  test('keeps its fraction if it would be far larger than all of them', async () => {
    const small = workbook([
      ['area', 'n', 'rate'],
      ['A', 612, 0.5],
      ['B', 498, 0.25],
      ['C', '548.952(1)', 0.75],
    ]);
    expect((await drafted(small)).column('n')).toEqual([612, 498, 548.952]);
  });
});

test("a portal's types win over the guess, unless the values contradict them", async () => {
  const stated = new Map(
    Object.entries({
      zip: { type: 'text' },
      size: { type: 'number' },
      seen: { type: 'timestamp', epoch: 'milliseconds' },
      later: { type: 'integer' },
      share: { type: 'integer' },
      month: { type: 'text' },
      etag: { isLeftOut: true },
    }),
  );
  const { trial, said } = await drafted('zip,size,seen,later,share,month,etag / 2134,4,86400000,,0.25,2024-03,x', {
    stated,
  });
  expect(trial.columns).toEqual({
    zip: 'text',
    size: 'number',
    seen: 'timestamp',
    later: 'integer',
    share: 'number',
    month: 'date',
  });
  expect(trial.firstRows[0].seen).toBe('1970-01-02T00:00:00.000Z');
  expect(said).toContain('share is said to be integer, but "0.25" does not fit');
});
