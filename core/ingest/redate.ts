import { listRuns, redateRuns } from '../catalog/runs.ts';
import { SourceLog, type LogEntry, type Version } from '../catalog/source-log.ts';
import type { Context } from '../context.ts';
import { findSource, type Pipeline } from '../define/pipeline.ts';
import type { Source } from '../define/source.ts';
import { isFuture } from '../util/clock.ts';
import { UsageError } from '../util/errors.ts';
import { shortHash } from '../util/text.ts';
import { firstInstantOf, versionByHash, versionsOf } from '../versions/stored.ts';

// A download is never dated before the one that the log has before it. So one run with a clock that is far ahead would
// date every later version wrongly. Only a person knows which clock is right, so a run warns, and `redate` corrects.

export interface Redated {
  hash: string;
  was: string;
  now: string;
}

/** Says so if the pipeline has a version or a run that lies in the future of this machine's clock. */
export async function clockWarnings({ lake }: Context, pipeline: Pipeline): Promise<string[]> {
  const warning = (what: string, time: string, source: string): string =>
    `${what} is dated ${time}, but this machine's clock says ${new Date().toISOString().slice(0, 10)}. If this clock is right, correct that date: millrace redate ${source}`;
  const warnings: string[] = [];
  for (const { name } of pipeline.sources) {
    const { latest } = await SourceLog.of(lake, name).state();
    if (latest && isFuture(latest))
      warnings.push(warning(`A version of ${name}, and so every later one,`, latest, name));
  }
  const [source] = pipeline.sources;
  if (warnings.length || !source) return warnings;
  // A damaged record is reported where runs are listed, and must not stop this run.
  const [last] = await listRuns(lake, { pipeline: pipeline.name, limit: 1 }).catch(() => []);
  return last && isFuture(last.startedAt) ? [warning(`A run of ${pipeline.name}`, last.startedAt, source.name)] : [];
}

/**
 * Corrects the times of downloads: that of the `chosen` version, or else all that lie in the future. Unless a time is
 * given, a download gets the latest that it can have had, so that no value counts as known before it was.
 */
export async function redate(
  context: Context,
  source: Source,
  chosen: { hash?: string; to?: string } = {},
): Promise<{ versions: Redated[]; runs: number }> {
  const { lake } = context;
  const log = SourceLog.of(lake, source.name);
  for (;;) {
    const state = await log.state();
    const entries = await log.history();
    const downloads = downloadsIn(entries);
    const named = chosen.hash === undefined ? undefined : await namedDownload(context, source, downloads, chosen.hash);
    if (!named && chosen.to) throw new UsageError('--to needs the hash of the version that gets this time.');
    const times = latestPossibleTimes(downloads, (time) => (named ? time === named.fetchedAt : isFuture(time)));
    if (named && chosen.to) times[named.fetchedAt] = checkedTime(chosen.to, named, downloads);
    const corrected = ({ fetchedAt }: Download): string => times[fetchedAt] ?? fetchedAt;

    const latest = downloads.map(corrected).sort().at(-1);
    if (Object.keys(times).length && !(await log.appendAfter(state, { redated: { times, latest } }))) continue;
    const changed = downloads.filter((download) => corrected(download) !== download.fetchedAt);
    const starts = new Map(changed.flatMap((download) => (download.run ? [[download.run, corrected(download)]] : [])));
    return {
      versions: changed.flatMap((each) =>
        each.hash ? { hash: each.hash, was: each.fetchedAt, now: corrected(each) } : [],
      ),
      runs: await redateRuns(lake, findSource(context.pipelines, source.name).pipeline.name, starts),
    };
  }
}

/** A download, or without a hash the moment at which a partition ended. */
type Download = Pick<Version, 'fetchedAt'> & Partial<Pick<Version, 'hash' | 'partition' | 'run'>>;

/** The downloads in the order in which they were first logged. A later entry may repeat one, with its time. */
function downloadsIn(entries: readonly LogEntry[]): Download[] {
  const downloads = new Map<string, Download>();
  for (const { at, parts = [], refused = [], dropped } of entries) {
    const versions = [...parts, ...refused].map(({ version }) => version).filter(({ imported }) => !imported);
    for (const download of [...(dropped ? [{ fetchedAt: at }] : []), ...versions] as Download[]) {
      const identity = `${download.fetchedAt} ${download.partition}`;
      if (!downloads.has(identity)) downloads.set(identity, download);
    }
  }
  return [...downloads.values()];
}

async function namedDownload(
  { lake }: Context,
  { name }: Source,
  downloads: readonly Download[],
  prefix: string,
): Promise<Download> {
  const hash = versionByHash(await versionsOf(lake, name), prefix)?.part.version.hash;
  if (!hash) throw new UsageError(`${name} has no version ${prefix}. See: millrace snapshots ${name}`);
  const own = downloads.filter((download) => download.hash === hash);
  // Bytes may have been downloaded several times, and then the download that is out of order is meant.
  const found = own.find((download) => !fits(download.fetchedAt, download, downloads)) ?? own.at(-1);
  if (!found) throw new UsageError(`${shortHash(hash)} was imported, so its time is that of its commit or its name.`);
  return found;
}

/** For each wrong time, the moment before the next download that has a right one, or before now. */
function latestPossibleTimes(
  downloads: readonly Download[],
  isWrong: (time: string) => boolean,
): Record<string, string> {
  const times: Record<string, string> = {};
  let next = Date.now();
  for (const { fetchedAt } of downloads.toReversed()) {
    if (isWrong(fetchedAt)) times[fetchedAt] = new Date(--next).toISOString();
    else if (!isFuture(fetchedAt)) next = Date.parse(fetchedAt);
  }
  return times;
}

/** The times of the downloads of the same partition before and after this one, as far as they can be right. */
function neighboursOf(download: Download, downloads: readonly Download[]): { after: string; before: string } {
  const own = downloads.filter(
    (each) => each === download || (each.partition === download.partition && !isFuture(each.fetchedAt)),
  );
  const at = own.indexOf(download);
  return { after: own[at - 1]?.fetchedAt ?? '', before: own[at + 1]?.fetchedAt ?? new Date().toISOString() };
}

function fits(time: string, download: Download, downloads: readonly Download[]): boolean {
  const { after, before } = neighboursOf(download, downloads);
  return after < time && time < before;
}

function checkedTime(text: string, download: Download, downloads: readonly Download[]): string {
  const time = firstInstantOf(text);
  if (!time) throw new UsageError(`--to takes a date such as 2021-06-30, or a time, but got "${text}".`);
  if (fits(time, download, downloads)) return time;
  const { after, before } = neighboursOf(download, downloads);
  throw new UsageError(
    `Downloads keep their order, so this one's time must lie ${after ? `after ${after} and ` : ''}before ${before}.`,
  );
}
