import { DuckDb } from '../../core/sql/duckdb.ts';
import { draftFrom } from '../../scaffold/draft/index.ts';
import { outputsFor } from '../../scaffold/results.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';
import { fileText } from '../support/text.ts';

const duck = new DuckDb(scratchFolder());
afterAll(() => duck.close());

/** The draft, with its panel and the rows that the panel's own result has. */
function draft(text, choices = {}) {
  const file = { path: scratchFile('feed', fileText(text)), name: 'feed' };
  return duck.session(async (session) => {
    const made = await draftFrom(session, file, scratchFolder(), { hints: {}, ...choices });
    const { results, panels } = outputsFor('feed', made);
    const panel: any = panels[0];
    const { sql }: any = results.find(({ name }) => name === panel.result);
    const drawn = sql
      ? await session.rows(`WITH feed AS (FROM ${made.trial!.rows}) SELECT COLUMNS(*)::STRING FROM (${sql})`)
      : [];
    return { ...made, key: made.source.key, panel, drawn, bars: drawn.map(({ label }) => label) };
  });
}

const rows = (count, row) => Array.from({ length: count }, (_, at) => row(at)).join(' / ');
const time = (at) => new Date(Date.UTC(2024, 2, 1, 0, 7 * at * at)).toISOString();
const TOWNS = ['Ash', 'Bay', 'Cove', 'Dale', 'Elm', 'Fen'];

describe('the key', () => {
  test.each([
    ['_id', (at) => 70 + 3 * at],
    [':id', (at) => `row-${at}x`],
    ['OBJECTID', (at) => 70 + 3 * at],
    ['FID', (at) => at],
    ['Unnamed: 0', (at) => 2 * at],
    ['', (at) => 2 * at],
    ['id', (at) => at + 1],
    ['No.', (at) => at + 1],
  ])('is not the row number %j, and nor is the chart', async (header, number) => {
    const made = await draft(
      `${header},town,people / ${rows(6, (at) => `${number(at)},${TOWNS[at]},${900 - at * at}`)}`,
    );
    expect(made).toMatchObject({ key: ['town'], panel: { y: 'people' } });
    expect(made.notes).toContainEqual(expect.stringContaining("taken for the rows' numbers"));
  });

  test("is the publisher's id beside the portal's, and not GeoJSON's copy of the latter", async () => {
    expect((await draft(`_id,town,ID / ${rows(6, (at) => `${at + 1},${TOWNS[at]},${500 + at}`)}`)).key).toEqual([
      'id_2',
    ]);
    const features = TOWNS.map((town, at) => ({ id: 40 + at, properties: { OBJECTID: 40 + at, town } }));
    expect((await draft(JSON.stringify({ features }))).key).toEqual(['town']);
  });

  test('is none if only a row number would do, and the flag is named', async () => {
    expect(await draft(`id,size / ${rows(6, (at) => `${at + 1},${at % 2}.5`)}`)).toMatchObject({
      key: undefined,
      doubts: [expect.stringContaining('give --key id')],
    });
  });

  test("has a wide table's label, also while there is one row", async () => {
    expect((await draft('Country,2018,2019,2020 / A,1,2,3')).key).toEqual(['country', 'date']);
  });

  test("has a cube's code, and not its label", async () => {
    const cells = rows(6, (at) => `${100 + 7 * (at % 3)},${TOWNS[at % 3]},2024-0${at < 3 ? 1 : 2}-01,${at}.5`);
    expect((await draft(`place,place.label,month,value / ${cells}`)).key).toEqual(['month', 'place']);
  });

  test.each(['ward_id', 'decile'])('may count from 1 if it is a %s', async (name) => {
    expect((await draft(`${name},income / ${rows(6, (at) => `${at + 1},${at % 2}.5`)}`)).key).toEqual([name]);
  });

  test.each([
    ['url', (at) => `https://example.org/event/${at}`],
    ['incident', (at) => `F24-10${at}`],
  ])('of events is their %s, and not their time', async (name, value) => {
    expect((await draft(`time,size,${name} / ${rows(9, (at) => `${time(at)},${at}.5,${value(at)}`)}`)).key).toEqual([
      name,
    ]);
  });

  test('of a series is its time, though each row has an address', async () => {
    const days = rows(9, (at) => `2024-03-0${at + 1},${at}.5,https://example.org/${at}`);
    expect((await draft(`day,size,url / ${days}`)).key).toEqual(['day']);
  });

  test('has no time of update, and a status only if it cannot do without', async () => {
    expect((await draft(`updated,town,level / ${rows(6, (at) => `${time(at)},${TOWNS[at]},1.5`)}`)).key).toEqual([
      'town',
    ]);
    const doses = rows(6, (at) => `2024-03-0${1 + (at >> 1)},${at % 2 ? 'first' : 'booster'},${at}`);
    expect((await draft(`day,dose_status,n / ${doses}`)).key).toEqual(['day', 'dose_status']);
  });
});

