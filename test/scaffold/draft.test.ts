import { DuckDb } from '../../core/sql/duckdb.ts';
import { draftFrom } from '../../scaffold/draft/index.ts';
import { outputsFor } from '../../scaffold/results.ts';
import { parquetOf } from '../support/formats.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';
import { fileText } from '../support/text.ts';
import { xlsxOf, xlsxRows } from '../support/workbooks.ts';

const duck = new DuckDb(scratchFolder());
afterAll(() => duck.close());

async function draft(text, choices = {}) {
  const content = typeof text === 'string' ? fileText(text) : text;
  const file = { path: scratchFile('feed', content), name: 'feed' };
  const made = await duck.session((session) => draftFrom(session, file, scratchFolder(), { hints: {}, ...choices }));
  const { results, panels } = outputsFor('feed', made);
  return {
    ...made,
    key: made.source.key,
    names: Object.keys(made.trial?.columns ?? {}),
    first: Object.values(made.trial?.firstRows[0] ?? {}),
    results: results.map(({ name }) => name),
    panel: panels[0],
  };
}

const rows = (count, row) => Array.from({ length: count }, (_, at) => row(at)).join(' / ');
const day = (at) => new Date(Date.UTC(2024, 2, 1 + at)).toISOString().slice(0, 10);

describe('the header', () => {
  const body = rows(12, (at) => `${day(at >> 1)},${at % 2 ? 'Oslo' : 'Bergen'},${at}`);

  test.each([
    ['a row of totals', `date,station,mm / ${body} / Total,,24`],
    ['a row of units', `date,station,mm / ,,mm / ${body}`],
    ['dashes under it', `date,station,mm / ----,-------,-- / ${body}`],
    ['dashes for units', `date,station,mm / ,,- / ${body}`],
    ['a row that groups the columns', `Details,,Values / date,station,mm / ${body}`],
    ['metadata above it', `Source,Met Office,2024 / Updated,2024-01-01, / ,, / date,station,mm / ${body}`],
    ['comments', `# Rain, in mm, daily / # / date,station,mm / ${body}`],
    ['notes below', `date,station,mm / ${body} / / Source: Met Office / Figures are provisional`],
  ])('is found despite %s', async (_, text) => {
    expect(await draft(text)).toMatchObject({
      names: ['date', 'station', 'mm'],
      key: ['date', 'station'],
      trial: { stats: { rows: 12 } },
      results: ['feed-rows', 'feed-weekly'],
      panel: { result: 'feed-rows', y: 'mm', by: 'station' },
    });
  });

  test.each([
    ['a date', `date,station,mm / 2024-02-28,Bodø,pending / 2024-02-29,Bodø,pending / ${body}`, 14],
    ['a name', `country,area / France,inf / ${rows(12, (at) => `c${at},${at}.5`)}`, 13],
    ['other numbers', `id,low,high / a,inf,1.5 / ${rows(12, (at) => `b${at},${at}.5,${at}.75`)}`, 13],
    [
      'a name that recurs',
      `station,mm / Oslo,pending / ${rows(12, (at) => `${at % 2 ? 'Oslo' : 'Bergen'},${at}.5`)}`,
      13,
    ],
  ])('is not a first row that has a word for a number beside %s', async (_, text, count) => {
    expect(await draft(text)).toMatchObject({
      names: text.split(' / ')[0].split(','),
      trial: { stats: { rows: count } },
    });
  });

  test('may name its only measure by a year', async () => {
    expect((await draft('state,2022 / Alabama,-29.1 / Alaska,-14.6 / Arizona,-7.2')).first).toEqual(['Alabama', -29.1]);
  });

  describe('where two rows could be it', () => {
    const countries = 'Spain,123 / Italy,4567 / Peru,88 / Chad,912 / Mali,1234 / Fiji,77';

    test.each([
      ['country,people / France,about 743562', ['country', 'people'], 'line 2: France, about 743562. --header-row 2'],
      ['Country,People / France,Delayed', ['country', 'people'], 'line 2: France, Delayed. --header-row 2'],
      ['Census,Spring / country,people', ['country', 'people'], 'line 1: Census, Spring. --header-row 1'],
      ['Census,first count / Country,People', ['country', 'people'], 'line 1: Census, first count. --header-row 1'],
    ])('%s gives the likelier one, and names the other', async (top, names, rival) => {
      const made = await draft(`${top} / ${countries}`);
      expect(made).toMatchObject({ names, doubts: [expect.stringContaining(rival)] });
    });

    test('a line of metadata is no rival', async () => {
      const made = await draft(`Source,Census Office / Country,People / ${countries}`);
      expect(made).toMatchObject({ names: ['country', 'people'], doubts: [] });
    });

    test('--header-row decides, and counts lines, not records', async () => {
      const text = `"A title,\nin two lines" /  / Census,Spring / Country,People / ${countries}`;
      expect(await draft(text, { headerRow: 5 })).toMatchObject({
        names: ['country', 'people'],
        doubts: [],
        trial: { stats: { rows: 6 } },
      });
      for (const headerRow of [2, 3, 99])
        await expect(draft(text, { headerRow })).rejects.toThrow(`--header-row is ${headerRow}, but no header starts`);
    });

    test('--header-row 0 keeps a first row of words as a row', async () => {
      expect(await draft('Oslo,Norway / Lima,Peru / Suva,Fiji', { headerRow: 0 })).toMatchObject({
        names: ['column_1', 'column_2'],
        first: ['Oslo', 'Norway'],
      });
    });

    test('--header-row is refused for records that name their fields', async () => {
      await expect(draft('[{"a":1},{"a":2}]', { headerRow: 1 })).rejects.toThrow('--header-row has no use');
    });
  });

  test('may have several rows, and unnamed or repeated columns', async () => {
    expect((await draft(',Men,,Women, / ,Total,Young,Total,Young / North,1,2,3,4 / South,5,7,6,8')).names).toEqual([
      'column_1',
      'men_total',
      'men_young',
      'women_total',
      'women_young',
    ]);
    expect(await draft('area,n,n / North,1,2 / South,3,4')).toMatchObject({
      names: ['area', 'n_1', 'n_2'],
      first: ['North', 1, 2],
    });
  });

  test('may repeat a name that is in a group only once', async () => {
    const header = 'Area,Total,Age,, / Area,Total,Total,Young,Old';
    expect((await draft(`${header} / North,9,8,3,5 / South,7,6,4,2 / East,5,4,1,3`)).first).toEqual([
      'North',
      9,
      8,
      3,
      5,
    ]);
  });

  test('gives no column a name that fits another as well', async () => {
    const header = 'Day,Dollar,,,Euro / ,Dollar,,, / Day,Buy,Sell,Mid,Sell';
    const made = await draft(`${header} / ${rows(5, (at) => `${day(at)},1.5,2.5,3.5,4.5`)}`);
    expect([made.failure, made.first]).toEqual([undefined, ['2024-03-01', 1.5, 2.5, 3.5, 4.5]]);
  });

  test('may be metadata, or absent', async () => {
    expect(
      await draft('Title,Prices / CDID,ABCD / Unit,Index / 2023,1.5 / 2024,1.6 / 2024 JAN,1.7 / 2024 FEB,1.8'),
    ).toMatchObject({
      names: ['period', 'date', 'value'],
      key: ['period', 'date'],
      panel: { result: 'feed-series' },
    });
    expect((await draft(rows(5, (at) => `${day(at)},${at}.5`))).first).toEqual(['2024-03-01', 0.5]);
  });

  test('that is absent is said to be, and tables side by side are warned of', async () => {
    expect(await draft(rows(5, (at) => `a${at},${at}.5,,b${at},${at}.25`))).toMatchObject({
      notes: [expect.stringContaining('no header was found')],
      doubts: [expect.stringContaining('after the empty column 3 have no header')],
    });
    expect(
      await draft(
        rows(5, (at) => `a${at},${at}.5`),
        { headerRow: 0 },
      ),
    ).toMatchObject({ notes: [], doubts: [] });
  });

  test('may come again under a title, as in a table for each month', async () => {
    const month = (title, from) => `${title}, / day,rate / ${rows(4, (at) => `${day(from + at)},${at}.5`)}`;
    expect(await draft(`${month('MARCH', 0)} / ${month('APRIL', 31)} / ${month('MAY', 61)}`)).toMatchObject({
      source: { date: 'day' },
      trial: { stats: { rows: 12 } },
    });
  });

  test('may go on below with further periods, whose values count for the type', async () => {
    const block = (from, value) => `area,${day(from)},${day(from + 1)} / North,31,${value} / South,17,45`;
    expect(await draft(`${block(0, 12)} /  / ${block(2, 1.5)} /  / ${block(4, 'NA')}`)).toMatchObject({
      source: { dateHeaders: { type: 'number', nulls: ['NA'] } },
      trial: { stats: { rows: 12 }, leftOut: [] },
    });
  });

  test('may have a column for each period, and packed keys', async () => {
    expect(await draft('unit,geo\\time\t2001 \t2002 \t2003 / PC,AT\t: \t125 b\t4 / PC,BE\t1\t2\t9')).toMatchObject({
      names: ['unit', 'geo', 'date', 'value'],
      key: ['geo', 'date'],
      trial: { stats: { rows: 6 } },
    });
  });
});

