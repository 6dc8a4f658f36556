import type { RunRecord } from '../core/catalog/run-record.ts';
import { namesOf, offeredPipelines } from '../core/define/pipeline.ts';
import { checkAsOf } from '../core/history/moment.ts';
import { planRun, type RunInput } from '../core/plan/run.ts';
import { RUN_WORKFLOW } from '../workflows/names.ts';
import type { AddCommand } from './add-command.ts';
import { exampleNames } from './examples.ts';
import { addOptionFlags, examples, fromFlag, hasLocalFiles, locationsFrom } from './flags.ts';
import { progressPrinter, reportRun } from './output/run-report.ts';
import { say } from './output/terminal.ts';
import { interruption, runtimeAction } from './with-runtime.ts';

interface Flags {
  from?: string[];
  asOf?: string;
  stored?: boolean;
  direct?: boolean;
  refill?: boolean;
}

export const run: AddCommand = (program, pipelines) => {
  const example = exampleNames(pipelines);
  const command = program
    .command('run')
    .summary('run one pipeline to its end')
    .description(
      'Downloads, reads, queries, checks and publishes. It uses a running `up`, or starts and stops what it needs.',
    )
    .argument('<pipeline>', namesOf(offeredPipelines(pipelines)).join(', '))
    .addOption(fromFlag())
    .option('--as-of <date or hash>', 'rebuild from the versions that were current then, without downloading')
    .option('--direct', 'run the same steps in this process, without Temporal')
    .option('--refill', 'send every row to every store, to repair one that was edited by hand')
    .addHelpText(
      'after',
      examples(
        `millrace run ${example.pipeline}`,
        `millrace run ${example.pipeline} --from ${example.source}=./${example.source}.csv`,
        `millrace run ${example.pipeline} --as-of 2026-05-25`,
      ),
    );
  const options = addOptionFlags(command, pipelines, 'run');
  // A released pipeline may have an option of this name, which keeps the flag.
  const isStoredTaken = command.options.some(({ long }) => long === '--stored');
  if (!isStoredTaken) command.option('--stored', 'rebuild from the versions that are current now, without downloading');

  runtimeAction(command, async (runtime, pipeline: string, flags: Flags) => {
    const { asOf, refill } = flags;
    const stored = isStoredTaken ? undefined : flags.stored;
    if (asOf !== undefined) checkAsOf(asOf);
    const from = locationsFrom(runtime, flags.from);
    const input: RunInput = { pipeline, from, options: options(), asOf, stored, refill };
    planRun(runtime, input);

    const watching = { signal: interruption('Cancelling the run.'), onProgress: progressPrinter() };
    let record: RunRecord;
    if (flags.direct) {
      record = await (await import('../worker/direct.ts')).runDirect(runtime, input, watching);
    } else {
      const { runInForeground } = await import('../worker/foreground.ts');
      record = await runInForeground(runtime, {
        workflow: RUN_WORKFLOW,
        name: pipeline,
        input,
        readsLocalFiles: hasLocalFiles(from),
        say,
        ...watching,
      });
    }
    watching.onProgress(record);
    await reportRun(record, runtime.sample);
  });
};
