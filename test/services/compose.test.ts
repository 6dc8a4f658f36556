import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { composeServices, PROFILES, SECRETS } from '../support/compose.ts';

const PINNED = /:\d+\.\d+[\w.-]*$/;

let services;

beforeAll(() => {
  services = composeServices();
});

test('it has the whole stack, and a profile for each further server', () => {
  const always = services.filter(({ profiles }) => !profiles).map(({ name }) => name);
  expect(always).toEqual(
    expect.arrayContaining(['worker', 'web', 'temporal', 'temporal-ui', 'namenode', 'hbase', 'influxdb', 'grafana']),
  );
  expect(always.filter((name) => name.startsWith('datanode'))).toHaveLength(3);
  expect(new Set(services.flatMap(({ profiles = [] }) => profiles))).toEqual(new Set(PROFILES));
});

test('every image is pinned, also those that a Dockerfile starts from', () => {
  const bases = (folder) => readFileSync(join(folder, 'Dockerfile'), 'utf8').match(/(?<=^FROM )\S+/gm);
  const images = services.flatMap(({ image, build }) => image ?? bases(build.context));
  expect(images.filter((image) => !PINNED.test(image))).toEqual([]);
});

test('every server has a health check, and is waited for by it', () => {
  const servers = services.filter(({ restart }) => restart === 'unless-stopped');
  expect(servers.filter(({ healthcheck }) => !healthcheck?.test).map(({ name }) => name)).toEqual([]);
  for (const [name, { condition }] of services.flatMap(({ depends_on = {} }) => Object.entries<any>(depends_on))) {
    const isServer = servers.some((server) => server.name === name);
    expect([name, condition]).toEqual([name, isServer ? 'service_healthy' : 'service_completed_successfully']);
  }
});

test('every port is on loopback, and is published once', () => {
  // Compose 1 prints a port as text, and later versions as an object.
  const published = services
    .flatMap(({ ports = [] }) => ports)
    .map((port) => (typeof port === 'string' ? port.split(':', 2).join(':') : `${port.host_ip}:${port.published}`));
  expect(published).toContain('127.0.0.1:4100');
  expect(published.filter((address) => !address.startsWith('127.0.0.1:'))).toEqual([]);
  expect(new Set(published).size).toBe(published.length);
});

test('it does not start without its secrets', () => {
  expect(() => composeServices({ ...SECRETS, INFLUX_PASSWORD: '' })).toThrow('set it in .env');
});

test("the lake's URL arrives whole", () => {
  const { environment } = services.find(({ name }) => name === 'worker');
  expect(environment.MILLRACE_LAKE).toBe(
    'webhdfs://namenode:9870/millrace?replication=2&user=hadoop&rpc=namenode:9000',
  );
});
