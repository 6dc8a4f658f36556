import { openPage, soon, tableRows } from '../support/browser.ts';
import { expectedResults, flightsFile, madeUpFlights } from '../support/flights.ts';
import { newRuntime } from '../support/runtime.ts';
import { serveWeb } from '../support/web.ts';

const all = madeUpFlights(1500);
const wanted = expectedResults(all);
let url;

const optionFor = (page, code) =>
  page
    .locator('option', { hasText: `${code} · ` })
    .first()
    .textContent();
const codeOf = (label) => label.split(' · ')[0];

beforeAll(async () => {
  const runtime = await newRuntime();
  await runtime.run({ pipeline: 'flights', from: { flights: flightsFile(all) } });
  url = `${(await serveWeb(runtime)).url}/pipelines/flights`;
});

test('the rankings name their weekdays, with the flights behind each mean', async () => {
  const page = await openPage(`${url}?best-days-to-fly.view=table`);
  expect((await tableRows(page, 'Best days to fly')).map(([day, , flights]) => [day, Number(flights)])).toEqual(
    wanted['weekday-delays'].map(({ weekday, flights }) => [
      // 2024 began on a Monday.
      new Date(2024, 0, weekday).toLocaleDateString('en', { weekday: 'long' }),
      flights,
    ]),
  );
});

test.each(['airports', 'trips'])('the page of %s says when its day has no version', async (tab) => {
  const page = await openPage(`${url}/${tab}?_asOf=2001-01-01`, { expectedErrors: /status of 404/ });
  expect(await page.getByRole('alert').textContent()).toContain('2001-01-01');
});

test('the filter finds a trip by the city that its row shows', async () => {
  const page = await openPage(`${url}/trips?origin=BOS&two-leg-trips.search=chicago&_asOf=2999-01-01`);
  const rows = await tableRows(page, 'Two-leg trips');
  expect(rows.filter((row) => !row.includes('ORD · Chicago'))).toEqual([]);
  expect(rows.length).toBeGreaterThan(0);
});

test('airports and carriers have their names', async () => {
  const page = await openPage(`${url}?busiest-airports.view=table&most-punctual-carriers.view=table`);
  await soon(async () => expect((await tableRows(page, 'Busiest airports'))[0][0]).toBe('ATL · Atlanta'));
  await soon(async () => expect((await tableRows(page, 'Most punctual carriers')).flat()).toContain('AA · American'));
});

test('choosing a route shows its carriers in rank order', async () => {
  const page = await openPage(`${url}/airports?best-carriers-on-the-route.view=table`);
  await page.getByLabel('Origin', { exact: true }).selectOption(await optionFor(page, 'BOS'));
  await page.getByLabel('Destination', { exact: true }).selectOption(await optionFor(page, 'ORD'));
  const carriers = wanted['route-carriers'].filter((row) => row.origin === 'BOS' && row.destination === 'ORD');
  await soon(async () =>
    expect((await tableRows(page, 'Best carriers on the route')).map(([carrier]) => codeOf(carrier))).toEqual(
      carriers.map(({ carrier }) => carrier),
    ),
  );
});

test("the trip finder finds a trip across the year's end", async () => {
  const trip = wanted['two-leg-trips'].find(({ date }) => date === '2007-12-31');
  const page = await openPage(`${url}/trips`);
  for (const [label, airport] of [
    ['From', trip.origin],
    ['Via', trip.via],
    ['To', trip.destination],
  ])
    await page.getByLabel(label, { exact: true }).selectOption(await optionFor(page, airport));
  await page.getByLabel('Date', { exact: true }).fill(trip.date);
  await soon(async () =>
    expect((await tableRows(page, 'Two-leg trips')).map((row) => row.map(codeOf))).toEqual([
      [
        trip.date,
        trip.origin,
        trip.first_flight,
        trip.via,
        trip.second_flight,
        trip.destination,
        `${trip.total_delay}`,
      ],
    ]),
  );
});
