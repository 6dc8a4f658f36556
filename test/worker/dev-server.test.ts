import { spawn } from 'node:child_process';
import {
  appendFileSync,
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import { PACKAGE_ROOT } from '../../core/util/version.ts';
import { outcomeOf } from '../../worker/runs.ts';
import { temporalBinary } from '../../worker/temporal-binary.ts';
import { eventually, newProject } from '../support/cli.ts';
import { scratchFile } from '../support/scratch.ts';
import { clientOf, serverOf, serverProcesses } from '../support/temporal.ts';

/** The variables with which the command sees no /proc, as on macOS, or another host name. */
function system({ proc = true, hostname = '' }) {
  const preload = `
    const [fs, os] = [require('node:fs'), require('node:os')];
    for (const name of ${proc} ? [] : ['readFileSync', 'readlinkSync']) {
      const real = fs[name];
      fs[name] = (path, ...rest) => real(String(path).startsWith('/proc/') ? '/no' + path : path, ...rest);
    }
    if ('${hostname}') os.hostname = () => '${hostname}';
    require('node:module').syncBuiltinESMExports();`;
  return { NODE_OPTIONS: `--require ${scratchFile('system.cjs', preload)}` };
}

const fileOf = (project, name) => join(project.home, 'temporal', name);

async function startWorker(project) {
  const worker = project.start('worker');
  await worker.printed(/Worker ready/);
  return worker;
}

test('schedules outlive an empty, damaged or missing server.json', async () => {
  const project = newProject();
  await project.run('schedules', 'register');
  for (const content of ['', '{}', undefined]) {
    if (content === undefined) rmSync(fileOf(project, 'server.json'));
    else writeFileSync(fileOf(project, 'server.json'), content);
    expect(await project.json('schedules')).toContainEqual(expect.objectContaining({ pipeline: 'covid' }));
  }
});

test('a damaged database is reported and kept', async () => {
  const project = newProject();
  mkdirSync(fileOf(project, ''), { recursive: true });
  writeFileSync(fileOf(project, 'temporal.db'), 'not a database, but precious');
  writeFileSync(fileOf(project, 'server.json'), '');
  expect(await project.attempt('schedules')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('temporal.db is damaged, restore it'),
  });
  expect(readFileSync(fileOf(project, 'temporal.db'), 'utf8')).toBe('not a database, but precious');
});

/** A project whose `temporal` refuses one flag as an older release does, and is otherwise the real one. */
async function projectWithoutFlag(flag) {
  const real = await temporalBinary({ offline: true, env: process.env, say() {} });
  const script = `#!/bin/sh
    case "$*" in *${flag}*) echo 'Error: unknown flag: ${flag}' >&2; exit 1;; esac
    exec '${real}' "$@"`;
  const program = scratchFile('temporal', script);
  chmodSync(program, 0o755);
  return newProject({ PATH: `${dirname(program)}:${process.env.PATH}` });
}

test('a Temporal on the PATH whose UI has no news to turn off is started without that flag', async () => {
  const project = await projectWithoutFlag('--ui-disable-news-fetch');
  await project.run('schedules', 'register');
  expect(await project.json('schedules')).toContainEqual(expect.objectContaining({ pipeline: 'covid' }));
});

test('a Temporal that lacks a flag that is needed is named as the cause, and the database is not', async () => {
  const project = await projectWithoutFlag('--sqlite-pragma');
  const { code, stderr } = await project.attempt('schedules');
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/temporal does not know the flag --sqlite-pragma. Upgrade/),
  ]);
  expect(stderr).not.toContain('damaged');
});

test('the database of an interrupted first start is renamed, and a new one is made', async () => {
  const project = newProject();
  mkdirSync(fileOf(project, ''), { recursive: true });
  writeFileSync(fileOf(project, 'creating'), '');
  writeFileSync(fileOf(project, 'temporal.db'), 'half');
  await project.run('schedules', 'register');
  const kept = readdirSync(fileOf(project, '')).filter((name) => name.startsWith('unfinished-'));
  expect(kept.map((name) => readFileSync(fileOf(project, name), 'utf8'))).toEqual(['half']);
  expect(existsSync(fileOf(project, 'creating'))).toBe(false);
});

