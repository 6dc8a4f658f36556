import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { definitionOf } from '../../core/define/pipeline.ts';
import { deploymentOf, pollingWorkers } from '../../worker/deployment.ts';
import { temporalFailure } from '../../worker/failures.ts';
import { runningRuns, startRun } from '../../worker/runs.ts';
import {
  changeSchedule,
  cronExpressions,
  listSchedules,
  registerSchedules,
  updateSchedules,
} from '../../worker/schedules.ts';
import { serveQueue } from '../../worker/serve.ts';
import { openTemporal } from '../../worker/temporal.ts';
import { eventually } from '../support/cli.ts';
import { holdBack } from '../support/covid.ts';
import { editFile, newLiveProject } from '../support/live.ts';
import { MEANS, writeProject } from '../support/project.ts';
import { servePublisher } from '../support/publisher.ts';
import { newRuntime } from '../support/runtime.ts';
import { scratchFolder } from '../support/scratch.ts';

const DAY_SECONDS = 86_400;
const STREAMING = `export default {
  name: 'clock',
  sources: [],
  stream: {
    name: 'ticks',
    alwaysOn: true,
    tables: { counts: { columns: { n: 'integer' }, merge: 'SELECT sum(rows.n) AS n FROM rows' } },
    fold() {
      const counts = [];
      return { add: (values) => void counts.push({ n: values.length }), finish: () => ({ counts }) };
    },
  },
  results: [{
    name: 'total',
    inputs: ['counts'],
    sql: "SELECT 'all' AS id, sum(n) AS n FROM counts",
    columns: { id: 'text', n: 'integer' },
    key: ['id'],
  }],
};`;
let temporal, client;

beforeAll(async () => {
  temporal = await openTemporal((await newRuntime()).settings, { say: () => undefined });
  client = temporal.client;
});
afterAll(() => temporal.close());

const onQueue = (queue = crypto.randomUUID() as string) => ({
  TEMPORAL_ADDRESS: temporal.connection.address,
  MILLRACE_TASK_QUEUE: queue,
});

function deployment(pipeline, queue, extra = '') {
  const MILLRACE_CONFIG = writeProject(scratchFolder(), { names: { pipeline }, extra });
  return newRuntime({ env: { MILLRACE_CONFIG, ...onQueue(queue) } });
}

const describeSchedule = (id) => client.schedule.getHandle(id).describe();
const statesOf = async (runtime) => (await listSchedules(runtime, client)).map(({ state }) => state);

test('the embedded server keeps a history for two weeks', async () => {
  const { config } = await client.workflowService.describeNamespace({ namespace: 'default' });
  expect(Number(config.workflowExecutionRetentionTtl.seconds)).toBe(14 * DAY_SECONDS);
});

test('a call that Temporal refuses is described with its cause', async () => {
  const error = await client.workflow.count('no query').catch((thrown) => thrown);
  expect(temporalFailure(error)).toMatch(/^Temporal: Failed to count workflows: \w/);
  expect(temporalFailure(new Error('of the program', { cause: new Error('too') }))).toBeUndefined();
});

test('deployments on different task queues each have their own schedule, and their own runs of it', async () => {
  const [first, second] = [await deployment('both', 'millrace'), await deployment('both', "it's other")];
  await registerSchedules(first, client);
  expect(await statesOf(second)).toEqual([]);
  await registerSchedules(second, client);
  await changeSchedule(second, client, 'pause', 'both');
  expect([await statesOf(first), await statesOf(second)]).toEqual([['active'], ['paused']]);
  const ids = ['millrace-both', "millrace-both@it's other"];
  expect((await Promise.all(ids.map(describeSchedule))).map(({ action }) => action)).toMatchObject([
    { taskQueue: 'millrace', workflowId: 'both' },
    { taskQueue: "it's other", workflowId: "both@it's other" },
  ]);

  // A pipeline that has left the project takes its schedule with it, and no other deployment's.
  await changeSchedule(second, client, 'resume', 'both');
  const without = await deployment('renamed', "it's other");
  await eventually(async () => {
    await registerSchedules(without, client);
    return !(await statesOf(second)).length;
  });
  expect(await statesOf(first)).toEqual(['active']);
});

test("a released schedule on another queue is updated in place, and the default queue's goes beside it", async () => {
  await client.schedule.create({
    scheduleId: 'millrace-old',
    spec: { cronExpressions: ['0 6 * * *'] },
    action: {
      type: 'startWorkflow',
      workflowType: 'runPipeline',
      workflowId: 'old',
      taskQueue: 'released',
      args: [{ pipeline: 'old' }],
      memo: { when: 'daily at 06:00 UTC', definition: 'of the release', project: true },
    },
    policies: { overlap: 'SKIP', catchupWindow: '24 hours' },
    state: { paused: true },
  });
  const [owner, other] = [await deployment('old', 'released'), await deployment('old', 'millrace')];
  for (const runtime of [other, owner, other]) await registerSchedules(runtime, client);
  expect(await describeSchedule('millrace-old')).toMatchObject({
    action: { taskQueue: 'released' },
    policies: { catchupWindow: 366 * DAY_SECONDS * 1000 },
    state: { paused: true },
  });
  await expect(describeSchedule('millrace-old@released')).rejects.toMatchObject({ name: 'ScheduleNotFoundError' });
  expect((await describeSchedule('millrace-old@millrace')).action.taskQueue).toBe('millrace');
});

