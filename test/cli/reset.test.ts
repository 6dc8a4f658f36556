import { randomUUID } from 'node:crypto';
import { covidSample } from '../../pipelines/covid/sample.ts';
import { newProject } from '../support/cli.ts';
import { servePublisher } from '../support/publisher.ts';
import { scratchFolder } from '../support/scratch.ts';
import { clientOf, startServer } from '../support/temporal.ts';

test('a reset of an old run in Temporal changes neither the versions nor the results', async () => {
  const home = scratchFolder();
  const server = await startServer(home);
  const project = newProject({ TEMPORAL_ADDRESS: server.address });
  const worker = project.start('worker');
  try {
    const [older, newer] = [covidSample({ days: 20 }), covidSample({ days: 40 })];
    const { url } = await servePublisher({ old: older.italy, new: newer.italy, global: newer.global });
    const client = await clientOf(home);
    const run = (name) =>
      client.workflow.execute('runPipeline', {
        taskQueue: 'millrace',
        workflowId: name,
        args: [{ pipeline: 'covid', from: { italy: url(name), global: url('global') } }],
      });
    const first = await run('old');
    const second = await run('new');
    const weeksOf = ({ results }) => results.find(({ result }) => result === 'italy-weekly').rows;
    expect(weeksOf(second)).toBeGreaterThan(weeksOf(first));

    const { events } = await client.workflow.getHandle('old').fetchHistory();
    for (const step of ['read', 'plan']) {
      const scheduled = events.find(
        ({ activityTaskScheduledEventAttributes: task }) => task?.activityType.name === step,
      );
      const { runId } = await client.workflowService.resetWorkflowExecution({
        namespace: 'default',
        workflowExecution: { workflowId: 'old', runId: first.id },
        workflowTaskFinishEventId: scheduled.activityTaskScheduledEventAttributes.workflowTaskCompletedEventId,
        requestId: randomUUID(),
      });
      const again = await client.workflow.getHandle('old', runId).result();
      expect(weeksOf(again)).toBe(weeksOf(second));
      expect(again.sources.find(({ source }) => source === 'italy').notes).toEqual([
        expect.stringContaining('adds no version'),
      ]);
    }
    expect(await project.json('snapshots', 'italy')).toHaveLength(2);
    expect(await project.json('doctor', '--verify')).toContainEqual(
      expect.objectContaining({ part: 'lake files', state: 'ok' }),
    );
  } finally {
    await worker.stop();
    await server.leave();
  }
});