test('a last row that totals the others is pointed out, with the rule that leaves it out', async () => {
  const doubtsFor = async (last) => (await draft(`area,n / North,1 / South,2 / ${last},3`)).doubts;
  expect(await doubtsFor('Grand total')).toEqual([expect.stringContaining(`when: "\\"area\\" = 'Grand total'"`)]);
  expect(await doubtsFor('合計')).toHaveLength(1);
  expect(await doubtsFor('All Saints')).toEqual([]);
});

test('a table of 500 columns is drafted within the memory limit', async () => {
  const line = (first, cell) => [first, ...Array.from({ length: 499 }, (_, at) => cell(at))].join();
  const text = `${line('id', (at) => `m${at}`)} / ${rows(3, (row) => line(`r${row}`, (at) => at + row))}`;
  const { key, trial } = await draft(text);
  expect([key, trial.stats.rows, trial.stats.columns.m498]).toMatchObject([['id'], 3, { filled: 3, distinct: 3 }]);
});

test('a header that is shorter than every row is given as the cause', async () => {
  await expect(draft('ads,media / Visit,98,131 / Sign-up,30,60 / Sale,17,35')).rejects.toThrow(
    'its rows have 3 fields, but its header has 2',
  );
});

describe('the key', () => {
  test('is an identifier rather than a time, and the chart has no mean of a coordinate', async () => {
    const made = await draft(
      `time,latitude,mag,id / ${rows(20, (at) => `${day(at)}T0${at % 9}:1${at % 7}:00Z,5${at}.5,${at % 4}.1,q${at}`)}`,
    );
    expect(made.key).toEqual(['id']);
    expect(JSON.stringify(outputsFor('feed', made))).not.toContain('latitude');
  });

  test('may be called an identifier, or be a position within a day', async () => {
    expect((await draft(`site,day,Sample identifier,n / ${rows(5, (at) => `A,${day(at)},S-${at},1.5`)}`)).key).toEqual([
      'sample_identifier',
    ]);
    const prices = rows(48, (at) => `${day(at % 2)},${at >> 1},${at % 7}.5`);
    expect((await draft(`day,position,price / ${prices}`)).key).toEqual(['day', 'position']);
  });

  test('of a list of facts is their label, however long, and never their value', async () => {
    const facts =
      'fact,figure / TOTAL_OF_ALL_VISITS,3769 / VISITS_BY_CHILDREN,246 / LAST_COUNTED_IN,"May, 2025 (late)"';
    expect((await draft(facts)).key).toEqual(['fact']);
  });

  test("is a person's whole name, though half of it is unique so far", async () => {
    expect((await draft('first_name,last_name,score / A,X,1.5 / B,X,2.5 / C,Y,2.5')).key).toEqual([
      'first_name',
      'last_name',
    ]);
  });

  test('is not set where it would lose rows, and the flags are named', async () => {
    const times = rows(
      200,
      (at) => `${new Date(Date.UTC(2024, 9, 20, at === 171 ? 170 : at)).toISOString().slice(0, 16)},${at}.5`,
    );
    expect(await draft(`time,level / ${times}`)).toMatchObject({
      key: undefined,
      doubts: [expect.stringMatching(/--key time.*--time-zone/)],
    });
  });
});

