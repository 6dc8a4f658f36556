import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { ImportSummary } from '../core/catalog/import-record.ts';
import { messageOf } from '../core/util/errors.ts';
import { formatBytes, plural } from '../core/util/text.ts';
import { userCache } from '../core/util/machine.ts';
import { feedHistory, feedProject, writeClone, type FeedHistory } from './histories.ts';
import { timeProgram, type Benchmark, type Comparison } from './measure.ts';

const PEER = 'git-history==0.8';

/** The peer's command, installed from PyPI at its first use. */
async function installPeer(): Promise<string> {
  const folder = join(userCache(), 'packages', PEER.replace('==', '-'));
  const program = join(folder, 'bin/git-history');
  if (existsSync(program)) return program;
  rmSync(folder, { recursive: true, force: true });
  await timeProgram('python3', ['-m', 'venv', folder]);
  await timeProgram(join(folder, 'bin/pip'), ['install', '--quiet', PEER]);
  return program;
}

/** How git-history is told to read the same records with the same key. */
function peerFlags({ source: { table, key = [], columns } }: FeedHistory): string[] {
  const headerOf = (name: string): string => {
    const column = columns[name];
    return (typeof column === 'object' && column.from?.[0]) || name;
  };
  const ids = key.map(headerOf);
  // It stops at the first version that it cannot read, so its conversion has to pass over those.
  const records = table
    ? `json.loads(content)[${JSON.stringify(table)}]`
    : "list(csv.DictReader(io.StringIO(content.decode('utf-8-sig'))))";
  const convert = [
    'try:',
    `    records = ${records}`,
    'except (ValueError, KeyError):',
    '    return []',
    `return [each for each in records if all(name in each for name in ${JSON.stringify(ids)})]`,
  ].join('\n');
  const flags = ['--import=csv', '--import=io', '--ignore-duplicate-ids', '--silent', '--wal'];
  return [...ids.flatMap((id) => ['--id', id]), '--convert', convert, ...flags];
}

/** A cold import of a git clone, with Temporal's start, against git-history on the same clone. */
export const benchmark: Benchmark = async ({ folder, quick, say }) => {
  const peer = await installPeer().catch((error: unknown) => say(`git-history is left out: ${messageOf(error)}`));
  const comparisons: Comparison[] = [];
  for (const [name, timesAsFast] of [
    ['nowcast', 5],
    ['issuers', 2],
  ] as const) {
    const history = feedHistory(name, folder, quick);
    const clone = join(folder, `${name}-clone`);
    const bytes = await writeClone(clone, history);
    say(`${history.name}, Millrace`);
    const project = feedProject(join(folder, name), history);
    const ours = await project.millrace('import', 'feed', clone, '--path', history.path, '--format', 'json');
    const { added, refused } = JSON.parse(ours.stdout) as ImportSummary;
    if (2 * refused >= added) throw new Error(`Only ${added - refused} versions of ${history.name} were read.`);

    say(`${history.name}, git-history`);
    const target = [join(folder, `${name}.db`), join(clone, history.path), '--repo', clone];
    // It insists on a file in the working tree.
    await timeProgram('git', ['-C', clone, 'reset', '--quiet', '--hard']);
    const theirs = peer ? await timeProgram(peer, ['file', ...target, ...peerFlags(history)]) : undefined;
    comparisons.push(
      {
        name: `cold import of ${history.name}, against git-history`,
        unit: 's',
        ours: ours.seconds,
        baseline: theirs?.seconds,
        target: theirs && { atMost: 1 / timesAsFast },
        note: `${plural(added, 'version')}, ${formatBytes(bytes)}`,
      },
      { name: `memory for ${history.name}`, unit: 'MB', ours: ours.megabytes, target: { under: 1000 } },
    );
  }
  return comparisons;
};
