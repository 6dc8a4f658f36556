import { headersOnlyIn } from '../../../core/detect/header/index.ts';
import { readContent } from '../../support/reading.ts';
import { fileText } from '../../support/text.ts';

const rowsOf = async (layout, text) => (await readContent(layout, fileText(text))).staged.map(Object.values);

describe('headers', () => {
  const layout: any = { columns: { date: 'date', vaccinated: 'integer' } };

  test.each([
    'Vaccinated %,Vaccinated',
    'Vaccinated (%),VACCINATED',
    'Vaccinated +,Vaccinated*',
    '# Vaccinated,vaccinated',
  ])('the closest of %s wins', async (headers) => {
    expect(await rowsOf(layout, `Date,${headers} / 2024-01-01,52,5200`)).toEqual([['2024-01-01', 5200]]);
  });

  test('a new column that differs only by a sign is named', () => {
    expect(headersOnlyIn(layout, ['Date', 'Vaccinated %', 'vaccinated'], ['Date', 'Vaccinated'])).toEqual([
      'Vaccinated %',
    ]);
  });

  test('two that fit equally are refused, naming both', async () => {
    await expect(rowsOf(layout, 'Date,Vaccinated %,Vaccinated + / 2024-01-01,1,2')).rejects.toThrow(
      'line 1: "Vaccinated %" and "Vaccinated +" fit the column vaccinated equally well',
    );
  });

  test('one with other signs is reported, and is not taken from a column that asks for it by name', async () => {
    const text = fileText('Date,Vaccinated % / 2024-01-01,52');
    expect((await readContent(layout, text)).notes).toEqual([
      expect.stringContaining('vaccinated was read from "Vaccinated %"'),
    ]);
    const both = { columns: { ...layout.columns, share: { type: 'number', from: ['Vaccinated %'] } } };
    await expect(readContent(both, text)).rejects.toThrow('the column "vaccinated" is missing');
  });

  test('unnamed and repeated columns, and headers of several rows, can be asked for', async () => {
    const from = (...headers) => ({
      columns: Object.fromEntries(headers.map((header, at) => [`c${at}`, { type: 'integer', from: [header] }])),
    });
    const text = 'Title / ,Men,,Women, / ,Total,Young,Total,Young / 1,2,3,4,5';
    expect(await rowsOf(from('column 1', 'Total (2)', 'Men Young', 'Women Young'), text)).toEqual([[1, 4, 3, 5]]);
  });

  test('a comment that lists the columns is not the header', async () => {
    expect(await rowsOf({ columns: { a: 'integer', b: 'integer' } }, '# a, b / b,a / 1,2')).toEqual([[2, 1]]);
    expect(await rowsOf({ columns: { a: 'integer', b: 'integer' } }, '# a,b / 1,2')).toEqual([[1, 2]]);
  });

  test('a long preamble is skipped', async () => {
    const preamble = Array.from({ length: 400 }, (_, at) => `Remark ${at}: it's 5" long, or so`).join(' / ');
    expect(await rowsOf(layout, `${preamble} / Date;Vaccinated / 2024-01-01;5`)).toEqual([['2024-01-01', 5]]);
  });
});

