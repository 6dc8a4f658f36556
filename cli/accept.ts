import { findSource } from '../core/define/pipeline.ts';
import { acceptVersion } from '../core/ingest/accept.ts';
import { messageOf, MillraceError } from '../core/util/errors.ts';
import { plural } from '../core/util/text.ts';
import type { AddCommand } from './add-command.ts';
import { exampleNames } from './examples.ts';
import { examples, sourceNames } from './flags.ts';
import { progressPrinter, reportRun } from './output/run-report.ts';
import { print, warn } from './output/terminal.ts';
import { interruption, runtimeAction } from './with-runtime.ts';

export const accept: AddCommand = (program, pipelines) => {
  const example = exampleNames(pipelines).source;
  const command = program
    .command('accept')
    .summary('accept an unusual version that is held back')
    .description(
      "Makes a held version its source's current one, and publishes it from the stored bytes, without a download.",
    )
    .argument('<source>', sourceNames(pipelines))
    .argument('[hash]', 'the version, or the start of its hash (default: all that are held back)')
    .option('--no-publish', 'leave the publishing to the next run')
    .addHelpText('after', examples(`millrace diff ${example} --all`, `millrace accept ${example}`));

  runtimeAction(command, async (runtime, name: string, hash: string | undefined, flags: { publish: boolean }) => {
    const { pipeline, source } = findSource(runtime.pipelines, name);
    const { report } = await acceptVersion(runtime, source, hash, { warn });
    await print(`Accepted ${plural(report.loaded, 'version')} of ${name}, with ${plural(report.rows, 'row')}.\n`);
    const later = `millrace run ${pipeline.name} --stored`;
    if (!flags.publish) return print(`To publish it: ${later}\n`);
    try {
      // The steps run in this process, so that accepting needs no Temporal server.
      const { runDirect } = await import('../worker/direct.ts');
      const watching = { signal: interruption('Cancelling the run.'), onProgress: progressPrinter() };
      const record = await runDirect(runtime, { pipeline: pipeline.name, stored: true }, watching);
      watching.onProgress(record);
      await reportRun(record, runtime.sample);
    } catch (error) {
      if (!(error instanceof MillraceError)) throw error;
      const remedy = `The version stays accepted. To publish it once that is put right: ${later}`;
      throw new MillraceError(`${messageOf(error)}\n${remedy}`, { cause: error });
    }
  });
};
