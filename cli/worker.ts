import { Option as Flag } from 'commander';
import { UsageError } from '../core/util/errors.ts';
import type { LiveRuntime } from '../runtime/live.ts';
import type { AddCommand } from './add-command.ts';
import { examples } from './flags.ts';
import { say } from './output/terminal.ts';
import { interruption, whenAborted, withLiveRuntime } from './with-runtime.ts';

export function metricsFlag(): Flag {
  return new Flag('--metrics <[host:]port>', 'serve Prometheus metrics there, on 127.0.0.1 unless a host is given')
    .env('MILLRACE_METRICS')
    .argParser((value) => {
      if (!/^([\d.]+:|\[[\da-f:]+\]:)?\d{1,5}$/.test(value))
        throw new UsageError(`--metrics takes a port, or an IP address and a port, but got "${value}".`);
      return value.includes(':') ? value : `127.0.0.1:${value}`;
    });
}

function log(message: string, level = 'info'): void {
  say(JSON.stringify({ time: new Date().toISOString(), level, message }));
}

async function work(live: LiveRuntime, metrics: string | undefined): Promise<void> {
  const { openTemporal } = await import('../worker/temporal.ts');
  const { serveQueue, sharingLimits } = await import('../worker/serve.ts');
  const { observeWorkers } = await import('../worker/observability.ts');
  const { removeUnusedSchedules, updateSchedules } = await import('../worker/schedules.ts');
  const runtime = live.current;
  const signal = interruption('Stopping the worker.', log);
  const temporal = await openTemporal(runtime.settings, { say: log });
  try {
    observeWorkers((line) => process.stderr.write(line), metrics);
    for (const limit of sharingLimits(runtime)) log(limit, 'warn');
    await removeUnusedSchedules(runtime, temporal.client);
    const running = await serveQueue(live, temporal, { warn: (message) => log(message, 'warn') });
    log(`Worker ready on the task queue ${runtime.settings.temporal.taskQueue} of ${temporal.connection.address}.`);
    const stopFollowing = live.follow(runtime, (before, edited) => updateSchedules(before, edited, temporal.client));
    await Promise.race([whenAborted(signal), running.stopped, temporal.lost]).finally(stopFollowing);
    await running.stop();
  } finally {
    await temporal.close();
  }
}

export const worker: AddCommand = (program) => {
  const command = program
    .command('worker')
    .summary('run a worker alone, for deployments')
    .description('Takes runs from Temporal until it is stopped, and logs JSON Lines to standard error.')
    .addOption(metricsFlag())
    .addHelpText(
      'after',
      examples('millrace worker', 'TEMPORAL_ADDRESS=temporal:7233 millrace worker --metrics 0.0.0.0:9464'),
    );

  command.action(({ metrics }: { metrics?: string }) =>
    withLiveRuntime(command, (live) => work(live, metrics), { log }),
  );
};
