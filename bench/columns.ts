import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatCount } from '../core/util/text.ts';
import { periodsCsv, wideCsv, type WideTable } from './made-up-wide.ts';
import { timeMillrace, type Benchmark, type Comparison, type Timed } from './measure.ts';

const ROWS = 54;
const WIDTHS = { usual: [3000, 20_000], quick: [260, 520] } as const;
/** If the cost is linear, a column of the widest table costs about as much as one of the narrower. */
const TARGET = { atMost: 1.5 };

/** Times each command in the life of a feed with two versions. */
async function timeCommands(
  folder: string,
  csvOf: (table: WideTable) => string,
  columns: number,
): Promise<Map<string, Timed>> {
  mkdirSync(folder);
  const [file, project, home] = [join(folder, 'feed.csv'), join(folder, 'feed'), join(folder, 'home')];
  const publish = (version: number): void => writeFileSync(file, csvOf({ columns, rows: ROWS, version }));
  const millrace = (...args: string[]): Promise<Timed> =>
    timeMillrace(home, args, { MILLRACE_CONFIG: join(project, 'millrace.config.json') });
  const timed = new Map<string, Timed>();
  publish(0);
  timed.set('init', await timeMillrace(home, ['init', project, '--from', file]));
  timed.set('run', await millrace('run', 'feed', '--direct'));
  timed.set('show', await millrace('show', 'feed', '--format', 'csv'));
  publish(1);
  timed.set('second run', await millrace('run', 'feed', '--direct'));
  timed.set('diff', await millrace('diff', 'feed'));
  timed.set('history', await millrace('history', 'feed', '--format', 'csv'));
  return timed;
}

/** The time and the peak memory for each thousand columns of a table at the limit, against those of a narrower one. */
export const benchmark: Benchmark = async ({ folder, quick, say }) => {
  const [narrow, wide] = WIDTHS[quick ? 'quick' : 'usual'];
  const comparisons: Comparison[] = [];
  for (const [kind, csvOf] of [
    ['columns', wideCsv],
    ['periods', periodsCsv],
  ] as const) {
    say(kind);
    const baselines = await timeCommands(join(folder, `narrow-${kind}`), csvOf, narrow);
    for (const [command, timed] of await timeCommands(join(folder, `wide-${kind}`), csvOf, wide)) {
      for (const [figure, unit] of [
        ['seconds', 's'],
        ['megabytes', 'MB'],
      ] as const) {
        comparisons.push({
          name: `${command}, for 1,000 of ${formatCount(wide)} ${kind} against ${formatCount(narrow)}`,
          unit,
          ours: (1000 * timed[figure]) / wide,
          baseline: (1000 * (baselines.get(command)?.[figure] ?? NaN)) / narrow,
          target: TARGET,
          note: `${timed[figure].toFixed(unit === 's' ? 1 : 0)} ${unit} in all`,
        });
      }
    }
  }
  return comparisons;
};
