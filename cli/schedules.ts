import { Argument } from 'commander';
import { UsageError } from '../core/errors.ts';
import { oneBatch } from '../core/table.ts';
import type { AddCommand } from './add-command.ts';
import { examples } from './flags.ts';
import { formatFlag, printRows, type Format } from './output/rows.ts';
import { say } from './output/terminal.ts';
import { withRuntime } from './with-runtime.ts';

const DONE = {
  pause: 'is paused',
  resume: 'is active',
  trigger: 'was triggered; a running `up` or `worker` takes it from here',
} as const;
const TABLE = {
  name: 'schedules',
  columns: { pipeline: 'text', when: 'text', state: 'text', next_run: 'timestamp', last_run: 'timestamp' },
  key: ['pipeline'],
} as const;

export const schedules: AddCommand = (program) => {
  const command = program
    .command('schedules')
    .description('list, pause, resume or trigger the schedules')
    .addArgument(
      new Argument('[action]', '`register` is for a deployment without `up`')
        .choices(['list', 'pause', 'resume', 'trigger', 'register'])
        .default('list'),
    )
    .argument('[pipeline]')
    .addOption(formatFlag())
    .addHelpText(
      'after',
      examples('millrace schedules', 'millrace schedules pause covid', 'millrace schedules trigger covid'),
    );

  command.action(
    (action: keyof typeof DONE | 'list' | 'register', pipeline: string | undefined, { format }: { format: Format }) =>
      withRuntime(command, async (runtime) => {
        const changes = action !== 'list' && action !== 'register';
        if (changes && !pipeline) throw new UsageError(`Name the pipeline: millrace schedules ${action} covid`);
        const [{ openTemporal }, { changeSchedule, listSchedules, registerSchedules }] = await Promise.all([
          import('../worker/temporal.ts'),
          import('../worker/schedules.ts'),
        ]);
        const temporal = await openTemporal(runtime.settings, { say });
        try {
          if (changes) {
            await changeSchedule(runtime, temporal.client, action, pipeline!);
            return say(`The schedule of ${pipeline} ${DONE[action]}.`);
          }
          if (action === 'register') await registerSchedules(runtime, temporal.client);
          const count = await printRows(
            { table: TABLE, batches: oneBatch(await listSchedules(runtime, temporal.client)) },
            format,
          );
          if (!count) say('There are no schedules yet. `millrace up` registers them.');
        } finally {
          await temporal.close();
        }
      }),
  );
};
