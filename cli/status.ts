import type { RunRecord } from '../core/catalog/run-record.ts';
import { totalOf } from '../core/catalog/run-totals.ts';
import { listRuns } from '../core/catalog/runs.ts';
import { messageOf, UsageError } from '../core/errors.ts';
import { provenances, type Provenance } from '../core/serve/provenance.ts';
import { streamingPipelines } from '../core/stream/settings.ts';
import { streamStatus } from '../core/stream/status.ts';
import { oneBatch, type Row } from '../core/table.ts';
import { formatDuration, shortHash } from '../core/words.ts';
import type { Runtime } from '../runtime/open.ts';
import { presences } from '../worker/presence.ts';
import type { AddCommand } from './add-command.ts';
import { examples } from './flags.ts';
import { formatFlag, printRows, tableLines, type Format } from './output/rows.ts';
import { summaryLines, warningsOf } from './output/run-report.ts';
import { streamLine } from './output/stream-report.ts';
import { print, printable, warn } from './output/terminal.ts';
import { withRuntime } from './with-runtime.ts';

const RUN_COLUMNS = {
  run: 'text',
  pipeline: 'text',
  started: 'timestamp',
  state: 'text',
  took: 'text',
  rows: 'integer',
  set_aside: 'integer',
  revised: 'integer',
  note: 'text',
} as const;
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
  return {
    run: id,
    pipeline,
    started: startedAt,
    state,
    took,
    rows: totalOf(run, 'rows'),
    set_aside: totalOf(run, 'rejected'),
    revised: totalOf(run, 'revised'),
    note: error ?? (asOf ? `as of ${asOf}` : null),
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

async function runsUnderWay({ settings }: Runtime): Promise<RunRecord[]> {
  const [{ findTemporal }, { runningRuns }] = await Promise.all([
    import('../worker/temporal.ts'),
    import('../worker/runs.ts'),
  ]);
  try {
    const temporal = await findTemporal(settings);
    return temporal ? await runningRuns(temporal.client).finally(() => temporal.close()) : [];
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
    .description('show what is published, how far the streams lag and the recent runs, or one run in full')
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

  command.action((id: string | undefined, { format }: { format: Format }) =>
    withRuntime(command, async (runtime) => {
      const printLines = (lines: string[]): Promise<void> => print(`${printable(lines.join('\n'))}\n`);
      const [ended, underWay] = await Promise.all([listRuns(runtime.lake, { id, limit: 15 }), runsUnderWay(runtime)]);
      const runs = [
        ...underWay.filter((run) => (id ?? run.id) === run.id && !ended.some((each) => each.id === run.id)),
        ...ended,
      ];
      if (id && !runs[0]) throw new UsageError(`There is no run "${id}". millrace status lists the recent ones.`);
      if (format === 'csv' || format === 'spreadsheet') {
        return void (await printRows(
          { table: { name: 'runs', columns: RUN_COLUMNS, key: ['run'] }, batches: oneBatch(runs.map(runRow)) },
          format,
        ));
      }
      if (id)
        return format === 'json' ? print(`${JSON.stringify(runs[0], null, 2)}\n`) : printLines(runDetails(runs[0]!));

      const published = (await Promise.all(runtime.pipelines.map((pipeline) => provenances(runtime, pipeline)))).flat();
      const streams = await Promise.all(
        streamingPipelines(runtime.pipelines).map((each) => streamStatus(runtime, each)),
      );
      if (format === 'json')
        return print(`${JSON.stringify({ sample: runtime.sample, published, streams, runs }, null, 2)}\n`);
      const webUrl = presences(runtime.settings.home).find(({ serves, ended }) => serves?.webUrl && !ended)?.serves
        ?.webUrl;
      const streamLines = streams
        .filter(({ messages, lag, troubles }) => messages || lag || troubles.length)
        .flatMap((stream) => [streamLine(stream), ...stream.troubles.map((trouble) => `  ${trouble}`)]);
      await printLines([
        ...(webUrl ? [`Millrace is up at ${webUrl}`, ''] : []),
        ...(published.length ? ['Published', ...tableLines(RESULT_COLUMNS, published.map(resultRow)), ''] : []),
        ...(streamLines.length ? ['Streams', ...streamLines, ''] : []),
        ...(runs.length
          ? ['Recent runs', ...tableLines(RUN_COLUMNS, runs.map(runRow))]
          : ['No pipeline has run yet. Try: millrace run covid']),
      ]);
    }),
  );
};
