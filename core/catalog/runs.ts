// A run is recorded in a file of its own, and later moved to the archive, so that listing the recent ones stays cheap.
import pLimit from 'p-limit';
import { pathsIn, type Lake } from '../contracts/lake.ts';
import { isFuture } from '../util/clock.ts';
import { MillraceError, ServiceError } from '../util/errors.ts';
import { chunks, groupBy, inParallel } from '../util/lists.ts';
import { currentCommit } from './commits.ts';
import { createDocument, readDocument } from './documents.ts';
import { ARCHIVE, archiveFiles, compactTime, endOf, readArchive, writeArchive } from './run-archive.ts';
import type { RunRecord } from './run-record.ts';

/** This many of each pipeline's latest runs are never archived. */
const RECENT = 20;
const RUNS_PER_ARCHIVE_FILE = 50;

interface RunFile {
  path: string;
  pipeline: string;
  end: string;
  id: string;
}

/**
 * Orders runs by their end time, since a run that was reset in Temporal has the same start time as the run that it
 * repeats.
 */
function newestFirst(a: { end: string; id: string }, b: { end: string; id: string }): number {
  if (a.end !== b.end) return a.end < b.end ? 1 : -1;
  return Number(a.id < b.id) - Number(a.id > b.id);
}

/**
 * Lists the files of runs that are not archived, newest first. A lake may hold many thousands, so a pipeline's names
 * past the limit are not parsed.
 */
async function runFiles(lake: Lake, only?: string, limit = Infinity): Promise<RunFile[]> {
  const files: RunFile[] = [];
  let fullFolder: string | undefined;
  // In this order each pipeline's files come together, its newest first.
  for (const path of (await pathsIn(lake, only ? `runs/${only}` : 'runs')).sort().reverse()) {
    if (fullFolder && path.startsWith(fullFolder)) continue;
    const [, pipeline, end, id] = /^runs\/([^/]+)\/(\d{17})_([^/]+)\.json$/.exec(path) ?? [];
    if (!pipeline || !end || !id) continue;
    files.push({ path, pipeline, end, id });
    if (files.at(-limit)?.pipeline === pipeline) fullFolder = `runs/${pipeline}/`;
  }
  return files.sort(newestFirst).slice(0, limit);
}

/** Sorts runs and drops duplicates, since a kill or a race during archiving can leave a run in two places. */
function distinctNewestFirst(runs: readonly RunRecord[]): RunRecord[] {
  const byName = new Map(runs.map((run) => [`${endOf(run)}_${run.id}`, { end: endOf(run), id: run.id, run }]));
  return [...byName.values()].sort(newestFirst).map(({ run }) => run);
}

function runPath(run: RunRecord): string {
  return `runs/${run.pipeline}/${endOf(run)}_${run.id}.json`;
}

export async function recordRun(lake: Lake, run: RunRecord): Promise<void> {
  await createDocument(lake, runPath(run), run);
}

/** The runs that have ended, newest first. */
export async function listRuns(
  lake: Lake,
  { pipeline, limit = RECENT }: { pipeline?: string; limit?: number } = {},
): Promise<RunRecord[]> {
  const files = await runFiles(lake, pipeline, limit);
  const read = await pLimit(16).map(files, ({ path }) => readDocument<RunRecord>(lake, path));
  let runs = read.filter((run) => run !== undefined);
  if (limit <= RECENT && runs.length === limit) return runs;
  for (const { path, lastEnd } of await archiveFiles(lake, pipeline)) {
    const oldest = runs[limit - 1];
    if (oldest && endOf(oldest) > lastEnd) break;
    runs = distinctNewestFirst([...runs, ...(await readArchive(lake, path))]).slice(0, limit);
  }
  return runs;
}

/** The runs that ended after a time, among those that are not archived yet. */
export async function runsEndedAfter(lake: Lake, pipeline: string, time: string): Promise<RunRecord[]> {
  const after = compactTime(Date.parse(time));
  const files = (await runFiles(lake, pipeline)).filter(({ end }) => end > after);
  const read = await pLimit(16).map(files, ({ path }) => readDocument<RunRecord>(lake, path).catch(unlessDamaged));
  return read.filter((run) => run !== undefined);
}

/**
 * Moves the runs that lie in the future, which would stay the newest ones, to their true starts. `starts` has those by
 * id, and any other run is made to end now. Gives the number of runs that were moved.
 */
