import { UsageError } from '../core/errors.ts';
import { prune as pruneLake } from '../core/prune.ts';
import { oneBatch } from '../core/table.ts';
import { formatBytes, plural } from '../core/words.ts';
import type { AddCommand } from './add-command.ts';
import { examples } from './flags.ts';
import { formatFlag, printRows, type Format } from './output/rows.ts';
import { say } from './output/terminal.ts';
import { withRuntime } from './with-runtime.ts';

const UNIT_SECONDS: Record<string, number> = { s: 1, h: 3600, '': 86_400, d: 86_400, w: 7 * 86_400, y: 365 * 86_400 };
const TABLE = {
  name: 'pruned',
  columns: { source: 'text', hash: 'text', fetched_at: 'timestamp', bytes: 'integer' },
  key: ['source', 'hash'],
} as const;

export const prune: AddCommand = (program) => {
  const command = program
    .command('prune')
    .summary('free old versions')
    .description(
      "Frees old versions of sources. It keeps each source's newest, and all that a published result came from.",
    )
    .requiredOption('--older-than <age>', 'such as 90d; the units are s, h, d, w and y')
    .option('--dry-run', 'list what would go, and remove nothing')
    .addOption(formatFlag())
    .addHelpText('after', examples('millrace prune --older-than 90d --dry-run', 'millrace prune --older-than 1y'));

  command.action(({ olderThan, dryRun = false, format }: { olderThan: string; dryRun?: boolean; format: Format }) =>
    withRuntime(command, async (runtime) => {
      const [, count, unit = ''] = /^(\d{1,5})([shdwy]?)$/.exec(olderThan) ?? [];
      if (!count) throw new UsageError(`--older-than takes an age such as 90d, but got "${olderThan}".`);
      const { versions, leftovers } = await pruneLake(
        runtime,
        new Date(Date.now() - Number(count) * UNIT_SECONDS[unit]! * 1000),
        dryRun,
      );
      await printRows({ table: TABLE, batches: oneBatch(versions) }, format);
      const bytes = [...versions.map((each) => each.bytes), ...leftovers.map(({ size }) => size)].reduce(
        (sum, size) => sum + size,
        0,
      );
      say(
        `${dryRun ? 'Would free' : 'Freed'} ${formatBytes(bytes)}: ${plural(versions.length, 'version')} and ${plural(leftovers.length, 'leftover file')}.`,
      );
    }),
  );
};
