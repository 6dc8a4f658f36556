import { newProject } from '../support/cli.ts';
import { holdBack, serveCovid } from '../support/covid.ts';
import { scratchFolder } from '../support/scratch.ts';
import { clientOf, startServer } from '../support/temporal.ts';

test('two workers with separate homes finish one run, though the one that began it is killed', async () => {
  const home = scratchFolder();
  const server = await startServer(home);
  try {
    const shared = { TEMPORAL_ADDRESS: server.address, MILLRACE_LAKE: scratchFolder() };
    const [first, second, user] = [newProject(shared), newProject(shared), newProject(shared)];
    const publisher = await serveCovid();
    const gate = holdBack(publisher, 'global');

    const doomed = first.start('worker');
    await doomed.printed(/Worker ready/);
    expect(doomed.output.stderr).toMatch(/"level":"warn","message":"The SQLite store cannot be shared/);
    const client = await clientOf(home);
    const from = { italy: publisher.url('italy'), global: publisher.url('global') };
    const handle = await client.workflow.start('runPipeline', {
      taskQueue: 'millrace',
      workflowId: 'shared',
      args: [{ pipeline: 'covid', from }],
    });
    await gate.asked;
    const survivor = second.start('worker');
    await survivor.printed(/Worker ready/);
    await doomed.stop('SIGKILL');
    gate.release();

    expect((await handle.result()).state).toBe('succeeded');
    const { events } = await handle.fetchHistory();
    const workers = events.flatMap((event) => event.activityTaskCompletedEventAttributes?.identity.split('@')[0] ?? []);
    expect(new Set(workers)).toEqual(new Set([doomed, survivor].map(({ child }) => String(child.pid))));
    expect(await user.json('show', 'continent-weekly')).toEqual(
      await user.json('query', 'continent-weekly', from.global),
    );

    const logs = (await survivor.stop()).stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(logs).toContainEqual(
      expect.objectContaining({ message: 'Run ended', pipeline: 'covid', state: 'succeeded', workflowId: 'shared' }),
    );
  } finally {
    await server.leave();
  }
});
