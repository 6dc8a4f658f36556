import { eventually } from '../../support/cli.ts';
import { reportsFolder, REPORTS } from '../../support/reports.ts';
import { newRuntime } from '../../support/runtime.ts';
import { standIn } from '../../support/stand-in.ts';
import { foldUntilIdle, sendTexts, statusOf } from '../../support/streams.ts';
import { serveWeb } from '../../support/web.ts';

const place = { country: 'US', state: 'Illinois', date: '2021-12-15' };
const counts = { confirmed: 10, deaths: 1, recovered: 1 };
let runtime, web;

async function send(method, report) {
  const headers = { 'content-type': 'application/json' };
  const response = await fetch(`${web.url}/api/submissions`, { method, headers, body: JSON.stringify(report) });
  return { status: response.status, body: await response.json() };
}

async function shown(where, result = 'region-daily') {
  await foldUntilIdle(runtime, 'reports');
  return runtime.rows(result, { where });
}

beforeAll(async () => {
  runtime = await newRuntime();
  web = await serveWeb(runtime);
});

test.each([
  [{ date: '2021-02-30' }, 'date'],
  [{ date: '2999-01-01' }, 'date'],
  [{ date: '0021-12-31' }, 'date'],
  [{ confirmed: -1 }, 'confirmed'],
  [{ confirmed: 1.5 }, 'confirmed'],
  [{ confirmed: 1e300 }, 'confirmed'],
  [{ deaths: undefined }, 'deaths'],
  [{ deaths: 11 }, 'deaths'],
  [{ deaths: 5, recovered: 6 }, 'recovered'],
  [{ country: ' ' }, 'country'],
  [{ state: 'two\nlines' }, 'state'],
  [{ province: 'Ohio' }, 'province'],
])('%j is refused with a message for its field, and is not sent', async (change, field) => {
  const { status, body } = await send('POST', { ...place, ...counts, ...change });
  expect([status, Object.keys(body.fields)]).toEqual([400, [field]]);
  expect((await statusOf(runtime, 'reports')).lag).toBe(0);
});

test('a submission wins over the file through every rebuild, until it is withdrawn', async () => {
  expect(await send('POST', { ...place, ...counts })).toMatchObject({ status: 202, body: { active: 8 } });
  expect((await statusOf(runtime, 'reports')).lag).toBe(1);
  const submitted = (file_parts) => [
    {
      ...place,
      ...counts,
      active: 8,
      recovery_rate: 0.1,
      death_rate: 0.1,
      origin: 'submitted',
      scope: 'state',
      file_parts,
    },
  ];
  expect(await shown(place)).toEqual(submitted(0));

  const corrected = { '12-15-2021.csv': REPORTS['12-15-2021.csv'].replace('600000', '600001') };
  await runtime.run({ pipeline: 'reports', from: { daily: reportsFolder() } });
  const asOf = new Date().toISOString();
  await runtime.run({ pipeline: 'reports', from: { daily: reportsFolder(corrected) }, refill: true });
  expect(await runtime.rows('region-daily', { where: place })).toEqual(submitted(2));
  await runtime.run({ pipeline: 'reports', asOf });
  expect(await runtime.rows('region-daily', { where: place })).toEqual(submitted(2));

  await send('POST', { ...place, ...counts, confirmed: 30 });
  await send('POST', { ...place, ...counts, confirmed: 20, recovered: null });
  expect(await shown(place)).toMatchObject([{ confirmed: 20, active: null }]);
  expect((await web.ask('/api/submissions')).body).toMatchObject([{ ...place, confirmed: 20 }]);
  expect((await web.ask('/api/reports/series?country=US')).body.reports.at(-1)).toMatchObject({
    confirmed: 200_020,
    origin: 'mixed',
  });

  expect((await send('DELETE', place)).status).toBe(202);
  expect(await shown(place)).toMatchObject([{ confirmed: 600_000, origin: 'file' }]);
  expect((await web.ask('/api/submissions')).body).toEqual([]);
});

test("one for a whole country stands for its states' sum, and an old name is understood", async () => {
  await send('POST', { country: 'Mainland China', date: '2020-03-12', ...counts });
  expect(await shown({ country: 'China', date: '2020-03-12' }, 'country-daily')).toMatchObject([
    { ...counts, origin: 'submitted' },
  ]);
});

test('a new place stays text, and goes with its withdrawal; what others write to the topic is checked', async () => {
  const odd = { country: `O'Hare "<b>", --`, state: '', date: '2022-02-02' };
  await sendTexts(runtime, 'submissions', [
    '{',
    'null',
    JSON.stringify({ format: 1, action: 'submit', at: new Date(), report: odd }),
  ]);
  await send('POST', { ...odd, ...counts });
  expect(await shown({ date: odd.date })).toMatchObject([odd]);
  expect((await statusOf(runtime, 'reports')).rejected).toBe(3);
  expect((await web.ask('/api/reports/places')).body).toContainEqual({ country: odd.country, states: [''] });
  await web.ask(`/api/submissions?${new URLSearchParams(odd)}`, { method: 'DELETE' });
  expect(await shown({ date: odd.date })).toEqual([]);
});

