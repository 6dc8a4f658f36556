import type { ImportOutcome } from '../catalog/import-record.ts';
import { rawFile } from '../catalog/source-log.ts';
import type { Context } from '../context.ts';
import { sourceColumns, type Source } from '../define/source.ts';
import type { HistoryVersion } from '../history/history.ts';
import { groupBy } from '../util/lists.ts';
import { formatCount, someOf } from '../util/text.ts';
import { DISTANCES, renamedHeaders } from './renamed-headers.ts';
import { sampleTable, type TableSample } from './table-sample.ts';

// These limits keep a summary well inside a workflow's payload.
const MAX_CAUSES = 20;
const VERSIONS_PER_CAUSE = 100;

/** The reader names a run's flag, and an import has the setting instead. */
const REMEDIES: Partial<Record<string, string>> = {
  dateOrder: 'Give the column a `dateOrder`.',
  decimal: 'Give the column a `decimal`.',
  encoding: 'Give the source an `encoding`.',
};

function causeOf({ problem, error = '' }: HistoryVersion): string {
  return problem?.reason ?? error;
}

/** Versions that lack other columns need another remedy. Otherwise the code decides, or the words of an unreadable file. */
function kindOf(version: HistoryVersion): string {
  const { code = 'unreadable', setting } = version.problem ?? {};
  if (code === 'missing-columns') return causeOf(version);
  const hasOneCause = code !== 'unreadable' && code !== 'too-many-rejects';
  return hasOneCause ? `${code} ${setting}` : causeOf(version).replace(/"[^"]*"|\d[\d,.]*/g, '');
}

/** The versions that could not be read, by cause, the most common first. `versions` is the whole history. */
export async function refusalsIn(
  context: Context,
  source: Source,
  versions: readonly HistoryVersion[],
): Promise<ImportOutcome['refusals']> {
  const refused = versions.filter(({ error, held }) => error && !held);
  const groups = [...groupBy(refused, kindOf).values()];
  const refusals: ImportOutcome['refusals'] = [];
  for (const group of groups.sort((a, b) => b.length - a.length).slice(0, MAX_CAUSES)) {
    const cause = group.map(causeOf)[0] ?? '';
    const problem = group[0]?.problem;
    refusals.push({
      cause,
      count: group.length,
      items: group.slice(0, VERSIONS_PER_CAUSE).map(({ time, url, hash }) => ({ time, url, hash })),
      remedy:
        problem?.code === 'missing-columns'
          ? await headerRemedy(context, source, neighboursOf(versions, group))
          : REMEDIES[problem?.setting ?? ''],
    });
  }
  return refusals;
}

interface Neighbours {
  /** Some refused versions, the closest to `readable` first. */
  refused: HistoryVersion[];
  readable?: HistoryVersion;
}

/** The refused and readable versions that are closest in time, since their values differ least. */
function neighboursOf(versions: readonly HistoryVersion[], group: readonly HistoryVersion[]): Neighbours {
  const members = new Set(group);
  const ordered = versions.filter(
    (each) => each.partition === group[0]?.partition && (!each.error || members.has(each)),
  );
  const turn = ordered.findIndex((each, at) => at > 0 && !each.error !== !ordered[at - 1]?.error);
  if (turn < 0) return { refused: group.slice(0, 1) };
  const [before, after] = [ordered.slice(0, turn).reverse(), ordered.slice(turn)];
  const [refused, [readable]] = after[0]?.error ? [after, before] : [before, after];
  return { refused: refused.filter(({ error }, distance) => error && DISTANCES.includes(distance)), readable };
}

async function headerRemedy(context: Context, source: Source, neighbours: Neighbours): Promise<string | undefined> {
  const cells = async (version?: HistoryVersion): Promise<TableSample | undefined> =>
    version &&
    sampleTable(context, { path: await context.files.local(rawFile(source.name, version)), name: version.url }, source);
  const [readable, closest, ...further] = await Promise.all([neighbours.readable, ...neighbours.refused].map(cells));
  if (!closest) return undefined;
  const { places, names } = closest.header;
  const others = [closest, ...further.filter((each) => each !== undefined)];
  const { renamed = [], doubts = [] } = readable ? renamedHeaders(source, readable, others) : {};
  const additions = renamed.map(
    ({ column, header, agreeing, compared }) =>
      `Add ${JSON.stringify(header)} to the \`from\` of ${column} (${formatCount(agreeing)} of ${formatCount(compared)} values agree).`,
  );

  const lacking = sourceColumns(source).flatMap(([name, { optional }]) =>
    optional || places.has(name) || renamed.some(({ column }) => column === name) ? [] : name,
  );
  if (!lacking.length) return additions.join('\n');
  const used = new Set([...places.values()].flat());
  const unused = names.filter((name, at) => name && !used.has(at) && !renamed.some(({ header }) => header === name));
  const choices = [
    unused.length && `add the right header to its \`from\` (unused: ${someOf(unused, 12)})`,
    !lacking.some((name) => source.key?.includes(name)) && 'set `optional: true` if these versions lack it',
  ].filter(Boolean);
  const rest = choices.length ? `For ${lacking.join(', ')}: ${choices.join(', or ')}.` : [];
  return additions.concat(doubts, rest).join('\n') || undefined;
}
