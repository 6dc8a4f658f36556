import type { Cells } from '../formats/format.ts';
import { recordsAt, type LoadedCells, type FoundRecord, type Span } from '../schema/cells.ts';
import { quoteText } from '../sql/dialect.ts';
import type { Session } from '../sql/duckdb.ts';
import { InputError } from '../util/errors.ts';
import { LIMITS } from '../util/limits.ts';
import { range } from '../util/lists.ts';
import { firstNote, isHeaderAbove, mayBeNote, shapeOf, type Shape } from './non-rows.ts';

/** If a table has this many gaps, or one for every fourth line, a blank line does not end it. */
const MAX_GAPS = 200;
/** A title and a subtitle may stand between a gap and the next header. */
const RECORDS_AFTER_GAP = 4;

/** A declared end is compared with this many of a record's cells. */
const CELLS_COMPARED = 8;

/** The records that are not blank below a grid's rows. */
export interface TableEnd {
  notes: FoundRecord[];
  /** The records of another table, and of all that follows it. */
  further: FoundRecord[];
  /** Whether the source's `endsBefore` found that table. */
  isDeclared: boolean;
}

/** The text by which `endsBefore` names a record. */
export function endText(cells: Cells = []): string {
  return cells.slice(0, CELLS_COMPARED).filter(Boolean).join(', ');
}

/** Finds where a grid's rows end. A file that ends in the middle of a row is refused. */
export async function findTableEnd(
  session: Session,
  cells: Pick<LoadedCells, 'relation' | 'spans' | 'blanks'>,
  span: Span,
  endsBefore?: string | false,
): Promise<TableEnd> {
  const { bound, firstRow } = span;
  if (bound.table.fields) return { notes: [], further: [], isDeclared: false };
  const spanEnd = firstRow + span.rows;
  const declared = endsBefore ? await declaredEnd(session, span, endsBefore) : undefined;
  const mayHaveNext = cells.blanks && bound.mayHaveNotes && endsBefore !== false;
  const nextTable = declared ?? (mayHaveNext ? await startOfNextTable(session, cells, span) : undefined);
  const further = (await recordsAt(cells, range(nextTable ?? spanEnd, spanEnd))).filter((record) =>
    record.cells?.some(Boolean),
  );
  let end = nextTable ?? spanEnd;
  // Blank records at the end are passed over.
  if (cells.blanks)
    end -= await session.scalar(
      `SELECT count(*) FROM (SELECT _row FROM (SELECT DISTINCT _row FROM ${cells.relation} WHERE _fits IS NULL AND _row >= ${firstRow} AND _row < ${end})
        QUALIFY row_number() OVER (ORDER BY _row DESC) = ${end} - _row)`,
    );
  const hasTypedColumns = bound.fields.some(({ column }) => column.type !== 'text');

  // Most files end in a plain row, so only the last record is looked up at first.
  for (let count = 1; ; count *= 50) {
    const start = Math.max(firstRow, end - Math.min(count, LIMITS.titleLines));
    const records = await recordsAt(cells, range(start, end));
    // A stray cell far from the table leaves many blank records, each as wide as the sheet. They all have one shape.
    let blank: Shape | undefined;
    const shapes = records.map(({ text, cells }) => (text ? shapeOf(bound, cells) : (blank ??= shapeOf(bound, cells))));
    const after = shapes.findLastIndex((shape) => !bound.mayHaveNotes || !mayBeNote(shape, hasTypedColumns)) + 1;
    if (!after && start > firstRow && count < LIMITS.titleLines) continue;

    const notes = records.slice(after + firstNote(shapes.slice(after))).filter((record) => record.cells?.some(Boolean));
    if (!notes.length) assertWhole(records.at(-1));
    return { notes, further, isDeclared: declared !== undefined };
  }
}

async function declaredEnd(session: Session, { bound, firstRow }: Span, text: string): Promise<number | undefined> {
  const places = range(0, Math.min(CELLS_COMPARED, Math.max(...bound.header.widths)));
  const line = `concat_ws(', ', ${places.map((place) => `nullif(trim(f${place}), '')`).join(', ')})`;
  const test = text.endsWith('*') ? `starts_with(line, ${quoteText(text.slice(0, -1))})` : `line = ${quoteText(text)}`;
  const [found] = await session.rows<{ row: number }>(
    `SELECT row FROM (SELECT row_number() OVER () + ${firstRow - 1} AS row, ${line} AS line
      FROM (${bound.table.select({ ...bound.selection, places })})) WHERE ${test} ORDER BY row LIMIT 1`,
  );
  return found?.row;
}

/** Where a table with other columns starts below this one. Its numbers must not be read under this one's header. */
async function startOfNextTable(
  session: Session,
  cells: Pick<LoadedCells, 'relation' | 'spans'>,
  { bound, firstRow, rows }: Span,
): Promise<number | undefined> {
  const blanks = `SELECT DISTINCT _row FROM ${cells.relation} WHERE _fits IS NULL AND _row > ${firstRow} AND _row < ${firstRow + rows}`;
  const gaps = await session.rows<{ row: number }>(
    `SELECT _row + 1 AS row FROM (${blanks}) QUALIFY lead(_row) OVER (ORDER BY _row) IS DISTINCT FROM _row + 1 ORDER BY 1 LIMIT ${MAX_GAPS}`,
  );
  if (gaps.length >= Math.min(MAX_GAPS, Math.max(3, rows / 4))) return undefined;
  const records = await recordsAt(
    cells,
    gaps.flatMap(({ row }) => range(row, row + RECORDS_AFTER_GAP)),
  );
  return gaps.find(({ row }) => {
    const after = records.filter((record) => record.row >= row && record.row < row + RECORDS_AFTER_GAP);
    const [header, next] = after.map((record) => record.cells ?? []).filter((each) => each.filter(Boolean).length > 1);
    return header && next && !bound.repeatsHeader(header) && isHeaderAbove(shapeOf(bound, header), next);
  })?.row;
}

function assertWhole(last: FoundRecord | undefined): void {
  if (!last?.unterminated || last.cells?.[0]?.startsWith('#')) return;
  const { cells = [], bound, problem } = last;
  const { widths } = bound.header;
  if (!problem && cells.length >= Math.min(...widths)) return;
  const where = problem ? 'inside quotes' : `${cells.length} of ${widths[0]} fields`;
  throw new InputError(bound.file, last, `the file ends in the middle of this row (${where}), so it was cut short`, {
    code: 'cut-short',
  });
}
