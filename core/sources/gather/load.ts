import { SourceLog, stateHash } from '../../catalog/source-log.ts';
import type { Context } from '../../context.ts';
import type { OfferedFile, Source } from '../../define/source.ts';
import { groupBy } from '../../lists.ts';
import { addReports, emptyReport, type Loaded } from '../report.ts';
import { admitGathered, type GatherOptions } from './admit.ts';
import { freeSuperseded } from './superseded.ts';

export function byPartition(files: readonly OfferedFile[]): OfferedFile[][] {
  return [...groupBy(files, ({ partition }) => partition).values()];
}

/** Adds files to their partitions, with a log entry for each partition. */
export async function loadGathered(
  context: Context,
  source: Source,
  files: readonly OfferedFile[],
  options: GatherOptions,
): Promise<Loaded> {
  const log = SourceLog.of(context.lake, source.name);
  let report = emptyReport(source.name);
  for (const group of byPartition(files)) {
    const { partition } = group[0]!;
    // Two runs may add to one partition. The later one starts again from what the other made, so neither's files are lost.
    for (let recorded = false; !recorded;) {
      const from = await log.state();
      const { part, report: admitted } = await admitGathered(context, source, group, from, options);
      recorded = !part;
      while (part && !recorded) {
        const now = await log.state();
        if (now.parts.get(partition)?.version.hash !== from.parts.get(partition)?.version.hash) break;
        options.signal?.throwIfAborted();
        recorded = Boolean(await log.appendAfter(now, 'error' in part ? { refused: [part] } : { parts: [part] }));
      }
      if (recorded) report = addReports(report, admitted);
    }
  }
  await freeSuperseded(context, source.name);
  const state = await log.state();
  return { position: state.position, report: { ...report, hash: stateHash(state) } };
}
