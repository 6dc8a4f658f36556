import { readFalls, readRejects } from '../core/serve/sources.ts';
import { plural } from '../core/util/text.ts';
import { versionsOf } from '../core/versions/stored.ts';
import type { AddCommand } from './add-command.ts';
import { exampleNames } from './examples.ts';
import { examples, sourceNames } from './flags.ts';
import { formatFlag, printRows, type Format } from './output/rows.ts';
import { say } from './output/terminal.ts';
import { runtimeAction } from './with-runtime.ts';

type Flags = { format: Format };

export const rejects: AddCommand = (program, pipelines) => {
  const example = exampleNames(pipelines).source;
  const command = program
    .command('rejects')
    .description("list the rejected rows of a source's latest version, or of another")
    .argument('<source>', sourceNames(pipelines))
    .argument('[version]', 'the start of its hash, or a date (default: the latest)')
    .addOption(formatFlag())
    .addHelpText('after', examples(`millrace rejects ${example}`, `millrace rejects ${example} 3f9a1c --format csv`));
  runtimeAction(command, async (runtime, source: string, version: string | undefined, { format }: Flags) => {
    if ((await printRows(await readRejects(runtime, source, version), format)) || format !== 'table') return;
    const { length } = (await versionsOf(runtime.lake, source)).filter(({ record }) => record.rejected);
    if (!length) return say('No row was rejected.');
    say(`No row of ${version ? 'that' : 'the latest'} version was rejected.`);
    say(`${plural(length, 'other version has', 'other versions have')} rejected rows: millrace snapshots ${source}`);
  });
};

export const falls: AddCommand = (program, pipelines) => {
  const example = exampleNames(pipelines).source;
  const command = program
    .command('falls')
    .description("list the decreases and missing days in a source's running totals")
    .argument('<source>', sourceNames(pipelines))
    .addOption(formatFlag())
    .addHelpText('after', examples(`millrace falls ${example}`, `millrace falls ${example} --format csv`));
  runtimeAction(command, async (runtime, source: string, { format }: Flags) => {
    if (!(await printRows(await readFalls(runtime, source), format)) && format === 'table')
      say('No total decreased, and no day is missing.');
  });
};
