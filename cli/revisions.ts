import { findSource } from '../core/define/pipeline.ts';
import { DEFAULT_WITHIN } from '../core/serve/revision-terms.ts';
import { readRevisions } from '../core/serve/revisions.ts';
import type { AddCommand } from './add-command.ts';
import { exampleNames } from './examples.ts';
import { addRowFlags, asOfFlag, examples, numberFlag, rowRequest, sourceNames, type RowFlags } from './flags.ts';
import { catchUpHistory } from './output/history-progress.ts';
import { revisionSummaryLines } from './output/revision-report.ts';
import { formatFlag, outputFlag, outputRows, type OutputFlags } from './output/rows.ts';
import { printLines, warn } from './output/terminal.ts';
import { runtimeAction } from './with-runtime.ts';

interface Flags extends RowFlags, OutputFlags {
  column?: string;
  within: number;
  asOf?: string;
}

export const revisions: AddCommand = (program, pipelines) => {
  const example = exampleNames(pipelines).source;
  const within = numberFlag(
    '--within <share>',
    'a value is near the latest if it differs from it by less than this share of it',
    'a share of 0 or more, such as 0.2',
    (share) => Number.isFinite(share) && share >= 0,
  );
  const command = addRowFlags(program.command('revisions'))
    .summary("measure how a source's values were revised")
    .description(
      "Prints for each key how often its value was revised, its range, and the days from the row's date until it was first known and until it settled.",
    )
    .argument('<source>', sourceNames(pipelines))
    .option('--column <name>', 'the column of values; needed if the source has several')
    .addOption(within.default(DEFAULT_WITHIN))
    .addOption(asOfFlag())
    .addOption(formatFlag())
    .addOption(outputFlag())
    .addHelpText(
      'after',
      examples(
        `millrace revisions ${example} --column <name>`,
        `millrace revisions ${example} --column <name> --within 0.05 --until 2021-10-02 --format csv`,
      ),
    );

  runtimeAction(command, async (runtime, source: string, flags: Flags) => {
    const request = { ...rowRequest(flags), column: flags.column, within: flags.within, asOf: flags.asOf };
    await catchUpHistory(runtime, source);
    const found = await readRevisions(runtime, source, request, { warn });
    if (flags.format === 'table') {
      const summary = await found.summary();
      const { totals = [] } = findSource(runtime.pipelines, source).source;
      await printLines([...revisionSummaryLines(summary, totals.includes(summary.column)), '']);
    }
    await outputRows(runtime, found.rows(), flags);
  });
};
