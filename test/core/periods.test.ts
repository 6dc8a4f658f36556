import { readHistory } from '../../core/serve/history.ts';
import { readResult } from '../../core/serve/results.ts';
import { readSource } from '../../core/serve/source-rows.ts';
import { collect } from '../../core/table.ts';
import { newRuntime } from '../support/runtime.ts';
import { scratchFile } from '../support/scratch.ts';

/** By result: the type of its time column, and its values in order. */
const TIMES = {
  months: ['text', ['2020-02', '2020-03', '2020-04']],
  quarters: ['text', ['2019-Q4', '2020-Q1', '2020Q2', '2020q3']],
  weeks: ['text', ['2020-W01', '2020-W10', '2020-W53', '2020-W9', '2021-W01']],
  mixed: ['text', ['2019', '2020', '2020-03-14', '2020-03-15T18:00', '2020-S1', '2020-S2', '2020M03']],
  years: ['integer', [2019, 2020, 2021]],
  floats: ['number', [2019, 2020, 2021]],
  compact: ['integer', [202002, 202003, 20200229, 20200301]],
  days: ['date', ['2020-02-29', '2020-03-01', '2020-03-31', '2020-04-01']],
  instants: ['timestamp', ['2020-02-29T23:59:59.999Z', '2020-03-01T00:00:00.000Z', '2020-03-01T18:00:00.000Z']],
  seasons: ['text', ['2019', 'Spring 2020']],
} as const;
const SQL_TYPES = { text: 'STRING', integer: 'BIGINT', number: 'DOUBLE', date: 'DATE', timestamp: 'TIMESTAMP' };

let runtime;
beforeAll(async () => {
  const results = Object.entries(TIMES).map(([name, [type]]) => ({
    name,
    inputs: ['given'],
    sql: `SELECT CAST(period AS ${SQL_TYPES[type]}) AS period FROM given WHERE kind = '${name}'`,
    columns: { period: type },
    key: ['period'],
    time: 'period',
  }));
  const sources = [
    { name: 'given', columns: { kind: 'text', period: 'text' } },
    { name: 'yearly', columns: { year: 'integer' }, key: ['year'], date: 'year' },
  ];
  runtime = await newRuntime({ pipelines: [{ name: 'periods', sources, results }] });
  const lines = Object.entries(TIMES).flatMap(([name, [, values]]) => values.map((value) => `${name},${value}\n`));
  await runtime.run({
    pipeline: 'periods',
    from: {
      yearly: scratchFile('yearly.csv', 'year\n2019\n2020\n'),
      given: scratchFile('given.csv', `kind,period\n${lines.join('')}`),
    },
  });
});

const fromStore = (name, request) => runtime.rows(name, request);
const fromLake = async (name, request) =>
  collect((await (await readResult(runtime, name, request)).inLake.page({})).batches);

describe.each([
  ['a store', fromStore],
  ['the lake', fromLake],
])('from %s', (_, read) => {
  test.each([
    ['months', '2020-03-01', undefined, ['2020-03', '2020-04']],
    ['months', '2020-03-31', '2020-03-31', ['2020-03']],
    ['months', undefined, '2020-03-01', ['2020-02', '2020-03']],
    ['months', '2020-03-20', '2020-03-10', []],
    ['quarters', '2020-03-31', '2020-04-01', ['2020-Q1', '2020Q2']],
    ['quarters', '2020-07', '2020', ['2020q3']],
    ['weeks', '2020-03-01', '2020-03-02', ['2020-W10', '2020-W9']],
    ['weeks', undefined, '2019-12-30', ['2020-W01']],
    ['weeks', '2021-01-03', '2021-01-03', ['2020-W53']],
    ['mixed', '2020-03-15', '2020-03-15', ['2020', '2020-03-15T18:00', '2020-S1', '2020M03']],
    ['years', '2020-06-01', undefined, [2020, 2021]],
    ['floats', '2020', '2020-01-01', [2020]],
    ['compact', '2020-03-01', undefined, [202003, 20200301]],
    ['days', '2020-03', '2020-03', ['2020-03-01', '2020-03-31']],
    ['days', '2020', '2020-02', ['2020-02-29']],
    ['instants', '2020-03-01', '2020-03-01', TIMES.instants[1].slice(1)],
    ['instants', '2020-03-01T13:00+01:00', undefined, TIMES.instants[1].slice(2)],
    ['instants', undefined, '2020-02', TIMES.instants[1].slice(0, 1)],
  ])('%s since %s until %s', async (name, since, until, expected) => {
    expect((await read(name, { since, until })).map(({ period }) => period)).toEqual(expected);
  });

  test('text that is no period is refused, and not left out', async () => {
    await expect(read('seasons', { since: '2020' })).rejects.toThrow('with "Spring 2020" in the column "period"');
  });
});

test.each(['2020-13', '2020-02-30', '2020-03-01T12:00Z'])('%s is no bound for months', async (until) => {
  await expect(fromStore('months', { until })).rejects.toThrow('"until" takes a date');
});

test.each([readSource, readHistory])('a source whose date is a number takes a range (%p)', async (read) => {
  const { batches } = await read(runtime, 'yearly', { since: '2020-06-01' }, { warn() {} });
  expect(await collect(batches)).toMatchObject([{ year: 2020 }]);
});
