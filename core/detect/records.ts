import { recordsAt, type FoundRecord, type LoadedCells } from '../schema/cells.ts';
import { rejectOf, type Reject } from '../schema/rejects.ts';
import type { Staging } from '../schema/staging.ts';
import type { Session } from '../sql/duckdb.ts';
import { InputError } from '../util/errors.ts';
import { LIMITS } from '../util/limits.ts';
import { range } from '../util/lists.ts';
import { plural } from '../util/text.ts';
import type { HeaderJob } from './header/index.ts';
import { isSameLabel, lineOf } from './labels.ts';
import { isComment, looksLikeRow, shapeOf } from './non-rows.ts';
import { endText, findTableEnd } from './table-end.ts';

/** What a file's records are, apart from its headers and its good rows. None of them is blank. */
export interface SortedRecords {
  /** Above each header, and between it and the first row. */
  titles: FoundRecord[];
  units: FoundRecord[];
  /** Comments, repeated headers with their titles, and all that is below the table. */
  skipped: FoundRecord[];
  /** The first line of another table below this one. */
  endsBefore?: string;
  /** The skipped records that look like rows: how many another table has, and how many the rest of the file. */
  likeRows: { further: number; others: number };
  bad: Reject[];
  /** The number of rows, with the bad ones. */
  rows: number;
}

/** Tells a file's rows from its other records, and takes all but the good rows out of `staging`. */
export async function sortRecords(
  session: Session,
  cells: LoadedCells,
  staging: Staging,
  { spec, previous }: HeaderJob,
): Promise<SortedRecords> {
  const above = await recordsAbove(cells);
  const ends = [];
  for (const span of cells.spans) ends.push(await findTableEnd(session, cells, span, spec.endsBefore));
  const below = ends.flatMap(({ notes, further }) => [...notes, ...further]);
  const { bad, comments } = await invalidRecords(
    cells,
    staging,
    new Set(below.map(({ row }) => row)),
    Boolean(spec.rules),
  );

  // Skipping rows would lose them in silence. So lines that look like rows are rejected, unless the feed always had them.
  const likeRows = (records: readonly FoundRecord[]): FoundRecord[] =>
    records.filter((record) => looksLikeRow(shapeOf(record.bound, record.cells)));
  const declared = [...(spec.titles ?? []), ...(spec.units ?? [])];
  const others = likeRows([...above.titles, ...above.units, ...ends.flatMap(({ notes }) => notes)]).filter(
    (record) => !repeatsLabel(record) && !declared.some((line) => isSameLabel(line, lineOf(record.cells))),
  );
  const further = likeRows(ends.flatMap((end) => (end.isDeclared ? [] : end.further)));
  const [start] = ends.flatMap((end) => end.further);
  const endsBefore = start && endText(start.cells);
  const doubted = new Map<FoundRecord, string>();
  if (previous && others.length > (previous.skippedLikeRows ?? 0))
    for (const record of others)
      doubted.set(
        record,
        'the line looks like a row, but stands among the titles, units or notes. If it is one of those, add it to `titles` or `units`, or name it in `endsBefore`',
      );
  if (previous && start && !isSameLabel(endsBefore, previous.endsBefore))
    for (const record of further)
      doubted.set(
        record,
        `another table seems to start at ${start.place}. If it does, set endsBefore: ${JSON.stringify(endsBefore)}, and otherwise endsBefore: false`,
      );

  const isSkipped = (record: FoundRecord): boolean => !doubted.has(record);
  const notRows = [...below, ...comments];
  const total = cells.spans.reduce((sum, span) => sum + span.rows, 0);
  return {
    titles: above.titles.filter(isSkipped),
    units: above.units.filter(isSkipped),
    skipped: notRows.filter(isSkipped).sort((a, b) => a.row - b.row),
    // A doubted end is not passed on, so the next version doubts it too.
    endsBefore: further.every(isSkipped) ? endsBefore : undefined,
    likeRows: { further: further.filter(isSkipped).length, others: others.filter(isSkipped).length },
    bad: [...bad, ...[...doubted].map(([record, cause]) => rejectOf(record, cause))],
    rows: total - cells.blanks - notRows.length + doubted.size,
  };
}

async function recordsAbove({ spans }: LoadedCells): Promise<Pick<SortedRecords, 'titles' | 'units'>> {
  const [titles, units]: [FoundRecord[], FoundRecord[]] = [[], []];
  for (const { bound } of spans) {
    const indexes = range(0, bound.firstRecord).filter(
      (index) => index !== bound.header.record && bound.table.head?.[index]?.some(Boolean),
    );
    for (const [at, record] of (indexes.length ? await bound.table.records(indexes) : []).entries())
      ((indexes[at] ?? 0) < bound.header.record ? titles : units).push({ ...record, row: -1, bound });
  }
  return { titles, units };
}

/** Finds and drops the records that are not valid rows. `below` are those under the table, which are dropped too. */
async function invalidRecords(
  cells: LoadedCells,
  staging: Staging,
  below: ReadonlySet<number>,
  hasRules: boolean,
): Promise<{ bad: Reject[]; comments: FoundRecord[] }> {
  const found = cells.malformed || cells.unread.length || hasRules ? await staging.badRows() : [];
  const causes = new Map(found.filter(({ row }) => !below.has(row)).map(({ row, cause }) => [row, cause]));
  const causeOf = (record: FoundRecord): string => causes.get(record.row) ?? record.bound.describeMalformed(record);
  if (found.length > LIMITS.rejectedRows) {
    const [first] = await recordsAt(cells, [found[0]?.row ?? 0]);
    const reason = `${first && causeOf(first)}. More than the limit of ${plural(LIMITS.rejectedRows, 'row')} would be rejected`;
    throw new InputError(first?.bound.file ?? '', first, reason, { code: 'too-many-rejects' });
  }

  const [bad, comments]: [Reject[], FoundRecord[]] = [[], []];
  const invalid = await recordsAt(cells, causes.keys());
  for (const [at, record] of invalid.entries()) {
    if (isCommentOrHeader(record, invalid[at + 1])) comments.push(record);
    else bad.push(rejectOf(record, causeOf(record)));
  }
  await staging.drop([...below, ...found.flatMap(({ row, cause }) => (cause === null ? [] : [row]))]);
  return { bad, comments };
}

/** Whether an invalid record is a comment, a repeated header or the title above one. `next` is the next invalid record. */
function isCommentOrHeader({ bound, cells, row }: FoundRecord, next: FoundRecord | undefined): boolean {
  if (!bound.mayHaveNotes || !cells) return false;
  const isTitle = cells.filter(Boolean).length === 1 && next?.row === row + 1 && bound.repeatsHeader(next.cells ?? []);
  return isTitle || bound.repeatsHeader(cells) || isComment(shapeOf(bound, cells));
}

/** Whether a record starts as the header does, as the lower row of a header with merged cells may. */
function repeatsLabel({ cells = [], bound }: FoundRecord): boolean {
  return Boolean(cells[0]) && cells[0] === bound.header.names[0];
}
