import { totalOf, type RunRecord } from '../core/catalog/run-record.ts';
import { findRun, listRuns } from '../core/catalog/runs.ts';
import { provenances, type Provenance } from '../core/serve/provenance.ts';
import { streamingPipelines } from '../core/stream/settings.ts';
import { streamStatus } from '../core/stream/status.ts';
import type { Row } from '../core/table.ts';
import { messageOf, UsageError } from '../core/util/errors.ts';
import { formatDuration, shortHash } from '../core/util/text.ts';
import { listedPipelines } from '../runtime/listed.ts';
import type { Runtime } from '../runtime/open.ts';
import { presences } from '../worker/presence.ts';
import type { AddCommand } from './add-command.ts';
import { exampleNames } from './examples.ts';
import { examples } from './flags.ts';
import { formatFlag, printList, tableLines, type Format } from './output/rows.ts';
import { summaryLines, warningsOf } from './output/run-report.ts';
import { streamLine } from './output/stream-report.ts';
import { print, printLines, warn } from './output/terminal.ts';
import { runtimeAction } from './with-runtime.ts';

const RUN_COLUMNS = {
  run: 'text',
  pipeline: 'text',
  started: 'timestamp',
  state: 'text',
  took: 'text',
  rows: 'integer',
  rejected: 'integer',
  revised: 'integer',
  note: 'text',
} as const;
/** Scripts read the CSV, so there `rejected` keeps the name that it was released with. */
const RUN_CSV_COLUMNS = Object.fromEntries(
  Object.entries(RUN_COLUMNS).map(([name, type]) => [name === 'rejected' ? 'set_aside' : name, type]),
);
const RESULT_COLUMNS = {
  result: 'text',
  rows: 'integer',
  published: 'timestamp',
  run: 'text',
  sources: 'text',
  note: 'text',
} as const;

function runRow(run: RunRecord): Row {
  const { id, pipeline, startedAt, state, milliseconds, error, asOf } = run;
  const took = state === 'running' ? null : formatDuration(milliseconds);
  const rejected = totalOf(run, 'rejected');
  const uncompared = run.sources.some((source) => source.uncompared);
  return {
    run: id,
    pipeline,
    started: startedAt,
    state,
    took,
    rows: totalOf(run, 'rows'),
    rejected,
    set_aside: rejected,
    revised: uncompared ? null : totalOf(run, 'revised'),
    note: error ?? (asOf ? `as of ${asOf}` : uncompared ? 'unknown how many past values changed' : null),
  };
}

function resultRow({ result, rows = 0, publishedAt, run, sources, asOf }: Provenance): Row {
  const hashes = Object.entries(sources).map(([source, { hash }]) => `${source} ${shortHash(hash)}`);
  return {
    result,
    rows,
    published: publishedAt,
    run,
    sources: hashes.join(', '),
    note: asOf ? `an older version, as of ${asOf}` : null,
  };
}

async function endedRuns({ lake }: Runtime, id: string | undefined): Promise<RunRecord[]> {
  if (id === undefined) return listRuns(lake, { limit: 15 });
  const run = await findRun(lake, id);
  return run ? [run] : [];
}

async function runsUnderWay({ settings }: Runtime): Promise<RunRecord[]> {
  const [{ findTemporal }, { runningRuns }] = await Promise.all([
    import('../worker/temporal.ts'),
    import('../worker/runs.ts'),
  ]);
  try {
    const temporal = await findTemporal(settings);
    if (!temporal) return [];
    return await runningRuns(temporal.client, settings.temporal.taskQueue).finally(() => temporal.close());
  } catch (error) {
    warn(`Runs under way are not listed. ${messageOf(error)}`);
    return [];
  }
}

function runDetails(run: RunRecord): string[] {
  const steps = run.steps.map(({ name, state, milliseconds, detail }) => ({
    step: name,
    state,
    took: formatDuration(milliseconds),
    detail: detail ?? null,
  }));
  const checks = run.results.flatMap(({ result, checks }) =>
    checks.map(({ name, ...check }) => ({ result, check: name, ...check })),
  );
  return [
    `${run.pipeline} ${run.state}, started ${run.startedAt}${run.workflow ? `, workflow ${run.workflow.id}` : ''}`,
    ...(run.error ? [run.error] : []),
    ...summaryLines(run),
    '',
    ...tableLines({ step: 'text', state: 'text', took: 'text', detail: 'text' }, steps),
    ...(checks.length
      ? [
          '',
          ...tableLines({ result: 'text', check: 'text', value: 'number', expected: 'text', outcome: 'text' }, checks),
        ]
      : []),
    ...warningsOf(run).map((warning) => `warning: ${warning}`),
  ];
}

export const status: AddCommand = (program) => {
  const command = program
    .command('status')
    .summary('show what is published, and the recent runs')
    .description(
      'Shows what is published, how far the streams lag, and the recent runs. With an id, shows that run in full.',
    )
    .argument('[run]', "a run's id")
    .addOption(formatFlag())
    .addHelpText(
      'after',
      examples(
        'millrace status',
        'millrace status 0198c5d2-7d41-7c0e-9a55-1f6b2c1e0a77',
        'millrace status --format json',
      ),
    );

  runtimeAction(command, async (runtime, id: string | undefined, { format }: { format: Format }) => {
    const serving = presences(runtime.settings.home).filter(({ serves, ended }) => serves && !ended);
    for (const notice of new Set(serving.flatMap(({ notices = [] }) => notices)))
      warn(`The running \`up\` or \`worker\` says: ${notice}`);
    const [ended, underWay] = await Promise.all([endedRuns(runtime, id), runsUnderWay(runtime)]);
    const runs = [
      ...underWay.filter(
        (running) => (id ?? running.id) === running.id && !ended.some((each) => each.id === running.id),
      ),
      ...ended,
    ];
    const [run] = runs;
    if (id && !run) throw new UsageError(`There is no run "${id}". millrace status lists the recent ones.`);
    if (format === 'csv' || format === 'spreadsheet') return printList(RUN_CSV_COLUMNS, runs.map(runRow), format);
    if (id && run) return format === 'json' ? print(`${JSON.stringify(run, null, 2)}\n`) : printLines(runDetails(run));

    const listed = await listedPipelines(runtime);
    const published = (await Promise.all(listed.map((pipeline) => provenances(runtime, pipeline)))).flat();
    const streams = await Promise.all(streamingPipelines(listed).map((each) => streamStatus(runtime, each)));
    if (format === 'json')
      return print(`${JSON.stringify({ sample: runtime.sample, published, streams, runs }, null, 2)}\n`);
    const webUrl = serving.find(({ serves }) => serves?.webUrl)?.serves?.webUrl;
    const streamLines = streams
      .filter(({ messages, lag, troubles }) => messages || lag || troubles.length)
      .flatMap((stream) => [streamLine(stream), ...stream.troubles.map((error) => `  ${error}`)]);
    await printLines([
      ...(webUrl ? [`Millrace is up at ${webUrl}`, ''] : []),
      ...(published.length ? ['Published', ...tableLines(RESULT_COLUMNS, published.map(resultRow)), ''] : []),
      ...(streamLines.length ? ['Streams', ...streamLines, ''] : []),
      ...(runs.length
        ? ['Recent runs', ...tableLines(RUN_COLUMNS, runs.map(runRow))]
        : [`No pipeline has run yet. Try: millrace run ${exampleNames(runtime.pipelines).pipeline}`]),
    ]);
  });
};