describe('the chart', () => {
  test.each([
    ['zip', (at) => 10_115 + at],
    ['council_district', (at) => 3 + at],
    ['case_number', (at) => 7700 + at],
    ['opened', (at) => 1950 + 7 * at],
    ['lat', (at) => 52.1 + at],
    ['Census2019', (at) => 52_000 + at * at],
  ])('is not of %s', async (name, value) => {
    const made = await draft(`town,${name},visits / ${rows(6, (at) => `${TOWNS[at]},${value(at)},${30 + at}`)}`);
    expect(made.panel.y).toBe('visits');
  });

  test.each(['number_of_beds', 'deaths_covid', 'cases_last_week', 'long_term_sick'])('may be of %s', async (name) => {
    expect((await draft(`town,${name} / ${rows(6, (at) => `${TOWNS[at]},${30 + at}`)}`)).panel.y).toBe(name);
  });

  test('takes a decimal year for the time, with a header or without', async () => {
    const year = (at) => (1990 + (at + 0.5) / 12).toFixed(3);
    expect((await draft(rows(12, (at) => `1990;${at + 1};${year(at)};${at}.5`))).panel.y).toBe('column_4');
    const { panel, drawn } = await draft(`t,level / ${rows(12, (at) => `${year(at)},${at}.5`)}`);
    expect(panel).toMatchObject({ type: 'lines', y: 'level' });
    expect(drawn).toContainEqual({ date: '1990-01-16', level: '0.5' });
  });

  test('counts rows only where there is no measure', async () => {
    const events = (last) => rows(9, (at) => `q${at},${time(at)},${last(at)}`);
    expect((await draft(`id,time,size / ${events((at) => `${at}.5`)}`)).panel.y).toBe('mean_size');
    expect((await draft(`id,time,zip / ${events((at) => 10_115 + (at % 2))}`)).panel.y).toBe('row_count');
    expect((await draft('kind,size / a,1.5 / a,1.5 / a,4.5 / b,1.5 / b,1.5')).drawn).toEqual([
      { place: '1', label: 'a', mean_size: '2.5' },
      { place: '2', label: 'b', mean_size: '1.5' },
    ]);
  });

  test('labels bars by name and not by code', async () => {
    expect((await draft('Area Code,Area,Rent / E1,Ash,477 / E2,Bay,303 / E3,Cove,400')).bars).toEqual([
      'Ash',
      'Cove',
      'Bay',
    ]);
  });

  const parts = 'Ash,4017 / Bay,3203 / Cove,2111 / Dale,1009';
  test.each([
    ['by its name', `${parts} / All areas,99999`],
    ['as the world', `World,99999 / ${parts}`],
    ['as a country among its regions, though it is a mean', `England,2500 / ${parts}`],
    ['by its sum', `Ash,4017 / Bay,3203 / Wessex,10340 / Cove,2111 / Dale,1009`],
    ['by a sum that was rounded', `Wessex,10345 / ${parts}`],
    [
      'by the sums of the rows below',
      'Wessex,10340 / Upper,7220 / Ash,4017 / Bay,3203 / Lower,3120 / Cove,2111 / Dale,1009',
    ],
    ['by the sums of the rows above', 'Ash,4017 / Bay,3203 / Upper,7220 / Cove,2111 / Dale,1009 / Lower,3120'],
    ['as a block of larger areas', `Wessex,10340 / Upper,6128 / Lower,4212 / ${parts}`],
  ])('leaves out a total that is known %s', async (_, text) => {
    const { bars, panel } = await draft(`area,people / ${text}`);
    expect(bars).toEqual(['Ash', 'Bay', 'Cove', 'Dale']);
    expect(panel.description).toMatch(/^Without totals: \w/);
  });

  test('leaves out groups of countries, and the total of each dimension', async () => {
    const countries = 'China,9 / High income,8 / India,7 / Europe,6 / South Africa,5 / Peru,4 / Chad,3';
    expect((await draft(`country,rate / ${countries}`)).bars).toEqual([
      'China',
      'India',
      'South Africa',
      'Peru',
      'Chad',
    ]);
    const bySex = 'Ash,Total,9 / Ash,F,5 / Ash,M,4 / Bay,Total,3 / Bay,F,2 / Bay,M,1';
    expect((await draft(`area,sex,n / ${bySex}`)).bars).toEqual(['Ash, F', 'Ash, M', 'Bay, F', 'Bay, M']);
  });

  test.each([
    'state,n / Georgia,90 / Ohio,50 / Texas,30 / Utah,20 / Puerto Rico,5',
    'area,n / England,90 / Scotland,50 / Wales,30 / Northern Ireland,20',
    'firm,n / Total Energies,90 / All Saints,50 / Acme,30 / Bolt,20',
    'area,n / Ash,6 / Bay,3 / Cove,2 / Dale,1',
    'meat,n / Beef,90 / Turkey,50 / Pork,30 / Lamb,20',
  ])('ranks every row of %s', async (text) => {
    expect((await draft(text)).bars).toHaveLength(text.split(' / ').length - 1);
  });

  test('of many series opens on their total', async () => {
    const series = rows(28, (at) => `2024-03-0${1 + (at % 2)},${at < 2 ? 'World' : `Area ${at >> 1}`},1.5`);
    expect((await draft(`day,area,n / ${series}`)).panel.variables).toEqual([{ column: 'area', default: 'World' }]);
  });
});
