import { findSource } from '../core/define/pipeline.ts';
import { redate as redateVersions } from '../core/ingest/redate.ts';
import { plural, shortHash } from '../core/util/text.ts';
import type { AddCommand } from './add-command.ts';
import { exampleNames } from './examples.ts';
import { examples, sourceNames } from './flags.ts';
import { printLines } from './output/terminal.ts';
import { runtimeAction } from './with-runtime.ts';

export const redate: AddCommand = (program, pipelines) => {
  const example = exampleNames(pipelines).source;
  const command = program
    .command('redate')
    .summary('correct the times that a wrong clock gave to versions')
    .description(
      'Gives a download the latest time that it can have had: just before the next download, or now. It does the same for the records of runs.',
    )
    .argument('<source>', sourceNames(pipelines))
    .argument('[hash]', 'the version, or the start of its hash (default: all that are dated in the future)')
    .option('--to <date or time>', 'the true time of that version, in UTC')
    .addHelpText(
      'after',
      examples(`millrace redate ${example}`, `millrace redate ${example} 3fa9c1d2 --to 2026-05-25T18:00`),
    );

  runtimeAction(command, async (runtime, name: string, hash: string | undefined, { to }: { to?: string }) => {
    const { pipeline, source } = findSource(runtime.pipelines, name);
    const { versions, runs } = await redateVersions(runtime, source, { hash, to });
    if (!versions.length && !runs) return printLines([`No version of ${name} is dated in the future.`]);
    await printLines([
      `Corrected the times of ${plural(versions.length, 'download')} of ${name}, and of ${plural(runs, 'run')}.`,
      ...versions.map((each) => `  ${shortHash(each.hash)}  ${each.was} is now ${each.now}`),
      ...(to || !versions.length
        ? []
        : ['Each is the latest time that it can have had. If you know the true one, give it with --to.']),
      ...(pipeline.results.length ? [`To publish with the new times: millrace run ${pipeline.name} --stored`] : []),
    ]);
  });
};
