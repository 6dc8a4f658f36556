import { readContent } from '../../support/reading.ts';

/** Reads one column, and gives its values with a reject's cause in the place of its row. */
async function read(column, texts, { delimiter = ',', hints = {} } = {}) {
  const content = `id${delimiter}v\n${texts.map((text, id) => `${id}${delimiter}"${text}"\n`).join('')}`;
  const layout = { columns: { id: 'integer', v: column }, maxRejectedShare: 1 };
  const { staged, rejects, notes } = await readContent(layout, content, hints);
  const values = texts.map(
    (_, id) => rejects.find(({ line }) => line === id + 2)?.cause ?? staged.find((row) => row.id === id).v,
  );
  return { values, notes: notes.join('\n') };
}
const values = async (...args: Parameters<typeof read>) => (await read(...args)).values;

describe('numbers', () => {
  test("a column's type is no evidence of a thousands separator", async () => {
    expect(await values('integer', ['3', '2.125'])).toEqual([3, 'v: "2.125" is not a whole number']);
    expect(await values('integer', ['3', '2.125', '1,5'])).toEqual([3, expect.any(String), expect.any(String)]);
    for (const text of ['2.125', '2,125'])
      await expect(read('integer', ['3', text], { delimiter: ';' })).rejects.toThrow(/line 3: .* two ways.* --decimal/);
  });

  test('other values, a flag or a setting are evidence', async () => {
    expect(await values('integer', ['2.125', '1.234.567'], { delimiter: ';' })).toEqual([2125, 1234567]);
    expect(await values('number', ['2.125', '0,5'])).toEqual([2125, 0.5]);
    expect(await values('integer', ['2.125'], { hints: { decimal: 'comma' } })).toEqual([2125]);
    expect(await values({ type: 'integer', decimal: 'comma' }, ['2.125'], { delimiter: ';' })).toEqual([2125]);
  });

  test("the file's other columns are evidence too, and that guess is reported", async () => {
    const { staged, notes } = await readContent({ columns: { n: 'integer', share: 'number' } }, 'n;share\n2.125;0,5\n');
    expect(staged).toEqual([{ n: 2125, share: 0.5 }]);
    expect(notes).toEqual([expect.stringContaining('"2.125" in n was read as 2125')]);
  });

  test('one slip among many values does not refuse the file', async () => {
    expect((await values('number', ['1.234', '1,5', ...Array(30).fill('2.5')])).slice(0, 2)).toEqual([1.234, 1.5]);
  });

  test('values at the edges have their true cause', async () => {
    expect(await values('integer', ['9007199254740991', '9007199254740993', '-99999999999999999999', '1e400'])).toEqual(
      [9007199254740991, ...Array(3).fill(expect.stringContaining('is too large'))],
    );
  });

  test('markers blank a cell, flags and signs are dropped, and the summary says so', async () => {
    const markers = [':', '..', '***', '[x]', '<5', '-', ': c'];
    const { values: cells, notes } = await read('number', [
      ...markers,
      '125 b',
      '51.6#',
      '7 (p)',
      '$1,200.50',
      '-$3',
      '($4)',
    ]);
    expect(cells).toEqual([...markers.map(() => null), 125, 51.6, 7, 1200.5, -3, -4]);
    expect(notes).toMatch(/7 cells in v had a marker[^]*3 cells in v had a flag[^]*3 cells in v had a sign \(\$\)/);
    expect(await values('number', ['12.5%', '3 %'])).toEqual([12.5, 3]);
    expect(await values({ type: 'number', flags: ['E'] }, ['12.5E'])).toEqual([12.5]);
  });

  test.each(['5k', '5 m', '1.2M', '5 bn', '5 B', '12 kg', '10²', '1%5'])(
    '%s is not read as a flagged number',
    async (text) => {
      expect(await values('number', ['1', text])).toEqual([1, `v: "${text}" is not a number`]);
    },
  );

  test('two currencies in one column are refused', async () => {
    await expect(read('number', ['$5', '€5'])).rejects.toThrow(/line 3: v mixes \$ and €/);
  });

  test('booleans become 1 and 0', async () => {
    expect(await values('boolean', ['true', 'FALSE', 'Yes', 'n', '', 'maybe'])).toEqual([
      1,
      0,
      1,
      0,
      null,
      'v: "maybe" is not true or false',
    ]);
  });
});

