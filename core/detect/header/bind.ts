import { positionalLayout } from '../../define/source.ts';
import type { Cells, FileTable } from '../../formats/format.ts';
import { BoundTable, type Field } from '../../schema/bound-table.ts';
import { isSameLabel, lineOf } from '../labels.ts';
import { countMetadata, shapeOf, type Shape } from '../non-rows.ts';
import { describeMissing, findHeader, type FoundHeader, type HeaderJob } from './index.ts';

export type DetectedTable = BoundTable<FoundHeader>;

/** Finds a table's header and its first row. */
export function bindTable(fileTable: FileTable, fields: readonly Field[], job: HeaderJob): DetectedTable {
  const { table } = fileTable;
  const { spec } = job;
  const header = findHeader(table, job);
  const mayHaveNotes = !table.fields && !positionalLayout(spec);
  const from = (firstRecord: number): DetectedTable =>
    new BoundTable(fileTable, header, firstRecord, fields, mayHaveNotes);
  const bound = from(header.record + 1);
  if (!mayHaveNotes) return bound;

  const below = table.head?.slice(bound.firstRecord) ?? [];
  const declared = countDeclared(below, spec.units ?? []);
  function* shapes(): Iterable<Shape> {
    for (const cells of below.slice(declared)) yield shapeOf(bound, cells);
  }
  return from(bound.firstRecord + declared + countMetadata(shapes(), spec.headerless === true));
}

/** How many of the first records are the declared lines, or blank lines between those. */
function countDeclared(records: readonly Cells[], lines: readonly string[]): number {
  let [count, matched] = [0, 0];
  for (const [at, cells] of records.entries()) {
    if (matched === lines.length) break;
    if (!cells.some(Boolean)) continue;
    if (!isSameLabel(lineOf(cells), lines[matched++])) break;
    count = at + 1;
  }
  return count;
}

/** Binds the tables of one file, such as its pages. It refuses the file for a missing column or a fault in a header. */
export async function bindTables(
  tables: readonly FileTable[],
  fields: readonly Field[],
  job: HeaderJob,
): Promise<DetectedTable[]> {
  // The last page of an API may have no records, and so no fields.
  const bound = tables.filter(({ table }) => table.fields?.length !== 0).map((table) => bindTable(table, fields, job));
  for (const each of bound) {
    const { header, table } = each;
    if (header.problem) throw await each.errorAtHeader(header.problem.reason, header.problem);
    // JSON and XML leave out a field that has no value, and so a whole page may lack it.
    const missing = header.missing.filter(
      (name) => !table.fields || bound.every((other) => other.header.missing.includes(name)),
    );
    if (missing.length)
      throw await each.errorAtHeader(describeMissing(missing, header, table), {
        code: 'missing-columns',
        setting: 'from',
      });
  }
  return bound;
}
