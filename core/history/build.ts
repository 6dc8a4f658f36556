import type { Context, Task } from '../context.ts';
import type { Source } from '../define/source.ts';
import { inTurn } from '../util/turns.ts';
import { applyBatch } from './extend.ts';
import {
  historyJournal,
  keepSpans,
  openFilesOf,
  pathsOf,
  type StepRecord,
  type StoredHistory,
} from './history-files.ts';
import { logImports } from './log-imports.ts';
import { readSteps } from './read-steps.ts';
import { historyFolder, timelineId, timelineOf, type HistoryStep, type ReadJob } from './timeline.ts';

const EMPTY: StoredHistory = { timeline: '', steps: [], ended: [], open: [], lost: [], complete: false, replaced: [] };

export interface Progress {
  timeline: HistoryStep[];
  /** The stored history if its steps are the first ones of the timeline, and otherwise an empty one. */
  history: StoredHistory;
  /** The stored history, whether or not it fits the timeline. */
  stored?: { number: number; value: StoredHistory };
}

export async function historyProgress(context: Context, source: Source): Promise<Progress> {
  // The history is read before the timeline, so that it cannot be ahead of it.
  const stored = await historyJournal(context, source).last();
  const timeline = await timelineOf(context.lake, source);
  const fits = stored?.value.timeline === timelineId(timeline.slice(0, stored?.value.steps.length));
  const found = fits ? await Promise.all(pathsOf(stored.value).map((path) => context.lake.has(path))) : [];
  return { timeline, history: fits && found.every(Boolean) ? stored.value : EMPTY, stored };
}

export function isDone({ timeline, history }: Progress): boolean {
  return history.steps.length === timeline.length;
}

/** Adds one batch of steps to the stored history, unless it is up to date. Callers in this process take turns. */
export async function buildBatch(context: Context, source: Source, { signal }: Partial<Task>): Promise<Progress> {
  const build = async (scratch: string): Promise<Progress> => {
    const before = await historyProgress(context, source);
    if (isDone(before)) return before;
    try {
      return await commit(context, source, before, await extend({ context, source, scratch, signal }, before));
    } catch (error) {
      // Another process may have removed the files that this one built on.
      const now = await historyProgress(context, source);
      if (signal?.aborted || now.stored?.number === before.stored?.number) throw error;
      return now;
    }
  };
  return inTurn(`${context.lake.address}/${historyFolder(source)}`, () => context.files.withScratch(build));
}

async function extend(job: ReadJob, { timeline, history, stored }: Progress): Promise<StoredHistory> {
  const { context, signal } = job;
  const done = history.steps.length;
  const readable = timeline.slice(0, done).flatMap((step, at) => (history.steps[at]?.error ? [] : [{ ...step, at }]));
  const newest = new Map(readable.map(({ partition, version }) => [partition, version]));
  const rowCounts = new Map(readable.map(({ partition, at }) => [partition, history.steps[at]?.rows ?? 0]));
  const batch = await readSteps(job, timeline.slice(done), newest, history.isShared ?? false);
  const steps = timeline.slice(done, done + batch.readings.length);
  const partitions = new Set(steps.filter((_, at) => !batch.readings[at]?.error).map(({ partition }) => partition));

  const open = await Promise.all(openFilesOf(history, partitions).map((file) => context.files.local(file)));
  return context.duck.session(async (session) => {
    const numbered = await applyBatch(session, job, steps, batch, open);
    const changes = new Map(numbered.map(({ at, changes }) => [at, changes]));
    const records = steps.map(({ partition }, at): StepRecord => {
      const { added = 0, revised = 0, removed = 0 } = changes.get(at) ?? {};
      const { rejected = 0, error } = batch.readings[at] ?? {};
      const rows = (rowCounts.get(partition) ?? 0) + added - removed;
      rowCounts.set(partition, rows);
      return { rows, added, revised, removed, rejected, error };
    });
    await logImports(session, job, {
      steps,
      readings: batch.readings,
      numbered,
      records,
      newest,
      ended: history.ended,
    });
    const endedRows = records.reduce((sum, { revised, removed }) => sum + revised + removed, 0);
    const isChanged = endedRows || records.some(({ added }) => added);
    const { ended, open: nowOpen } = isChanged
      ? await keepSpans(session, job, history, partitions, endedRows)
      : history;
    const last = stored?.value ?? EMPTY;
    return {
      timeline: timelineId(timeline.slice(0, done + steps.length)),
      steps: [...history.steps, ...records],
      ended,
      open: nowOpen,
      lost: [...new Set([...history.lost, ...batch.readings.flatMap(({ lost = [] }) => lost)])],
      complete: done + steps.length === timeline.length,
      isShared: batch.isShared,
      replaced: last.complete ? pathsOf(last) : last.replaced,
    };
  }, signal);
}

/** Makes the history current, and removes the files that neither it nor the one before uses. */
async function commit(context: Context, source: Source, before: Progress, history: StoredHistory): Promise<Progress> {
  const { lake } = context;
  const journal = historyJournal(context, source);
  const { number = 0, value: last = EMPTY } = before.stored ?? {};
  const remove = (paths: string[], kept: string[]): Promise<unknown> =>
    Promise.all(paths.filter((path) => !kept.includes(path)).map((path) => lake.remove(path)));
  if (!(await journal.appendAfter(number, history))) {
    await remove(pathsOf(history), pathsOf(last));
    return historyProgress(context, source);
  }
  if (number) await journal.remove(number);
  await remove([...pathsOf(last), ...last.replaced], [...pathsOf(history), ...history.replaced]);
  // The batch may have logged what became of imported versions, so the timeline is read again.
  return historyProgress(context, source);
}