test('without /proc, a process that has taken over the pid of a dead server is left alone', async () => {
  const project = newProject(system({ proc: false }));
  await project.run('schedules');
  const bystander = spawn('sleep', ['300'], { detached: true, stdio: 'ignore' });
  try {
    const old = serverOf(project.home);
    expect(old.process.started).toBeUndefined();
    for (const name of ['server.json', 'heartbeat.json'])
      writeFileSync(fileOf(project, name), JSON.stringify({ ...old, process: { ...old.process, pid: bystander.pid } }));
    const { code } = await project.attempt('schedules');
    expect({ code, killedBy: bystander.signalCode }).toEqual({ code: 0, killedBy: null });
    expect(serverProcesses(project.home)).toEqual([]);
  } finally {
    bystander.kill();
  }
});

test.each([true, false])('a running server is joined after the host is renamed (/proc: %s)', async (proc) => {
  const project = newProject(system({ proc }));
  const worker = await startWorker(project);
  const server = serverOf(project.home);
  Object.assign(project.env, system({ proc, hostname: 'renamed' }));
  await project.run('schedules');
  expect(serverOf(project.home)).toEqual(server);

  writeFileSync(fileOf(project, 'server.json'), '');
  await project.run('schedules');
  expect(serverOf(project.home)).toEqual(server);
  await worker.stop();
  expect(serverProcesses(project.home)).toEqual([]);
});

test('a server in another container is not started twice, but is replaced once it has gone', async () => {
  const project = newProject();
  await project.run('schedules');
  const old = serverOf(project.home);
  const elsewhere = JSON.stringify({ ...old, process: { ...old.process, host: 'other-container' } });
  writeFileSync(fileOf(project, 'server.json'), elsewhere);
  const beat = () => writeFileSync(fileOf(project, 'heartbeat.json'), elsewhere, { flag: 'r+' });
  writeFileSync(fileOf(project, 'heartbeat.json'), elsewhere);
  const beating = setInterval(beat, 200);
  expect(await project.attempt('schedules').finally(() => clearInterval(beating))).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('A Temporal server on other-container is using'),
  });
  await project.run('schedules');
});

test('a command waits for its own server, however slow the machine makes it', async () => {
  const project = newProject();
  const worker = await startWorker(project);
  const { pid } = serverOf(project.home).process;
  process.kill(pid, 'SIGSTOP');
  const command = project.start('schedules');
  try {
    await eventually(() => existsSync(fileOf(project, `users/${command.child.pid}`)));
    // Longer than one attempt to connect.
    await sleep(14_000);
  } finally {
    process.kill(pid, 'SIGCONT');
  }
  expect(await command.ended).toMatchObject({ code: 0 });
  await worker.stop();
});

test("the server's log is rotated when it is full", async () => {
  const project = newProject();
  const worker = await startWorker(project);
  appendFileSync(fileOf(project, 'server.log'), `${'error\n'.repeat(2 ** 21)}the last line\n`);
  await eventually(() => statSync(fileOf(project, 'server.log')).size < 10_000);
  expect(readFileSync(fileOf(project, 'server.log.1'), 'utf8')).toContain('the last line');
  await project.run('schedules');
  await worker.stop();
});

test('a database that Temporal 1.5.1 made is upgraded once, with its schedules and runs, and the old file is kept', async () => {
  const project = newProject();
  const old = gunzipSync(readFileSync(join(PACKAGE_ROOT, 'test/worker/temporal-1.5.1.db.gz')));
  mkdirSync(fileOf(project, ''), { recursive: true });
  writeFileSync(fileOf(project, 'temporal.db'), old);
  const worker = await startWorker(project);
  expect(worker.output.stderr).toContain('was made by an older Temporal, and has been upgraded');
  // The schedule had started this run, and no worker had taken it. Offline, it fails at its download.
  const client = await clientOf(project.home);
  const { value: run } = await client.workflow
    .list({ query: "WorkflowType = 'runPipeline'" })
    [Symbol.asyncIterator]()
    .next();
  expect(await outcomeOf(client.workflow.getHandle(run.workflowId))).toMatchObject({
    pipeline: 'covid',
    state: 'failed',
  });
  await worker.stop();

  expect(await project.json('schedules')).toContainEqual(
    expect.objectContaining({ pipeline: 'covid', state: 'paused' }),
  );
  const kept = readdirSync(fileOf(project, '')).filter((name) => name.startsWith('before-'));
  expect(kept.map((name) => readFileSync(fileOf(project, name)).equals(old))).toEqual([true]);
});