describe('lines that are no rows', () => {
  const layout = { columns: { area: 'text', people: 'integer' }, key: ['area'] };
  const read = (text) => readContent(layout, fileText(`area,people / North,10 / ${text}`));

  test.each([
    [', / Source: Census Office,', 1],
    ['Source: Census Office,', 1],
    [' / Figures are provisional / They will be revised, as usual / Census Office', 3],
    [', / Notes, / Rounded,', 2],
    ['__________ / © Statistical Office / created: 2021-07-21', 3],
    ['"* Provisional, and rounded"', 1],
    [' / Last updated:,2024', 1],
    ['# a comment, / #another / // and, one more', 3],
  ])('%s is skipped and counted', async (below, count) => {
    expect(await read(below)).toMatchObject({
      staged: [{ area: 'North', people: 10 }],
      rows: 1,
      rejects: [],
      notes: [expect.stringMatching(`^${count} lines? of notes`)],
    });
  });

  test.each([
    '#metoo,5',
    '#metoo,',
    '# of visitors,5',
    'South,',
    'Source Lake,',
    '*NSYNC,',
    'Star Wars: A New Hope,',
    'Source: other,4',
    ', / Isle of Man,',
    ' / South,3',
  ])('%s is a row', async (row) => {
    for (const after of ['', ' / West,1', ' / , / Source: x,']) {
      const { staged } = await read(row + after);
      expect(staged[1].area).toBe(row.split(' / ').at(-1).split(',')[0]);
    }
  });

  test.each(['South,many', 'South', '#metoo,many'])('%s is a bad row, and no note', async (row) => {
    expect((await read(row)).rejects).toMatchObject([{ line: 3, text: row }]);
    expect((await readContent(layout, fileText(`area,people / ${row} / North,10`))).rejects).toMatchObject([
      { line: 2 },
    ]);
  });

  test('comments and a repeated header between rows are skipped', async () => {
    expect(await read('# revised below, / South,3 / area,people / West,1')).toMatchObject({ rows: 3, rejects: [] });
  });

  test('a title above a repeated header is skipped, but a row with no value there stays', async () => {
    const rates = { columns: { day: 'date', rate: 'number' } };
    const text =
      'day,rate / 2024-01-31,1.5 / FEBRUARY, / day,rate / 2024-02-01,2.5 / 2024-02-02, / day,rate / 2024-03-01,3';
    expect(await readContent(rates, fileText(text))).toMatchObject({
      staged: [{ rate: 1.5 }, { rate: 2.5 }, { day: '2024-02-02', rate: null }, { rate: 3 }],
      rejects: [],
      notes: [expect.stringMatching(/^3 lines .*"FEBRUARY"/)],
    });
  });

  test('a repeated header is no row of a table of text either', async () => {
    expect(await rowsOf({ columns: { a: 'text', b: 'text' } }, 'a,b / x,y / a,b / a,z')).toEqual([
      ['x', 'y'],
      ['a', 'z'],
    ]);
  });

  test('a table with other columns below this one is skipped, and one with the same columns goes on', async () => {
    const rates = { columns: { year: 'integer', births: 'integer', deaths: 'integer' } };
    const below = (header) =>
      readContent(rates, fileText(`year,births,deaths / 2020,5,4 / 2021,6,3 / ,, / Table 2,, / ${header} / 2022,9,9`));
    expect(await below('year,marriages,divorces')).toMatchObject({
      rows: 2,
      rejects: [],
      notes: [expect.stringMatching(/^3 lines .* other tables/)],
    });
    expect((await below('year,births,deaths')).staged).toHaveLength(3);
  });

  test('units and metadata under the header are skipped', async () => {
    const series = { columns: { day: { type: 'date', from: ['Title'] }, rate: 'number' } };
    const text = 'Title,Rate / Units,Per cent / , / No. Obs,2 / Series ID,FIRM / 2024-01-01,4.35 / 2024-01-02,4.1';
    expect(await readContent(series, fileText(text))).toMatchObject({
      rows: 2,
      rejects: [],
      notes: [expect.stringMatching(/^3 lines/)],
    });
  });

  test('metadata may stand in place of the header', async () => {
    const columns = { period: { type: 'date', from: ['column 1'] }, index: { type: 'number', from: ['column 2'] } };
    expect(
      await rowsOf({ headerless: true, columns }, 'Title,Prices / Unit, / Base,1974 / 2023,13.5 / 2024 JAN,15'),
    ).toEqual([
      ['2023-01-01', 13.5],
      ['2024-01-01', 15],
    ]);
  });
});

