import { exec, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { PACKAGE_ROOT } from '../../core/util/version.ts';
import { eventually } from '../support/cli.ts';
import { serveCovid } from '../support/covid.ts';
import { scratchFolder } from '../support/scratch.ts';
import { serverProcesses } from '../support/temporal.ts';

const INSTALL_TIMEOUT = 15 * 60_000;
// As in a user's shell: nothing that the enclosing `npm run` has set.
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(npm_|NODE_OPTIONS$)/.test(name)));
// The first folder is relative, and so finds the command of whichever installation or project it is run in.
env.PATH = ['node_modules/.bin', ...env.PATH!.split(':').filter((folder) => !folder.includes('node_modules'))].join(
  ':',
);
const shell = async (script, cwd) => (await promisify(exec)(`set -e\n${script}`, { cwd, env })).stdout;

async function installedFrom(origin) {
  const folder = scratchFolder();
  await shell(`echo '{}' > package.json\nnpm install --prefer-offline --no-audit --no-fund '${origin}'`, folder);
  return folder;
}

/** Runs `millrace up` until `look` has seen enough, and then presses Ctrl-C. */
async function whileUp(cwd, flags, look) {
  const child = spawn('millrace', ['up', '--port', '0', ...flags], { cwd, env, detached: true });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const ended = new Promise((resolve) => child.on('close', resolve));
  try {
    const [, url] = await eventually(
      () =>
        /Millrace is up[^]*Web app +(\S+)/.exec(output) ??
        (child.exitCode !== null && Promise.reject(new Error(output))),
    );
    await look((path) => fetch(new URL(path, url)));
  } finally {
    if (child.exitCode === null) process.kill(-child.pid!, 'SIGINT');
    await ended;
  }
  expect(serverProcesses(join(cwd, '.millrace'))).toEqual([]);
}

async function expectCovidToWork(folder) {
  const { flags } = await serveCovid();
  await whileUp(folder, flags, async (get) => {
    await eventually(async () => (await (await get('/api/results/italy-weekly')).json()).length === 6);
    const script = /src="([^"]+)"/.exec(await (await get('/')).text())![1];
    expect((await get(script)).headers.get('content-type')).toContain('javascript');
  });
  expect(await shell(`millrace run covid --top 5 ${flags.join(' ')}`, folder)).toMatch(/trend-clusters +10 rows/);
}

describe('from npm pack', () => {
  let folder;

  beforeAll(async () => {
    const packed = scratchFolder();
    // The build is in use by other tests, so it is packed as it stands.
    const name = (await shell(`npm pack --silent --ignore-scripts --pack-destination '${packed}'`, PACKAGE_ROOT))
      .trim()
      .split('\n')
      .at(-1)!;
    folder = await installedFrom(join(packed, name));
  }, INSTALL_TIMEOUT);

  test('up and run covid work', () => expectCovidToWork(folder));

  test(
    'the tutorial works as it is written',
    async () => {
      const tutorial = readFileSync(join(PACKAGE_ROOT, 'docs/your-own-pipeline.md'), 'utf8');
      const blocks = (language) =>
        [...tutorial.matchAll(new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, 'gm'))].map((match) => match[1]);
      const publisher = spawn('node', ['node_modules/millrace/docs/tutorial-publisher.mjs'], { cwd: folder, env });
      await once(publisher.stdout, 'data');
      const output = await shell(blocks('sh').join(''), folder).finally(() => publisher.kill());
      const project = join(folder, 'river');
      expect(readFileSync(join(project, 'pipeline.ts'), 'utf8')).toBe(blocks('ts')[0]);
      expect(output).toMatch(/Mill pond +2024-01-02 +level +[\d.]+ +9.99/);
      expect(output).toMatch(/river succeeded .* as of/);
      expect(readFileSync(join(project, 'permits/pipeline.ts'), 'utf8')).toContain(blocks('ts')[1]);
      expect(output).toMatch(/1120 +2024-04-29 +Riverside +6\n/);
      expect(output).toMatch(/Harbour +220 +800\nOld Town +260 +890\nRiverside +300 +980\n/);
      expect(JSON.parse(readFileSync(join(project, 'grafana/dashboards/river.json'), 'utf8')).panels).toContainEqual(
        expect.objectContaining({ title: 'Level' }),
      );

      await whileUp(project, [], async (get) => {
        expect(await (await get('/api/results/river-weekly?station=Mill%20pond')).json()).toHaveLength(12);
        await eventually(async () =>
          /river +0 6 \* \* \* UTC +active/.test(await shell('millrace schedules', project)),
        );
      });
      const tsc = join(PACKAGE_ROOT, 'node_modules/.bin/tsc');
      await shell(
        `'${tsc}' --noEmit --strict --skipLibCheck --module nodenext pipeline.ts permits/pipeline.ts rents/pipeline.ts`,
        project,
      );
    },
    INSTALL_TIMEOUT,
  );
});

test(
  'from a git URL, up and run covid work',
  async () => expectCovidToWork(await installedFrom(`git+file://${PACKAGE_ROOT}`)),
  INSTALL_TIMEOUT,
);