test('a cron with a day of the month and a weekday fires on either, and once when both match', async () => {
  await registerSchedules(await deployment('either', 'cron', "schedule: { cron: '0 6 1 * MON' }"), client);
  const { startTime } = await client.workflowService.listScheduleMatchingTimes({
    namespace: 'default',
    scheduleId: 'millrace-either@cron',
    startTime: { seconds: Date.parse('2038-02-20') / 1000 },
    endTime: { seconds: Date.parse('2038-04-03') / 1000 },
  });
  expect(startTime.map(({ seconds }) => new Date(seconds * 1000).toISOString().slice(5, 10)).join(' ')).toBe(
    '02-22 03-01 03-08 03-15 03-22 03-29 04-01',
  );
  for (const cron of ['0 6 * * 1', '0 6 1 * *', '0 6 */2 * 1', '0 6 ? * 1', '@every 1h', '0 6 1 * * # 1 2'])
    expect(cronExpressions(cron)).toEqual([cron]);
  expect(cronExpressions('TZ=UTC 30 0 6 1 * 1 2030')).toEqual(['TZ=UTC 30 0 6 * * 1 2030', 'TZ=UTC 30 0 6 1 * * 2030']);
});

test('a worker changes a schedule as far as an edit does, and keeps the locations of `up`', async () => {
  const { live, runtime, folder } = await newLiveProject({ env: onQueue('edited') });
  editFile(folder, 'pipeline.ts', 'panels:', "schedule: { cron: '0 9 * * *' }, panels:");
  await updateSchedules(runtime, await live.refresh(), client);
  expect(await statesOf(runtime)).toEqual([]);

  await registerSchedules(runtime, client, { levels: ['/given.csv'] });
  await updateSchedules(runtime, live.current, client);
  expect((await describeSchedule('millrace-river@edited')).action).toMatchObject({
    memo: { when: '0 9 * * * UTC' },
    args: [{ pipeline: 'river', from: { levels: ['/given.csv'] } }],
  });
});

describe('a worker whose files are edited', () => {
  const workers = [];
  afterEach(() => Promise.all(workers.splice(0).map((worker) => worker.stop())));

  async function serve(prepare?) {
    const project = await newLiveProject({ env: onQueue(), prepare });
    workers.push(await serveQueue(project.live, temporal, { warn: () => undefined }));
    return { ...project, queue: project.runtime.settings.temporal.taskQueue };
  }

  test('publishes a run under way by the new definition, lists it only for its own queue, and shows the edit', async () => {
    const publisher = await servePublisher({ levels: 'station,level\nnorth,1\nnorth,3\n' });
    const gate = holdBack(publisher, 'levels');
    const { live, runtime, folder, queue } = await serve();
    const handle = await startRun(client, queue, { pipeline: 'river', from: { levels: publisher.url('levels') } });
    await gate.asked;
    await eventually(async () => (await runningRuns(client, queue)).length);
    expect(await runningRuns(client, 'unused')).toEqual([]);

    editFile(folder, 'pipeline.ts', 'avg(', 'max(');
    gate.release();
    await handle.result();
    expect(await runtime.rows('river-means')).toEqual([{ station: 'north', mean: 3 }]);
    expect(definitionOf(live.current, 'river')).not.toBe(definitionOf(runtime, 'river'));
    const shown = async () => deploymentOf(runtime, (await pollingWorkers(runtime, temporal))[0]);
    await eventually(async () => (await shown()) === live.current.deployment);
    writeFileSync(join(folder, 'pipeline.ts'), '');
    await eventually(async () => (await shown()) === 'outdated');
  });

  test('starts a run under way again, which reads a source that the edit adds, and still reports its revision', async () => {
    const publisher = await servePublisher({ levels: 'station,level\nnorth,1\n' });
    const { runtime, folder, queue } = await serve((folder) =>
      editFile(folder, 'pipeline.ts', "url: './levels.csv'", `url: '${publisher.url('levels')}', key: ['station']`),
    );
    await runtime.run({ pipeline: 'river' });
    publisher.files.levels = 'station,level\nnorth,2\n';
    const gate = holdBack(publisher, 'levels');
    const handle = await startRun(client, queue, { pipeline: 'river' });
    await gate.asked;
    const added = "{ name: 'more', url: './levels.csv', columns: { station: 'text', level: 'integer' } }";
    editFile(folder, 'pipeline.ts', 'sources: [', `sources: [${added}, `);
    editFile(
      folder,
      'pipeline.ts',
      /inputs: [^]*"levels"/,
      "inputs: ['more'], sql: 'SELECT station, avg(level) AS mean FROM more",
    );
    gate.release();
    expect(await handle.result()).toMatchObject({
      sources: [
        { source: 'more', rows: 3 },
        { source: 'levels', rows: 1, revised: 1 },
      ],
      warnings: [expect.stringContaining('so the run started again')],
    });
    expect(await runtime.rows('river-means')).toEqual(MEANS);
  });

  test("interrupts a stream's reader, whose next commit is by the new definition", async () => {
    const { runtime, folder } = await serve((folder) => writeFileSync(join(folder, 'pipeline.ts'), STREAMING));
    const send = async () => (await runtime.stream()).append('millrace.ticks', [{ value: Buffer.from('x') }]);
    const total = async () => (await runtime.rows('total'))[0]?.n;
    await send();
    await eventually(async () => (await total()) === 1);
    editFile(folder, 'pipeline.ts', 'sum(n)', '100 * sum(n)');
    await send();
    // Sooner than the reader's interval of a minute would end by itself.
    await eventually(async () => (await total()) >= 200, 45_000);
    expect(await total()).toBe(200);
  });
});
