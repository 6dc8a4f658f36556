import type { Command } from 'commander';
import { DEFAULT_HOST, DEFAULT_PORT, type WebAddress } from '../web/server/address.ts';
import type { AddCommand } from './add-command.ts';
import { builtInsOf } from './built-ins.ts';
import { examples, portFlag } from './flags.ts';
import { print } from './output/terminal.ts';
import { interruption, whenAborted, withLiveRuntime } from './with-runtime.ts';

export function addAddressFlags(command: Command): Command {
  return command
    .addOption(portFlag('--port <n>', `the web app's port (default: ${DEFAULT_PORT}, or the next that is free)`))
    .option(
      '--host <address>',
      `where the web app listens; beyond loopback it needs MILLRACE_WEB_TOKEN (default: ${DEFAULT_HOST})`,
    );
}

export const web: AddCommand = (program) => {
  const command = addAddressFlags(program.command('web'))
    .summary('serve the web app alone, for deployments')
    .description(
      'Serves the pages and the API until it is stopped. "Run now" needs a worker, which `up` or `worker` starts. It refuses to run beside workers that do not share its lake and its stream.',
    )
    .addHelpText(
      'after',
      examples('millrace web', 'MILLRACE_WEB_TOKEN=$(openssl rand -hex 16) millrace web --host 0.0.0.0'),
    );

  command.action(({ host, port }: WebAddress) =>
    withLiveRuntime(command, async (live) => {
      const runtime = live.current;
      const { startWeb } = await import('../web/server/index.ts');
      const { watchWorkers } = await import('../worker/watch-workers.ts');
      const signal = interruption('Stopping the web app.');
      const { mismatch } = await watchWorkers(runtime);
      const server = await startWeb(runtime, await builtInsOf(command).routes(), { host, port, live });
      await print(`Web app  ${server.url}\n`);
      await Promise.race([whenAborted(signal), mismatch]).finally(() => server.close());
    }),
  );
};
