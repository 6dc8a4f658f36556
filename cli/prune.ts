import { prune as pruneLake } from '../core/retention/prune.ts';
import { UsageError } from '../core/util/errors.ts';
import { formatBytes, plural } from '../core/util/text.ts';
import type { AddCommand } from './add-command.ts';
import { examples } from './flags.ts';
import { formatFlag, printList, type Format } from './output/rows.ts';
import { say } from './output/terminal.ts';
import { runtimeAction } from './with-runtime.ts';

const UNIT_SECONDS: Record<string, number> = { s: 1, h: 3600, '': 86_400, d: 86_400, w: 7 * 86_400, y: 365 * 86_400 };
const COLUMNS = { source: 'text', hash: 'text', fetched_at: 'timestamp', bytes: 'integer' } as const;

export const prune: AddCommand = (program) => {
  const command = program
    .command('prune')
    .summary('free old versions')
    .description(
      "Frees old versions of sources, their part of the history, and old records of runs. It keeps each source's newest, and all that a published result came from.",
    )
    .requiredOption('--older-than <age>', 'such as 90d; the units are s, h, d, w and y')
    .option('--dry-run', 'list what would go, and remove nothing')
    .addOption(formatFlag())
    .addHelpText('after', examples('millrace prune --older-than 90d --dry-run', 'millrace prune --older-than 1y'));

  runtimeAction(
    command,
    async (runtime, { olderThan, dryRun = false, format }: { olderThan: string; dryRun?: boolean; format: Format }) => {
      const [, count, unit = ''] = /^(\d{1,5})([shdwy]?)$/.exec(olderThan) ?? [];
      const seconds = UNIT_SECONDS[unit];
      if (!count || !seconds) throw new UsageError(`--older-than takes an age such as 90d, but got "${olderThan}".`);
      const before = new Date(Date.now() - Number(count) * seconds * 1000);
      const { versions, lost, records, leftovers } = await pruneLake(runtime, before, dryRun);
      await printList(COLUMNS, versions, format);
      const sizes = [...versions.map(({ bytes }) => bytes), ...leftovers.map(({ size }) => size)];
      const bytes = sizes.reduce((sum, size) => sum + size, records.bytes);
      say(
        `${dryRun ? 'Would free' : 'Freed'} ${formatBytes(bytes)}: ${plural(versions.length, 'version')}, ${plural(records.runs, 'run record')} and ${plural(leftovers.length, 'leftover file')}.`,
      );
      for (const { source, versions: count, from, until } of lost) {
        say(
          `The history of ${source} ${dryRun ? 'would lose' : 'lost'} ${plural(count, 'version')}, from ${from} to ${until}. ` +
            'Values that only they had are gone, and the others count as first known in the next version that is kept.',
        );
      }
    },
  );
};
