// No Docker engine is needed: the Dockerfile's steps run in a folder, and Compose's commands run from that folder as
// separate processes, with their own variables. Only the servers' addresses and the ports are replaced.
import { existsSync, readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { tryPort } from '../../core/util/machine.ts';
import { PACKAGE_ROOT } from '../../core/util/version.ts';
import { newProject } from '../support/cli.ts';
import { composeServices, SECRETS } from '../support/compose.ts';
import { serveCovid } from '../support/covid.ts';
import { buildImage } from '../support/image.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';
import { SERVICES_TIMEOUT, useServices } from '../support/services.ts';
import { uniqueName } from '../support/stores.ts';
import { expectSubmissionToTakeEffect } from '../support/submission.ts';
import { serverOf } from '../support/temporal.ts';

const TOKEN = crypto.randomUUID();
const database = uniqueName('compose');
const volumes = {};
let image, servers, services, localize, publisher, webPort;

beforeAll(async () => {
  image = buildImage();
  servers = await useServices('hdfs', 'hbase', 'influxdb');
  services = composeServices({ ...SECRETS, INFLUX_PASSWORD: servers.INFLUX_PASSWORD, MILLRACE_WEB_TOKEN: TOKEN });
  publisher = await serveCovid();
  // Another home's server stands in for the Temporal container.
  const temporal = newProject();
  await temporal.start('worker').printed(/Worker ready/);
  webPort = await tryPort(0);
  const [lake, influx] = [new URL(servers.MILLRACE_LAKE), new URL(servers.INFLUX_URL).host];
  const replacements = {
    'temporal:7233': serverOf(temporal.home).address,
    'namenode:9870/millrace': `${lake.host}/tests/${database}`,
    'user=hadoop': `user=${userInfo().username}`,
    'replication=2': 'replication=1',
    'hbase:8080': new URL(servers.MILLRACE_STORES.split(',')[0]).host,
    'influxdb:8086/millrace': `${influx}/${database}`,
    'influxdb:8086': influx,
    '0.0.0.0': '127.0.0.1',
    4100: webPort,
    9464: await tryPort(0),
  };
  const pattern = new RegExp(`\\b(${Object.keys(replacements).join('|')})\\b`, 'g');
  localize = (text) => text.replace(pattern, (found) => replacements[found]);
}, SERVICES_TIMEOUT);

/** Starts one of a service's commands, in the home that its volume gives it. */
function startIn(name, commandOf = (service) => service.command) {
  const service = services.find((each) => each.name === name);
  const [mount] = service.volumes;
  const home = (volumes[mount.source ?? mount.split(':')[0]] ??= scratchFolder());
  const env = {
    ...image.env,
    ...Object.fromEntries(Object.entries(service.environment).map(([variable, value]) => [variable, localize(value)])),
    MILLRACE_HOME: home,
    MILLRACE_TASK_QUEUE: database,
    MILLRACE_SOURCE_ITALY: publisher.url('italy'),
    MILLRACE_SOURCE_GLOBAL: publisher.url('global'),
  };
  return newProject(env, { program: commandOf(service).map(localize), folder: home }).start();
}

test("the image's `init` makes a project that runs", async () => {
  const program = ['millrace'];
  const project = newProject({ ...image.env, MILLRACE_HOME: scratchFolder() }, { program });
  await project.run('init', 'rain', '--from', scratchFile('rain.csv', 'date,mm\n2024-01-01,3\n2024-01-02,4\n'));
  const folder = join(project.folder, 'rain');
  expect(existsSync(join(folder, 'pipeline.ts'))).toBe(true);
  await newProject(project.env, { program, folder }).run('run', 'rain', '--direct');
});

test("`docker compose up` ends with data for Grafana, and the web app's submissions take effect", async () => {
  const commands = [];
  for (const name of ['worker', 'web']) {
    commands.push(startIn(name));
    await commands.at(-1).printed(/Worker ready|Web app/);
    expect(await startIn(name, ({ healthcheck }) => healthcheck.test.slice(1)).ended).toMatchObject({ code: 0 });
  }
  expect(await startIn('first-run').ended).toMatchObject({ code: 0, stdout: expect.stringMatching(/covid .* active/) });
  await commands[0].printed(/"Run ended".*"succeeded"/);

  // The first panel of Grafana's home dashboard, asked with Grafana's own variables.
  const grafana = services.find(({ name }) => name === 'grafana').environment;
  const file = grafana.GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH.replace('/var/lib', PACKAGE_ROOT);
  const { query } = JSON.parse(readFileSync(file, 'utf8')).panels[0].targets[0];
  const influx = (q) =>
    fetch(`${localize(grafana.INFLUX_URL)}/query`, {
      method: 'POST',
      headers: { authorization: `Basic ${btoa(`${grafana.INFLUX_USERNAME}:${grafana.INFLUX_PASSWORD}`)}` },
      body: new URLSearchParams({ db: database, q }),
    });
  const { results } = await (await influx(query.replace('$timeFilter', 'time > 0'))).json();
  expect(results[0].series[0].values).toHaveLength(6);

  await expectSubmissionToTakeEffect(`http://127.0.0.1:${webPort}`, { authorization: `Bearer ${TOKEN}` });
  await Promise.all(commands.map((command) => command.stop()));
  await influx(`DROP DATABASE "${database}"`);
}, 420_000);