describe("a country's total", () => {
  const date = '2020-04-01';
  const noFile = '2020-04-02';
  const FILE = `Province_State,Country_Region,Confirmed,Deaths,Recovered
,France,1000,100,200
Reunion,France,50,0,10
,Netherlands,300,30,0
Curacao,Netherlands,10,1,3
,Italy,900,90,90
New York,US,600,60,60
Ohio,US,400,40,40
Alberta,Canada,100,10,
Quebec,Canada,100,10,50
Yukon,Canada,0,,
`;
  const total = async (country, day = date) => (await shown({ country, date: day }, 'country-daily'))[0];
  /** As the first release took it, with no change to its spelling. */
  const sendAsTyped = (report) =>
    sendTexts(runtime, 'submissions', [JSON.stringify({ format: 1, action: 'submit', at: new Date(), report })]);

  beforeAll(async () => {
    runtime = await newRuntime();
    web = await serveWeb(runtime);
    await runtime.run({ pipeline: 'reports', from: { daily: reportsFolder({ '04-01-2020.csv': FILE }) } });
  });

  test('is missing on a day with only some submitted parts', async () => {
    for (const [country, state] of [
      ['US', 'Ohio'],
      ['France', ''],
      ['Italy', ''],
    ])
      await send('POST', { country, state, date: noFile, ...counts });
    const none = { confirmed: null, death_rate: null, parts: 1, missing: 'every part that was not submitted' };
    expect([await total('US', noFile), await total('France', noFile)]).toMatchObject([none, none]);
    expect(await total('Italy', noFile)).toMatchObject({ ...counts, missing: null });
  });

  test('keeps the territories when the mainland is corrected, and counts no state on top of the whole', async () => {
    for (const [country, state] of [
      ['France', ''],
      ['Netherlands', ''],
      ['Italy', 'Lombardia'],
    ])
      await send('POST', { country, state, date, ...counts });
    expect(await total('France')).toMatchObject({ confirmed: 60, origin: 'mixed', parts: 2, missing: null });
    expect(await total('Netherlands')).toMatchObject({ confirmed: 20 });
    expect(await total('Italy')).toMatchObject({ confirmed: 900, origin: 'file' });
  });

  test('has no rate from a count that a part with cases lacks, and says so', async () => {
    await send('POST', { country: 'US', state: 'Ohio', date, confirmed: 400, deaths: 40, recovered: null });
    const partial = { active: null, recovery_rate: null, death_rate: 0.1 };
    expect(await total('US')).toMatchObject({ ...partial, recovered: 60, missing: 'recovered of 1 of the 2 parts' });
    expect(await total('Canada')).toMatchObject({ ...partial, missing: 'recovered of 1 of the 3 parts' });
  });

  test('counts a place once, however it is spelt', async () => {
    const answered = async (country, state) => (await send('POST', { country, state, date: noFile, ...counts })).body;
    expect(await answered('us', 'new  york')).toMatchObject({ country: 'US', state: 'New York' });
    expect(await answered('RÉUNION', '')).toMatchObject({ country: 'France', state: 'Reunion' });

    await sendAsTyped({ country: 'us', state: 'new york', date, ...counts });
    expect(await total('US')).toMatchObject({ confirmed: 410, parts: 2 });
    await send('POST', { country: 'US', state: 'New York', date, ...counts, confirmed: 20 });
    expect(await total('US')).toMatchObject({ confirmed: 420, parts: 2 });
    await send('DELETE', { country: 'US', state: 'NEW YORK', date });
    expect(await total('US')).toMatchObject({ confirmed: 1000 });

    const accented = { country: 'Netherlands', state: 'Curaçao', date };
    await sendAsTyped({ ...accented, ...counts });
    expect(await shown(accented)).toHaveLength(1);
    await send('DELETE', accented);
    expect(await shown(accented)).toEqual([]);
  });

  test('comes from the embedded store while HBase hangs, which is not asked again meanwhile', async () => {
    let wake;
    const awake = new Promise((resolve) => (wake = resolve));
    const hbase = await standIn((_, response) => awake.then(() => response.writeHead(403).end()));
    const env = { MILLRACE_HOME: runtime.settings.home, MILLRACE_STORES: `hbase://${hbase.host}` };
    const { ask } = await serveWeb(await newRuntime({ env }));
    for (let asked = 0; asked < 2; asked++) {
      expect((await ask('/api/reports/series?country=Canada')).body).toMatchObject({
        store: 'sqlite',
        reports: [{ confirmed: 200 }],
        trouble: expect.stringContaining('no answer within 2 s'),
      });
    }
    expect(hbase.requests.length).toBeLessThanOrEqual(1);
    wake();
    await eventually(async () => (await ask('/api/reports/series?country=Canada')).body.trouble.includes('denied'));
  });
});
