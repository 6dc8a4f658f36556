import { hasLocalFiles, locationsFrom } from '../../../cli/flags.ts';
import { tableLines } from '../../../cli/output/rows.ts';
import { progressPrinter, reportRun, warningsOf } from '../../../cli/output/run-report.ts';
import { print, say, showLive, warn } from '../../../cli/output/terminal.ts';
import { interruption } from '../../../cli/with-runtime.ts';
import type { RunRecord } from '../../../core/catalog/run-record.ts';
import { readResult } from '../../../core/serve/results.ts';
import { collect, type OptionValues, type Result, type Row, type Value } from '../../../index.ts';
import type { Runtime } from '../../../runtime/open.ts';
import { runInForeground } from '../../../worker/foreground.ts';
import { planBench } from '../activities/prepare.ts';
import { bench } from '../index.ts';
import { METHOD_NOTE } from '../panels.ts';

/** The name under which pipelines/workflows.ts exports the workflow. */
const BENCH_WORKFLOW = 'runBench';

function formatFigure(column: string, value: number): string {
  if (column === 'gap' || column === 'optimal_share') return `${(100 * value).toFixed(1)}%`;
  if (column === 'iterations') return value.toFixed(1);
  return value.toFixed(column === 'wssse' || column === 'optimum' || column === 'point_ms' ? 4 : 3);
}

function section({ name, title, columns }: Result, rows: Row[]): string {
  const shown = ([column, value]: [string, Value]): [string, Value] => [
    column,
    columns[column] === 'number' && value !== null ? formatFigure(column, Number(value)) : value,
  ];
  const rounded = rows.map((row) => Object.fromEntries(Object.entries(row).map(shown)));
  return `${title} (${name})\n${tableLines(columns, rounded).join('\n')}\n\n`;
}

export async function runBench(
  runtime: Runtime,
  fromFlags: string[] | undefined,
  options: OptionValues,
  counts: OptionValues,
): Promise<void> {
  const from = locationsFrom(runtime, fromFlags);
  const input = { from, options, counts };
  planBench(runtime, input);

  const watching = { signal: interruption('Cancelling the benchmark.'), onProgress: progressPrinter() };
  const job = { workflow: BENCH_WORKFLOW, name: bench.name, input, readsLocalFiles: hasLocalFiles(from), say };
  const record = await runInForeground<RunRecord>(runtime, { ...job, ...watching });
  watching.onProgress(record);
  if (record.state !== 'succeeded') return reportRun(record, runtime.sample);

  showLive([]);
  warningsOf(record).forEach(warn);
  for (const result of bench.results) {
    const rows = await collect((await readResult(runtime, result.name)).batches);
    if (rows.length) await print(section(result, rows));
  }
  say(METHOD_NOTE);
  say('For full precision: millrace show bench-months --format csv');
}
