import { resolve } from 'node:path';
import type { ImportInput } from '../core/catalog/import-record.ts';
import type { RunRecord } from '../core/catalog/run-record.ts';
import { isUrl } from '../core/fetch/url.ts';
import { listImport, planImport } from '../core/import/list.ts';
import { IMPORT_WORKFLOW } from '../workflows/names.ts';
import type { AddCommand } from './add-command.ts';
import { exampleNames } from './examples.ts';
import { examples, sourceNames } from './flags.ts';
import { importPrinter, reportDryRun, reportImport } from './output/import-report.ts';
import { formatFlag, type Format } from './output/rows.ts';
import { say } from './output/terminal.ts';
import { interruption, runtimeAction } from './with-runtime.ts';

interface Flags extends Pick<ImportInput, 'path' | 'since' | 'until'> {
  dryRun?: boolean;
  direct?: boolean;
  format: Format;
}

export const importCommand: AddCommand = (program, pipelines) => {
  const example = exampleNames(pipelines).source;
  const command = program
    .command('import')
    .summary("load a source's past versions from a git clone or a folder")
    .description(
      'Adds each past version at its own time, builds the history, and publishes the results. It changes neither the clone nor the folder. After a kill, or with newer versions, run it again: it adds only what is missing.',
    )
    .argument('<source>', sourceNames(pipelines))
    .argument('<folder>', 'a git clone, or a folder of files with a date in their names')
    .option('--path <path>', "the file in the clone; in a folder, a pattern such as '*.csv'")
    .option('--since <date or time>', 'leave out earlier versions')
    .option('--until <date or time>', 'leave out later versions')
    .option('--dry-run', 'list the versions, and load nothing')
    .option('--direct', 'run the same steps in this process, without Temporal')
    .addOption(formatFlag())
    .addHelpText(
      'after',
      examples(
        `millrace import ${example} ./publisher-clone --path data/${example}.csv`,
        `millrace import ${example} ./archive --since 2021-01-01 --dry-run`,
      ),
    );

  runtimeAction(command, async (runtime, source: string, folder: string, flags: Flags) => {
    const { path, since, until, format } = flags;
    const input: ImportInput = { source, location: isUrl(folder) ? folder : resolve(folder), path, since, until };
    const pipeline = planImport(runtime, input).pipeline.name;
    if (flags.dryRun) return reportDryRun(await listImport(runtime, input), format);

    const signal = interruption('Cancelling the import. What is stored stays stored.');
    const watching = { signal, onProgress: importPrinter() };
    let record: RunRecord;
    if (flags.direct) {
      record = await (await import('../worker/direct.ts')).importDirect(runtime, input, watching);
    } else {
      const { runInForeground } = await import('../worker/foreground.ts');
      record = await runInForeground(runtime, {
        workflow: IMPORT_WORKFLOW,
        name: `${source}-import`,
        input: { ...input, pipeline },
        readsLocalFiles: true,
        say,
        ...watching,
      });
    }
    watching.onProgress(record);
    await reportImport(record, format);
  });
};