describe('the chart', () => {
  test('draws series at their own frequency, though their key is an identifier or repeats', async () => {
    const levels = rows(20, (at) => `${500 + at},${day(at >> 1)},${at % 2 ? 'Oslo' : 'Bergen'},${at}.5`);
    expect(await draft(`id,day,station,level / ${levels}`)).toMatchObject({
      key: ['id'],
      panel: { result: 'feed-series', y: 'level', by: 'station' },
    });
    expect(await draft(`day,level / ${rows(100, (at) => `${day(Math.min(at, 98))},${at}.5`)}`)).toMatchObject({
      key: undefined,
      panel: { result: 'feed-series', y: 'level' },
    });
  });

  test.each([
    ['at uneven times', (at) => `q${at},${day(at * at)},A,${at}.5`],
    ['each at a place of its own', (at) => `q${at},${day(at >> 1)},Site ${at},${at}.5`],
  ])('averages events %s', async (_, row) => {
    expect((await draft(`id,day,place,size / ${rows(20, row)}`)).panel.y).toBe('mean_size');
  });

  test('is of no unit and no hour', async () => {
    expect((await draft(`code,per,mid / ${rows(20, (at) => `C${at},${at % 3 ? 1 : 100},${at}.5`)}`)).panel.y).toBe(
      'mid',
    );
    const hours = rows(20, (at) => `2024-03-01 ${at}:00,${at},${at}.5`);
    expect((await draft(`time,hour,wind / ${hours}`)).panel.y).toBe('wind');
  });
});