export async function redateRuns(lake: Lake, pipeline: string, starts: ReadonlyMap<string, string>): Promise<number> {
  const runs = (await runsEndedAfter(lake, pipeline, new Date().toISOString())).filter((run) =>
    isFuture(run.startedAt),
  );
  for (const run of runs) {
    const start = starts.get(run.id);
    const shift = (start ? Date.parse(start) : Date.now() - run.milliseconds) - Date.parse(run.startedAt);
    const moved = <Timed extends { startedAt: string }>(timed: Timed): Timed => ({
      ...timed,
      startedAt: new Date(Date.parse(timed.startedAt) + shift).toISOString(),
    });
    const sources = run.sources.map((report) => ({ ...report, fetchedAt: undefined }));
    await recordRun(lake, { ...moved(run), steps: run.steps.map(moved), sources });
    await lake.remove(runPath(run));
  }
  return runs.length;
}

/** Finds a run among those that are not archived yet. */
export async function findRecentRun(lake: Lake, id: string): Promise<RunRecord | undefined> {
  const file = (await runFiles(lake)).find((each) => each.id === id);
  return file && readDocument<RunRecord>(lake, file.path);
}

export async function findRun(lake: Lake, id: string): Promise<RunRecord | undefined> {
  const recent = await findRecentRun(lake, id);
  if (recent) return recent;
  for (const some of chunks(await archiveFiles(lake), 16)) {
    const [found] = (await Promise.all(some.map(({ path }) => readArchive(lake, path, id)))).flat();
    if (found) return found;
  }
  return undefined;
}

/** A damaged record stays where it is, and must not keep the others out of the archive. */
function unlessDamaged(error: unknown): undefined {
  if (!(error instanceof MillraceError) || error instanceof ServiceError) throw error;
  return undefined;
}

/**
 * Moves a pipeline's older runs to the archive, and starts no further batch after the deadline. A record is removed
 * only once the archive has it, so this may be killed at any point, or run by several workers at once.
 */
export async function archiveRuns(lake: Lake, pipeline: string, deadline = Infinity): Promise<void> {
  const older = (await runFiles(lake, pipeline)).slice(RECENT).reverse();
  for (const files of chunks(older, RUNS_PER_ARCHIVE_FILE)) {
    if (files.length < RUNS_PER_ARCHIVE_FILE) return;
    const runs = await pLimit(16).map(files, ({ path }) => readDocument<RunRecord>(lake, path).catch(unlessDamaged));
    await writeArchive(
      lake,
      runs.filter((run) => run !== undefined),
    );
    await inParallel(
      files.filter((_, at) => runs[at]),
      16,
      ({ path }) => lake.remove(path),
    );
    if (Date.now() > deadline) return;
  }
}

/**
 * Frees the records of runs that ended before `cutoff`, and gives their number and bytes. It keeps each pipeline's
 * last run, and the one that its published results came from.
 */
export async function pruneRuns(lake: Lake, cutoff: Date, dryRun: boolean): Promise<{ runs: number; bytes: number }> {
  const before = compactTime(cutoff.getTime());
  const stored = [...(await lake.list('runs')), ...(await lake.list(ARCHIVE))];
  const sizes = new Map(stored.map(({ path, size }) => [path, size]));
  const freed = new Set<string>();
  let bytes = 0;
  for (const [pipeline, files] of groupBy(await runFiles(lake), (file) => file.pipeline)) {
    const kept = [files[0]?.id, (await currentCommit(lake, pipeline))?.run];
    const isOld = (end: string, id: string): boolean => end < before && !kept.includes(id);

    const old = files.filter(({ end, id }) => isOld(end, id));
    for (const { path, id } of old) {
      freed.add(id);
      bytes += sizes.get(path) ?? 0;
    }
    if (!dryRun) await inParallel(old, 16, ({ path }) => lake.remove(path));

    for (const { path, firstEnd } of await archiveFiles(lake, pipeline)) {
      const runs = firstEnd < before ? await readArchive(lake, path) : [];
      const staying = runs.filter((run) => !isOld(endOf(run), run.id));
      if (staying.length === runs.length) continue;
      for (const run of runs) if (!staying.includes(run)) freed.add(run.id);
      bytes += Math.round((sizes.get(path) ?? 0) * (1 - staying.length / runs.length));
      if (dryRun) continue;
      await writeArchive(lake, staying);
      await lake.remove(path);
    }
    if (!dryRun) await archiveRuns(lake, pipeline);
  }
  return { runs: freed.size, bytes };
}
