import type { Context } from '../context.ts';
import type { Hints } from '../define/hints.ts';
import type { TableSpec } from '../define/source.ts';
import { bindTable } from '../detect/header/bind.ts';
import { openTables } from '../detect/open.ts';
import type { LocalFile } from '../formats/archives/unpack.ts';
import { withRecovery, type RawTable } from '../formats/format.ts';
import { fieldsOf, type Header } from '../schema/bound-table.ts';
import type { Session } from '../sql/duckdb.ts';
import { InputError } from '../util/errors.ts';
import { wantedTable } from '../versions/read-file.ts';

/** A version's header as a layout finds it, and its first rows as text, also where no column asks for a field. */
export interface TableSample {
  header: Header;
  rows: string[][];
}

/** The headers that are read neither by a column nor as a period. */
export function unusedHeaders({ names, places, periods }: Header): { place: number; header: string }[] {
  const used = new Set([...places.values(), periods.map(({ place }) => place)].flat());
  return names.flatMap((header, place) => (header && !used.has(place) ? { place, header } : []));
}

const MAX_CELLS = 500_000;

/** Samples a file's table, or gives undefined if it has none. With `maxCells` 0, only the header is read. */
export async function sampleTable(
  { duck, files }: Context,
  file: LocalFile,
  spec: TableSpec,
  { hints = {}, maxCells = MAX_CELLS }: { hints?: Hints; maxCells?: number } = {},
): Promise<TableSample | undefined> {
  async function read(session: Session, table: RawTable): Promise<TableSample> {
    const { header, firstRecord } = bindTable({ file: file.name, table }, fieldsOf(spec, hints), { spec, hints });
    const places = [...header.names.keys()];
    if (!maxCells || !places.length) return { header, rows: [] };
    const records = table.select({ places, skip: firstRecord, widths: header.widths, named: places.length });
    const texts = places.map((place) => `coalesce(CAST(f${place} AS VARCHAR), '')`).join(', ');
    const rows = await session.rows<{ cells: string[] }>(
      `SELECT [${texts}] AS cells FROM (${records}) WHERE _fits LIMIT ${Math.ceil(maxCells / places.length)}`,
    );
    return { header, rows: rows.map(({ cells }) => cells) };
  }

  const open = async (session: Session, scratch: string): Promise<TableSample | undefined> => {
    const opened = await openTables(file, { ...wantedTable(spec), hints, session, scratch });
    return withRecovery(opened.slice(0, 1), async ([first]) => first && read(session, first.table));
  };
  return files
    .withScratch((scratch) => duck.session((session) => open(session, scratch)))
    .catch((error: unknown) => {
      if (error instanceof InputError) return undefined;
      throw error;
    });
}