describe('types', () => {
  test('an interval gives its start and its end', async () => {
    expect(await draft(`period,sun / ${rows(5, (at) => `${day(at)}T06:00/${day(at)}T18:00,${at}.5`)}`)).toMatchObject({
      names: ['period_start', 'period_end', 'sun'],
      first: ['2024-03-01T06:00:00.000Z', '2024-03-01T18:00:00.000Z', 0.5],
      key: ['period_start'],
    });
  });

  test('`mm` after the hour is the minute', async () => {
    const { first } = await draft(`YY,MM,DD,hh,mm,wind / ${rows(5, (at) => `2024,03,01,14,${at + 1}0,${at}.5`)}`);
    expect(first[0]).toBe('2024-03-01T14:10:00.000Z');
  });

  test('a date with a time of day is preferred to the day alone', async () => {
    const made = await draft(
      `date,date_time,n / ${rows(6, (at) => `${day(at >> 1)},${day(at >> 1)}T0${at}:30,${at}.5`)}`,
    );
    expect(made.source.date).toBe('date_time');
  });

  test("a word that means no value in the file's other columns does so in one that has little else", async () => {
    const made = await draft(
      `day,wind,wave / ${rows(12, (at) => `${day(at)},${at ? `${at}.5` : 'MM'},${at > 10 ? 1.5 : 'MM'}`)}`,
    );
    expect(made.source.columns.wave).toMatchObject({ type: 'number', nulls: ['MM'] });
  });

  test('a column of numbers that stays text for a few of its values says so', async () => {
    const notesFor = async (header, ...values) =>
      (await draft(`area,${header} / ${values.map((value, at) => `Area ${at},${value}`).join(' / ')}`)).notes;
    expect(await notesFor('people', 123, 4567, 'about 743562', 88, 912)).toEqual([
      expect.stringContaining('people is text, since "about 743562" is no number'),
    ]);
    expect(await notesFor('id', 123, 4567, 'A-743', 88, 912)).toEqual([]);
    expect(await notesFor('remark', 'closed in 2020', 'see note 4', 4567, 'moved to no. 5')).toEqual([]);
  });

  test('monthly data in two columns gets a date, and no weekly result', async () => {
    expect(
      await draft(`Jahr;Monat;Wert / ${rows(24, (at) => `${2020 + Math.floor(at / 12)};${1 + (at % 12)};${at},5`)}`),
    ).toMatchObject({
      first: ['2020-01-01', 2020, 1, 0.5],
      key: ['date'],
      results: ['feed-rows'],
      panel: { y: 'wert' },
    });
  });

  test('years that are written as 2018.0 get a date too', async () => {
    expect(await draft('area,year,n / North,2018.0,1.5 / North,2019.0,2.5 / South,2018.0,3.5')).toMatchObject({
      first: ['2018-01-01', 'North', 2018, 1.5],
      key: ['date', 'area'],
    });
  });

  test('the last row counts as much as the first', async () => {
    const { source } = await draft(`id,code,n / ${rows(30_000, (at) => `${at},${at % 9},${at}`)} / 30000,A1,0.5`);
    expect(source.columns).toMatchObject({ code: { type: 'text' }, n: { type: 'number' } });
  });

  test('codes, seasons and age bands stay text', async () => {
    const { first } = await draft('zip,season,age,open,n / 01067,2010/11,5-14,true,1 / 80331,2011/12,0-4,false,2');
    expect(first).toEqual(['01067', '2010/11', '5-14', 1, 1]);
  });

  test('a sentinel is taken for no value, and that is said', async () => {
    expect(await draft(`day,t / ${rows(5, (at) => `${day(at)},${at ? `${at}.5` : '-999.9'}`)}`)).toMatchObject({
      first: ['2024-03-01', null],
      notes: [expect.stringContaining('-999.9 in t taken to mean no value')],
    });
  });

  test("a spreadsheet's day numbers become dates in the workbook's own system, and that is said", async () => {
    const sheet = xlsxRows([['Date', 'mm'], ...[0, 1, 2].map((at) => [43_889 + at, at])]);
    expect(await draft(xlsxOf({ Rain: sheet }, { settings: '<workbookPr date1904="1"/>' }))).toMatchObject({
      first: ['2024-02-29', 0],
      notes: [expect.stringContaining('43889 is 2024-02-29; see its epoch')],
    });
    expect((await draft('day,mm / 45351,0 / 45352,1')).first).toEqual(['2024-02-29', 0]);
    expect((await draft('date,mm / 45351.5,0 / 45351.75,1')).first).toEqual(['2024-02-29T12:00:00.000Z', 0]);
  });

  test('day numbers in a text file that could count from 1960 or 1970 stay numbers', async () => {
    expect(await draft('date,mm / 23435,0 / 23436,1')).toMatchObject({
      first: [23_435, 0],
      notes: [expect.stringContaining("epoch: 'excel-1900'")],
    });
  });

  test('a whole number that may have a thousands separator is in doubt', async () => {
    expect((await draft('area;n / North;3 / South;2.125')).doubts).toEqual([
      expect.stringContaining('--decimal point or --decimal comma'),
    ]);
  });
});