describe('dates', () => {
  test('a two-digit year is from 1940 to 2039, with a warning where that is doubtful, and can be set', async () => {
    const days = ['30-Dec-67', '30-Dec-68', '30-Dec-69'];
    expect(await read('date', days)).toEqual({
      values: ['1967-12-30', '1968-12-30', '1969-12-30'],
      notes: expect.stringMatching(/3 cells in v had a two-digit year .*"30-Dec-67" as 1967.*--two-digit-years-from/),
    });
    expect(await read('date', ['30-Dec-99', '3/25/20'])).toEqual({ values: ['1999-12-30', '2020-03-25'], notes: '' });
    expect(await read({ type: 'date', twoDigitYearsFrom: 2000 }, [days[0]])).toEqual({
      values: ['2067-12-30'],
      notes: '',
    });
    expect(await values('date', ['30-Dec-25'], { hints: { 'two-digit-years-from': '1900' } })).toEqual(['1925-12-30']);
  });

  test('"never" and "for ever" are read, or rejected with the true cause', async () => {
    expect(
      await values('date', [
        '0001-01-01',
        '31.12.9999',
        '00010101',
        '0099-01-01',
        '0000-00-00',
        '9999-99-99',
        'infinity',
      ]),
    ).toEqual([
      '0001-01-01',
      '9999-12-31',
      '0001-01-01',
      '0099-01-01',
      null,
      'v: "9999-99-99" is not a date',
      'v: "infinity" is not a date',
    ]);
    expect(
      await values('timestamp', [
        '9999-12-31 23:59:59.9999999',
        '0001-01-01T00:00:00',
        '9999-12-31T23:59:59-05:00',
        '9999-12-31 24:00',
        '0001-01-01T00:00+01:00',
      ]),
    ).toEqual([
      '9999-12-31T23:59:59.999Z',
      '0001-01-01T00:00:00.000Z',
      ...Array(3).fill(expect.stringContaining('outside the years 1 to 9999')),
    ]);
  });

  test('a time may follow a day that is written without gaps', async () => {
    const texts = ['20240229T0730', '202402290730', '20240229:0730', '20240229_073000', '20240229 0730'];
    expect(await values('timestamp', texts)).toEqual(texts.map(() => '2024-02-29T07:30:00.000Z'));
  });

  test('a period is its first day', async () => {
    const periods = {
      '2024-03-01': [
        '2024-03',
        '2024M03',
        '2024 MAR',
        'March 2024',
        '2024-M03',
        '03/2024',
        'März 2024',
        '2024年3月',
        '202403',
        'Mar-24',
      ],
      '2024-04-01': ['2024Q2', '2024-Q2', 'Q2 2024', '2024 T2'],
      '2024-07-01': ['2024-S2'],
      '2024-01-29': ['2024-W05', '2024W5'],
      '2019-12-30': ['2020-W01'],
      '2024-01-01': ['2024', '2024 (p)'],
    };
    expect(await values('date', Object.values(periods).flat())).toEqual(
      Object.entries(periods).flatMap(([day, all]) => all.map(() => day)),
    );
    expect(await values('date', ['2021-W53', '2024-13', '2024M13', '0-4'])).toEqual(
      Array(4).fill(expect.stringContaining('is not a date')),
    );
  });

  test('a lone year among days is rejected', async () => {
    expect((await values('date', ['2024-01-01', '2024-01-02', '2024']))[2]).toBe(
      'v: "2024" is a year, but the column holds days',
    );
  });

  test('a number is a time only with `epoch`', async () => {
    expect(await values({ type: 'timestamp', epoch: 'milliseconds' }, ['1619364948960', '-1000'])).toEqual([
      '2021-04-25T15:35:48.960Z',
      '1969-12-31T23:59:59.000Z',
    ]);
    expect(await values({ type: 'timestamp', epoch: 'seconds' }, ['1619364948.5', '1619364948960'])).toEqual([
      '2021-04-25T15:35:48.500Z',
      expect.stringContaining('outside the years'),
    ]);
    expect((await values('timestamp', ['1619364948', '2020-01-01']))[0]).toMatch(/set the column's epoch/);
  });

  test("a spreadsheet's day number is a date only with `epoch`, and its time is local", async () => {
    const days = ['45351', '45351.75', '2024-03-01', '0', '45.351'];
    const notADate = expect.stringContaining('is not a date');
    expect(await values({ type: 'date', epoch: 'excel-1900' }, days.slice(0, 4))).toEqual([
      '2024-02-29',
      '2024-02-29',
      '2024-03-01',
      notADate,
    ]);
    expect(await values({ type: 'date', epoch: 'excel-1904' }, ['43889', days[4]])).toEqual(['2024-02-29', notADate]);
    expect(
      await values({ type: 'timestamp', epoch: 'excel-1900', timeZone: 'Europe/Oslo' }, ['45351.3333333333']),
    ).toEqual(['2024-02-29T07:00:00.000Z']);
    expect((await values('date', ['45351', '2020-01-01']))[0]).toMatch(/set the column's epoch to excel-1900/);
  });

  test('year, month and day may be in separate columns', async () => {
    const layout = { columns: { day: { type: 'date', parts: { year: 'Y', month: 'M', day: 'D' } } } };
    const { staged, rejects } = await readContent(layout, 'D,M,Y\n1,February,2024\n29,2,2024\n29,2,2023\n');
    expect(staged).toEqual([{ day: '2024-02-01' }, { day: '2024-02-29' }]);
    expect(rejects).toMatchObject([{ line: 4, cause: 'Y, M, D: "2023 2 29" is not a date' }]);
  });
});

describe('a local time', () => {
  const layout = {
    columns: { at: { type: 'timestamp', timeZone: 'Europe/Oslo' }, site: 'text', n: 'integer' },
    key: ['site', 'at'],
  };
  const night = ['01:30', '02:00', '02:30', '02:00', '02:30', '03:00'].flatMap((time, n) =>
    ['a', 'b'].map((site) => `2024-10-27 ${time},${site},${n}`),
  );
  const instants = [
    '2024-10-26T23:30',
    ...['00:00', '00:30', '01:00', '01:30', '02:00'].map((time) => `2024-10-27T${time}`),
  ];

  test.each([
    ['oldest', night],
    ['newest', night.toReversed()],
  ])('that repeats keeps both rows, %s first', async (_, rows) => {
    const { staged, notes } = await readContent(layout, `at,site,n\n${rows.join('\n')}\n`);
    expect(notes).toEqual([expect.stringContaining('the order of the rows decided 8 times in at')]);
    expect(staged.map(({ n, at }) => [n, at])).toEqual(
      rows.map((row) => [+row.at(-1), `${instants[+row.at(-1)]}:00.000Z`]),
    );
  });

  test('that could be either is reported, and one that the clocks skip is rejected', async () => {
    const { staged, notes, rejects } = await readContent(
      layout,
      'at,site,n\n2024-03-31 02:30,a,1\n2024-10-27 02:30,a,2\n2024-10-28T00:00Z,a,3\n',
    );
    expect(staged.map(({ at }) => at)).toEqual(['2024-10-27T00:30:00.000Z', '2024-10-28T00:00:00.000Z']);
    expect(rejects).toMatchObject([{ cause: expect.stringContaining('does not exist in Europe/Oslo') }]);
    expect(notes[0]).toMatch(/1 time in at could be either of two/);
  });

  test('without a zone, the summary names the setting', async () => {
    const { notes } = await readContent(
      { ...layout, columns: { ...layout.columns, at: 'timestamp' } },
      `at,site,n\n${night.join('\n')}\n`,
    );
    expect(notes).toEqual([expect.stringContaining('set its timeZone')]);
  });
});