describe('a stray quote spoils no other row', () => {
  const layout = { columns: { id: 'integer', name: 'text', n: 'integer' } };
  const around = (row) =>
    `id,name,n\n${Array.from({ length: 40 }, (_, id) => (id === 20 ? row : `${id},${id % 9 ? 'a' : '"a, b"'},1`)).join('\n')}\n`;

  test.each([
    ['20,"The "Old" Mill",5', 'The "Old" Mill'],
    ['20,"The \\"Old\\" Mill",5', 'The "Old" Mill'],
    ['20,"Old" Mill,5', '"Old" Mill'],
    ['20,5" nail,5', '5" nail'],
  ])('%s is read', async (row, name) => {
    const { staged, rejects } = await readContent(layout, around(row));
    expect([staged.length, staged[20], rejects]).toEqual([40, { id: 20, name, n: 5 }, []]);
  });

  test.each(['20,"The Old Mill,5', '20,"The "Old", Mill",5', '"20,a,5'])('%s is rejected', async (row) => {
    const { staged, rejects } = await readContent(layout, around(row));
    expect(staged).toHaveLength(39);
    expect(rejects).toMatchObject([{ line: 22, text: row }]);
  });
});

describe('a column for each period', () => {
  const dateHeaders = { date: 'date', value: 'value', type: 'number' };

  test('gives a row for each cell, with packed keys apart', async () => {
    const part = (index) => ({ type: 'text', from: ['unit,geo\\time'], split: { separator: ',', index, count: 2 } });
    const layout = { columns: { unit: part(0), geo: part(1) }, dateHeaders, key: ['unit', 'geo', 'date'] };
    const { staged, rejects } = await readContent(
      layout,
      'unit,geo\\time\t2001 \t2002 \nPC,AT\t: \t125 b\nPC,X,BE\t1\t2\n',
    );
    expect(staged.map(Object.values)).toEqual([
      ['PC', 'AT', '2001-01-01', null],
      ['PC', 'AT', '2002-01-01', 125],
    ]);
    expect(rejects).toMatchObject([{ line: 3, cause: expect.stringContaining('should have 2 parts') }]);
  });

  test('years may stand above their quarters', async () => {
    const rows = await rowsOf({ columns: { area: 'text' }, dateHeaders }, 'area,2023,,2024 / ,Q3,Q4,Q1 / North,1,2,3');
    expect(rows.map(([, date]) => date)).toEqual(['2023-07-01', '2023-10-01', '2024-01-01']);
  });

  describe('in blocks, one below the other', () => {
    const layout = {
      columns: { area: { type: 'text', from: ['area', 'column 1'] } },
      dateHeaders,
      key: ['area', 'date'],
    };
    const north = async (text) =>
      (await rowsOf(layout, text)).flatMap(([area, date, value]) => (area === 'North' ? `${date} ${value}` : []));
    const first = 'area,2021,2022 / North,1,2 / South,5,6';

    test.each([
      ['after a blank line', `${first} /  / area,2023,2024 / North,3,4 / South,7,8`],
      ['with nothing between', `${first} / area,2023,2024 / North,3,4 / South,7,8`],
      ['under a title', `${first} / ,, / Table 1 (continued),, / area,2023,2024 / North,3,4 / South,7,8`],
      ['that are narrower', `${first} /  / area,2023 / North,3 / South,7 /  / area,2024 / North,4 / South,8`],
      ['whose header repeats', `${first} / area,2023,2024 / South,7,8 / area,2023,2024 / North,3,4`],
      ['with no name over the labels', ',2021,2022 / North,1,2 / South,5,6 / ,2023,2024 / North,3,4 / South,7,8'],
      ['with another name over the labels', `${first} / Area (cont.),2023,2024 / North,3,4 / South,7,8`],
      ['with a stray quote', `${first} / area,2023,2024 / North,3,4 / "The "Old" South",7,8`],
    ])('each value has the period of its own block: %s', async (_, text) => {
      expect(await north(text)).toEqual(['2021-01-01 1', '2022-01-01 2', '2023-01-01 3', '2024-01-01 4']);
      expect(await rowsOf(layout, text)).toHaveLength(8);
    });

    test.each([
      ['names', 'text', (at) => `Area ${at}`],
      ['numbers', 'integer', (at) => at],
    ])('a block is found far down a file whose labels are %s', async (_, type, label) => {
      const block = (years, values) => [
        `area,${years}`,
        ...Array.from({ length: 2500 }, (_, at) => `${label(at)},${values}`),
      ];
      const text = [...block('2021,2022', '1,2'), ...block('2023,2024', '3,4')].join(' / ');
      const rows = await rowsOf({ ...layout, columns: { area: type } }, text);
      expect(rows).toHaveLength(10_000);
      expect(rows).toContainEqual([label(2499), '2024-01-01', 4]);
    });

    test('the same quarters may stand under another year', async () => {
      expect(await north(',2023, / area,Q1,Q2 / North,1,2 /  / ,2024, / area,Q1,Q2 / North,3,4')).toEqual([
        '2023-01-01 1',
        '2023-04-01 2',
        '2024-01-01 3',
        '2024-04-01 4',
      ]);
    });

    test('the summary says so, and a reject has its own line', async () => {
      const { notes, rejects } = await readContent(
        layout,
        fileText(`${first} /  / area,2023,2024 / North,3,4 / South,7,x8`),
      );
      expect(notes).toContain('feed.csv: the table goes on at line 5, with further periods');
      expect(rejects).toMatchObject([{ line: 7, text: 'South,7,x8' }]);
    });

    test('a block for some of the same periods is another table', async () => {
      const text = `${first} /  / area,2022,2023 / North,30,40`;
      expect(await north(text)).toEqual(['2021-01-01 1', '2022-01-01 2']);
      expect((await readContent(layout, fileText(text))).notes).toEqual([
        expect.stringContaining('skipped from line 5 on'),
      ]);
    });

    test('a further header whose periods cannot be read refuses the file', async () => {
      await expect(rowsOf(layout, `${first} / area,"2,023","2,024" / North,3,4`)).rejects.toThrow(
        'line 4: the header "2,023" is not a date',
      );
    });

    test('a row that is labelled like the header stays a row', async () => {
      expect(await rowsOf(layout, `${first} / area,2003,5432 / West,1,2`)).toHaveLength(8);
    });

    test('counts that look like years start no block where a label comes twice', async () => {
      const text = 'area,2021,2022 / North,1,2 / South,1200,1800 / North,3,4';
      expect(await rowsOf({ ...layout, key: undefined }, text)).toContainEqual(['South', '2021-01-01', 1200]);
    });

    test.each(["O'Hara", 'North\0'])('the first label may be %j', async (label) => {
      expect(await rowsOf(layout, `area,2021,2022 / ${label},1,2 / South,5,6`)).toHaveLength(4);
    });

    test('a row of totals that look like years starts no block', async () => {
      const rows = await rowsOf(layout, ',2021,2022 / North,1000,1000 / South,1003,1004 / ,2003,2004 / West,1,2');
      expect(rows).toContainEqual(['West', '2021-01-01', 1]);
    });
  });

  test('a year beside its quarters needs a column for the period', async () => {
    const text = 'area,2024,2024Q1 / North,4,1';
    await expect(rowsOf({ columns: { area: 'text' }, dateHeaders }, text)).rejects.toThrow('dateHeaders.period');
    expect(
      await rowsOf(
        { columns: { area: 'text' }, dateHeaders: { ...dateHeaders, period: 'period' }, key: ['area', 'period'] },
        text,
      ),
    ).toEqual([
      ['North', '2024', '2024-01-01', 4],
      ['North', '2024Q1', '2024-01-01', 1],
    ]);
  });
});
