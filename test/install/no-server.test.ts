import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { parse } from 'yaml';
import { findOnPath } from '../../core/util/machine.ts';
import { newProject } from '../support/cli.ts';
import { servePublisher } from '../support/publisher.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';
import { SERVICES_TIMEOUT, useServices } from '../support/services.ts';

// With line feeds, which a careless git would convert.
const LEVELS = 'date,level\n2024-01-01,1.5\n2024-01-02,2.5\n';
const REVISED = LEVELS.replace('2.5', '3.5');
const TOKEN = 'made-up-token';

const ignored = scratchFile('ignore', '*.parquet\nresults/\n');
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(npm_|AWS_|NODE_OPTIONS$)/.test(name))),
  AWS_EC2_METADATA_DISABLED: 'true',
  npm_config_prefer_offline: 'true',
  GIT_CONFIG_GLOBAL: scratchFile('gitconfig', `[core]\nautocrlf = true\nsafecrlf = false\nexcludesFile = ${ignored}\n`),
};
const shell = async (script, cwd, more = {}) =>
  (await promisify(execFile)('bash', ['-ec', script], { cwd, env: { ...env, ...more } })).stdout;
const COMMIT = 'git add --all && git -c user.name=test -c user.email=test@localhost commit --quiet --message test';

let publisher, project, levels, installed;

beforeAll(async () => {
  levels = LEVELS;
  publisher = await servePublisher({
    levels: ({ headers }, response) =>
      headers.authorization === `Bearer ${TOKEN}` ? response.end(levels) : response.writeHead(401).end(),
  });
  const parent = newProject({ LEVELS_TOKEN: TOKEN });
  const from = ['--from', publisher.url('levels'), '--auth', 'bearer:LEVELS_TOKEN'];
  const { stdout } = await parent.run('init', 'river', ...from, '--github-actions');
  expect(stdout).toMatch(/secrets: LEVELS_TOKEN\.\n.*has not been run on GitHub/);
  project = newProject({}, { folder: join(parent.folder, 'river') });
  // As on GitHub, the copy of Millrace that made the project is out of reach.
  const manifest = join(project.folder, 'package.json');
  writeFileSync(manifest, readFileSync(manifest, 'utf8').replace(/file:[^"]+/, 'file:../elsewhere/millrace'));
});

async function pushed() {
  const remote = scratchFolder();
  await shell('git init --quiet --bare --initial-branch main', remote);
  await shell(`rm -rf .git; git init --quiet -b main; ${COMMIT}; git push --quiet ${remote} main`, project.folder);
  return remote;
}

/** Runs the workflow's shell steps in a new clone. It gives the steps that failed, and the files that were pushed. */
async function runWorkflow(remote, { secrets = {}, runner = {}, meanwhile = async () => {} } = {}) {
  const clone = scratchFolder();
  await shell(`git clone --quiet --depth 1 file://${remote} .`, clone);
  const before = (await shell('git rev-parse main', remote)).trim();
  await meanwhile();
  const workflow = parse(readFileSync(join(clone, '.github/workflows/millrace.yml'), 'utf8'));
  const failed = [];
  for (const step of workflow.jobs.run.steps.filter(({ run }) => run)) {
    if (failed.length && step.if !== '${{ !cancelled() }}') continue;
    // To install once is enough, and takes long.
    if (step.name === 'Install' && installed) {
      renameSync(installed, join(clone, 'node_modules'));
      continue;
    }
    const given = Object.entries<string>(step.env ?? {}).map(([name, value]) => [
      name,
      { LEVELS_TOKEN: TOKEN, ...secrets }[/^\$\{\{ secrets\.(\w+) }}$/.exec(value)[1]],
    ]);
    await shell(step.run, clone, { ...runner, ...workflow.env, ...Object.fromEntries(given) }).catch((error) =>
      failed.push(`${step.name}: ${error.stderr}`),
    );
  }
  installed = join(clone, 'node_modules');
  const changed = (await shell(`git diff --name-only ${before} main`, remote)).split('\n').filter(Boolean);
  return { failed, changed, results: changed.filter((path) => path.startsWith('results/')) };
}

(findOnPath('actionlint') ? test : test.skip)('actionlint finds no fault in the workflow', async () => {
  expect(await shell('actionlint .github/workflows/millrace.yml 2>&1 || echo refused', project.folder)).toBe('');
});

test(
  'the workflow keeps the lake in the repository, on a new machine each day',
  async () => {
    const remote = await pushed();
    const first = await runWorkflow(remote);
    expect(first).toMatchObject({
      failed: [],
      results: expect.arrayContaining(['results/datapackage.json', 'results/river-rows.csv']),
    });
    expect(first.changed.filter((path) => !/^(results\/\w|lake\/(?!leases|work|_))/.test(path))).toEqual([]);

    const unchanged = await runWorkflow(remote);
    expect(unchanged.failed).toEqual([]);
    expect(unchanged.changed.filter((path) => !path.startsWith('lake/runs/'))).toEqual([]);

    levels = REVISED;
    const colleague = scratchFolder();
    const meanwhile = async () =>
      void (await shell(
        `git clone --quiet ${remote} .; echo hello > notes.txt; ${COMMIT}; git push --quiet`,
        colleague,
      ));
    expect(await runWorkflow(remote, { meanwhile })).toMatchObject({ failed: [], results: first.results });
    expect(await shell('git show main:results/river-rows.csv', remote)).toBe(REVISED);

    levels = 'some,thing\nelse,entirely\n';
    expect(await runWorkflow(remote)).toMatchObject({
      failed: [expect.stringMatching(/^Run: /)],
      changed: expect.arrayContaining([expect.stringMatching(/^lake\/raw\//)]),
      results: [],
    });

    await shell('git pull --quiet', colleague);
    const reader = newProject({}, { folder: colleague });
    expect(await reader.json('snapshots', 'river', '--lake', 'lake')).toHaveLength(3);
    expect((await reader.run('diff', 'river', '--lake', 'lake')).stdout).toMatch(/2024-01-02 +level +2.5 +3.5/);
    expect(await shell(`git log -p --text main | grep -c ${TOKEN} || true`, remote)).toBe('0\n');
  },
  SERVICES_TIMEOUT,
);

test(
  'with the lake in a bucket, it commits only results that changed',
  async () => {
    const { MILLRACE_LAKE, AWS_ENDPOINT_URL_S3, ...secrets } = await useServices('s3');
    const lake = `${MILLRACE_LAKE}/${randomUUID()}`;
    writeFileSync(join(project.folder, 'millrace.config.json'), JSON.stringify({ pipelines: ['./pipeline.ts'], lake }));
    expect((await project.run('init', '.', '--github-actions')).stderr).toContain('was left as it is');
    rmSync(join(project.folder, '.github'), { recursive: true });
    await project.run('init', '.', '--github-actions');

    const remote = await pushed();
    const day = () => runWorkflow(remote, { secrets, runner: { AWS_ENDPOINT_URL_S3 } });
    levels = LEVELS;
    const first = await day();
    expect(first).toMatchObject({ failed: [], changed: first.results });
    expect(await day()).toMatchObject({ failed: [], changed: [] });
    levels = REVISED;
    expect(await day()).toEqual(first);
    expect(await shell('git show main:results/river-rows.csv', remote)).toBe(REVISED);
    expect(existsSync(join(installed, '../lake'))).toBe(false);
    Object.assign(project.env, secrets, { AWS_ENDPOINT_URL_S3 });
    expect(await project.json('snapshots', 'river')).toHaveLength(2);
  },
  SERVICES_TIMEOUT,
);
