import { readSnapshots, hasUnreadImports } from '../core/serve/snapshots.ts';
import { collect } from '../core/table.ts';
import { shortHash } from '../core/util/text.ts';
import type { AddCommand } from './add-command.ts';
import { exampleNames } from './examples.ts';
import { examples, sourceNames } from './flags.ts';
import { catchUpHistory } from './output/history-progress.ts';
import { formatFlag, printRows, printList, type Format } from './output/rows.ts';
import { printLines, say } from './output/terminal.ts';
import { runtimeAction } from './with-runtime.ts';

export const snapshots: AddCommand = (program, pipelines) => {
  const example = exampleNames(pipelines).source;
  const command = program
    .command('snapshots')
    .description('list the versions of a source, oldest first, with how each was read')
    .argument('<source>', sourceNames(pipelines))
    .addOption(formatFlag())
    .addHelpText('after', examples(`millrace snapshots ${example}`, `millrace snapshots ${example} --format json`));
  runtimeAction(command, async (runtime, source: string, { format }: { format: Format }) => {
    if (await hasUnreadImports(runtime, source)) await catchUpHistory(runtime, source);
    const versions = await readSnapshots(runtime, source);
    if (format !== 'table') return void (await printRows(versions, format));
    // A plan in every row would not fit a terminal, and `plan_changed` tells the older ones from the newest.
    const { plan: _plan, notes: _notes, ...columns } = versions.table.columns;
    const rows = await collect(versions.batches);
    await printList(columns, rows, format);
    const { hash, plan, notes } = rows.findLast((row) => row.plan) ?? {};
    if (!plan) return;
    await printLines([
      '',
      `${shortHash(String(hash))} was read by this plan: ${plan}`,
      ...(notes ? [`Its notes: ${notes}`] : []),
    ]);
    say(`For the plan and the notes of every version: millrace snapshots ${source} --format json`);
  });
};
