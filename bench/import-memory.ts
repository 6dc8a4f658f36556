import { join } from 'node:path';
import type { ImportSummary } from '../core/catalog/import-record.ts';
import { formatBytes, formatDuration, plural } from '../core/util/text.ts';
import { feedProject, MADE_UP_ROW_BYTES, madeUpHistory, writeClone } from './histories.ts';
import type { Benchmark } from './measure.ts';
import { bytesBelow } from './support.ts';

/** The peak memory of an import of many large versions. MILLRACE_BENCH_VERSIONS and MILLRACE_BENCH_MEGABYTES set their number and size. */
export const benchmark: Benchmark = async ({ folder, quick, say }) => {
  const count = Number(process.env.MILLRACE_BENCH_VERSIONS ?? (quick ? 10 : 1000));
  const megabytes = Number(process.env.MILLRACE_BENCH_MEGABYTES ?? (quick ? 0.1 : 10));
  const history = madeUpHistory('large', count, Math.ceil((megabytes * 1e6) / MADE_UP_ROW_BYTES));
  const clone = join(folder, 'clone');
  say('writing the clone');
  const bytes = await writeClone(clone, history);
  say('importing');
  const project = feedProject(join(folder, 'project'), history);
  const timed = await project.millrace('import', 'feed', clone, '--path', history.path, '--format', 'json');
  const { added, refused } = JSON.parse(timed.stdout) as ImportSummary;
  if (added - refused !== count) throw new Error(`Only ${added - refused} of ${count} versions were read.`);
  return [
    {
      name: `memory for ${plural(count, 'version')} of ${(bytes / count / 1e6).toFixed(1)} MB`,
      unit: 'MB',
      ours: timed.megabytes,
      target: { under: 1000 },
      note: `${formatDuration(timed.seconds * 1000)}, into ${formatBytes(bytesBelow(project.lake))}`,
    },
  ];
};