test.each([
  'a~b~c / 1~2~3 / 4~5~6',
  'This service is down for maintenance at the moment. / Please try again in a few hours or so. / We are sorry for all the trouble.',
])('one text column made of %j is refused', async (text) => {
  await expect(draft(text)).rejects.toThrow('no table was found');
});

describe('midnights in Rome, also as the clocks change,', () => {
  const midnights = Array.from({ length: 40 }, (_, at) => `${day(at)}T00:00:00+0${at > 30 ? 2 : 1}:00`);
  const csv = (times) => `at,mm / ${rows(times.length, (at) => `${times[at]},${at}.5`)}`;
  const values = midnights.map((time, at) => `(TIMESTAMPTZ '${time}', ${at}.5)`);

  test.each([
    ['Parquet', () => parquetOf(`FROM (VALUES ${values.join()}) t("at", mm)`)],
    ['text', async () => csv(midnights.map((time) => new Date(time).toISOString()))],
  ])('that %s has in UTC are days only in a zone that is given', async (_, make) => {
    const content = await make();
    expect(await draft(content)).toMatchObject({
      first: ['2024-02-29T23:00:00.000Z', 0.5],
      notes: [expect.stringContaining('--time-zone makes it a date')],
    });
    expect(await draft(content, { timeZone: 'Europe/Rome' })).toMatchObject({
      source: { columns: { at: { type: 'date', timeZone: 'Europe/Rome' } } },
      first: ['2024-03-01', 0.5],
      key: ['at'],
    });
  });

  test('that have their offset are the days as written', async () => {
    expect((await draft(csv(midnights))).first).toEqual(['2024-03-01', 0.5]);
  });
});
