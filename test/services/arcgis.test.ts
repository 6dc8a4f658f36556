// Koop is Esri's own open implementation of a FeatureServer. It listens only where it is told to.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cachedPackage } from '../support/cached-package.ts';
import { newDownloader } from '../support/download.ts';
import { initFrom, readings } from '../support/portals.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';

const ROWS = readings(2300);
const SERVER = `
const Koop = require(process.argv[1]);
const features = require(process.argv[2]).map(({ station, day, level }, at) => ({
  type: 'Feature',
  geometry: { type: 'Point', coordinates: [10 + station / 1000, 59.5] },
  properties: { OBJECTID: at + 1, station, day: day + 'T00:00:00.000Z', level },
}));
class Model {
  async getData() {
    return { type: 'FeatureCollection', features, metadata: { name: 'Gauges', idField: 'OBJECTID', maxRecordCount: 1000 } };
  }
}
const koop = new Koop({ logLevel: 'error' });
koop.register({ type: 'provider', name: 'river', version: '1.0.0', disableIdParam: true, Model });
const server = koop.server.listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('disconnect', () => process.exit());`;

let koop;
let service: string;

beforeAll(async () => {
  const files = [cachedPackage('@koopjs/koop-core@10.4.19'), scratchFile('rows.json', JSON.stringify(ROWS))];
  koop = spawn(process.execPath, ['-e', SERVER, ...files], {
    cwd: scratchFolder(),
    env: { SUPPRESS_NO_CONFIG_WARNING: '1' },
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
  const [port] = await once(koop, 'message');
  service = `http://127.0.0.1:${port}/river/rest/services/FeatureServer`;
});

afterAll(() => void koop?.kill());

test.each(['', '/0', '/0/query?where=1%3D1&outFields=*&f=geojson'])('FeatureServer%s gives every row', async (end) => {
  const { source, types, rows, warnings } = await initFrom(service + end);
  expect(rows.map(({ level }) => Number(level)).sort((a, b) => a - b)).toEqual(ROWS.map(({ level }) => level));
  expect(rows.find(({ level }) => level === 10.25)).toMatchObject({
    station: '100',
    day: expect.stringMatching(/^2024-01-02/),
    longitude: 10.1,
  });
  expect(types).toMatchObject({ station: 'text', level: 'number' });
  expect(source.key).toEqual(expect.arrayContaining(['station', 'day']));
  expect(warnings).toEqual([]);
});

test("a query's own filter is kept", async () => {
  const { rows } = await initFrom(`${service}/0/query?where=level>1100&resultRecordCount=5&f=html`);
  expect(rows).toHaveLength(1200);
});

test.each(['json', 'geojson'])('a source with no pages is warned of a part in %s', async (format) => {
  const { warnings } = await newDownloader()(`${service}/0/query?where=1%3D1&resultRecordCount=1000&f=${format}`);
  expect(warnings).toEqual([expect.stringContaining('"param":"resultOffset"')]);
});
