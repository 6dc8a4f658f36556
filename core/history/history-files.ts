import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { Journal } from '../catalog/journal.ts';
import { packedShape, packingOf } from '../compare/packed-rows.ts';
import { columnList, identityList, type Changes } from '../compare/spans-sql.ts';
import type { Context } from '../context.ts';
import type { DataFile } from '../contracts/engine.ts';
import { historyColumnName, type Source } from '../define/source.ts';
import { sideBySide, type SelectColumns } from '../sql/column-groups.ts';
import { quoteName } from '../sql/dialect.ts';
import type { Session } from '../sql/duckdb.ts';
import { writeColumnGroups } from '../sql/parquet/write.ts';
import { readerOf } from '../versions/stage.ts';
import { historyRows, SPAN_COLUMNS } from './extend.ts';
import { historyFolder, type ReadJob } from './timeline.ts';

// A history is kept as Parquet files of two kinds. Rows that have ended never change again, so a new version adds one
// small file of them, and rewrites only the file with its partition's open rows.

/** A file of ended rows is merged only if it has at most this many times the new rows, which bounds what a version costs. */
const MERGED_TIMES = 40;

export interface StepRecord extends Changes {
  /** The number of rows that the step's partition has afterwards. */
  rows: number;
  rejected: number;
  error?: string;
}

/** A source's history after the first steps of its timeline. */
export interface StoredHistory {
  timeline: string;
  steps: StepRecord[];
  ended: (DataFile & { rows: number })[];
  open: (DataFile & { partitions: string[] })[];
  /** The columns that an edit to the definition left without values in older versions. */
  lost: string[];
  /** Whether nearly all versions of the last batch were read together, which lets the next batch be large. */
  isShared?: boolean;
  /** Whether it covered the whole timeline when it was written. Only such a history is handed to readers. */
  complete: boolean;
  /** The files of the last complete history before this one, which stay while readers may have them open. */
  replaced: string[];
}

/** Each definition of the source has a history of its own, so that two workers never undo each other's work. */
export function definitionFolder(source: Source): string {
  return `${historyFolder(source)}/${readerOf(source)}`;
}

export function historyJournal({ lake }: Context, source: Source): Journal<StoredHistory> {
  return new Journal(lake, `${definitionFolder(source)}/states`);
}

export function pathsOf({ ended, open }: StoredHistory): string[] {
  return [...ended, ...open].map(({ path }) => path);
}

/** Writes rows with the columns of the history's files into a folder of the lake. A wide source's must keep their order. */
export async function keepRows(
  session: Session,
  job: ReadJob,
  select: string | SelectColumns,
  folder?: string,
): Promise<(DataFile & { rows: number }) | undefined> {
  const { source } = job;
  const columnsOf: SelectColumns = (names) =>
    historyRows(source, `(${typeof select === 'string' ? select : select(names.map(historyColumnName))})`)(names);
  return keepPacked(session, job, await packingOf(source).pack(session, columnsOf, SPAN_COLUMNS), folder);
}

/** The same for rows as `_spans` has them. They are sorted so that they compress well. */
async function keepPacked(
  session: Session,
  { context, source, scratch }: ReadJob,
  select: string,
  folder = definitionFolder(source),
): Promise<(DataFile & { rows: number }) | undefined> {
  const packing = packingOf(source);
  let sorted = `SELECT * FROM (${select}) ORDER BY _partition, ${identityList(packedShape(source))}, _known_from`;
  if (packing.isPacked) sorted = `FROM ${await sideBySide(session, [sorted])}`;
  const times = '_known_from AS known_from, _known_until AS known_until, CAST(_ended AS STRING) AS ended, _partition';
  const selects = packing.groups.map((names, at) => {
    const own = names.map((name) => `${quoteName(name)} AS ${quoteName(historyColumnName(name))}`);
    return `SELECT ${[...own, ...(at === packing.groups.length - 1 ? [times] : [])].join(', ')} FROM (${packing.unpack(sorted, names)})`;
  });
  const name = `${randomUUID()}.parquet`;
  const output = join(scratch, name);
  const rows = await writeColumnGroups(session, selects, {
    output,
    scratch,
    options: ['COMPRESSION zstd', 'COMPRESSION_LEVEL 9'],
  });
  return rows ? { ...(await context.files.keep(output, `${folder}/${name}`)), rows } : undefined;
}

/** The history's files once `_spans`, which has the rows of these partitions, is added to them. */
export async function keepSpans(
  session: Session,
  job: ReadJob,
  before: StoredHistory,
  partitions: ReadonlySet<string>,
  endedRows: number,
): Promise<Pick<StoredHistory, 'ended' | 'open'>> {
  const { files } = job.context;
  const { source } = job;
  const columns = `${columnList(packedShape(source))}, ${SPAN_COLUMNS.join(', ')}`;
  const spans = `SELECT ${columns} FROM _spans`;
  const rowsIn = async (kept: readonly DataFile[]): Promise<string> => {
    const rows = await packingOf(source).pack(session, historyRows(source, await files.scan(kept)), SPAN_COLUMNS);
    return `SELECT ${columns} FROM (${rows})`;
  };

  const ended = [...before.ended];
  if (endedRows) {
    // Files of similar size are merged, so there are few, and a row is rewritten only a few times.
    const merged: DataFile[] = [];
    for (
      let rows = endedRows, last;
      (last = ended.at(-1)) && last.rows <= 2 * rows && last.rows <= MERGED_TIMES * endedRows;
    ) {
      merged.push(...ended.splice(-1));
      rows += last.rows;
    }
    const older = merged.length ? `UNION ALL ${await rowsIn(merged)}` : '';
    const file = await keepPacked(session, job, `${spans} WHERE _ended IS NOT NULL ${older}`);
    if (file) ended.push(file);
  }

  const touched = openFilesOf(before, partitions);
  const others = touched.length ? `UNION ALL ${await rowsIn(touched)} ANTI JOIN _steps USING (_partition)` : '';
  const file = await keepPacked(session, job, `${spans} WHERE _ended IS NULL ${others}`);
  const held = [...new Set([...touched.flatMap((each) => each.partitions), ...partitions])];
  const open = before.open.filter((each) => !touched.includes(each));
  return { ended, open: file ? [...open, { ...file, partitions: held }] : open };
}

export function openFilesOf({ open }: StoredHistory, partitions: ReadonlySet<string>): StoredHistory['open'] {
  return open.filter((file) => file.partitions.some((partition) => partitions.has(partition)));
}
