import type { ReadPlan } from '../define/read-plan.ts';
import type { TableSpec } from '../define/source.ts';
import { withRecovery, type FileTable } from '../formats/format.ts';
import { fieldsOf, type Field } from '../schema/bound-table.ts';
import { loadCells, type CellsJob, type LoadedCells } from '../schema/cells.ts';
import { typeRows } from '../schema/convert.ts';
import { allowsDirect } from '../schema/direct.ts';
import { Staging } from '../schema/staging.ts';
import type { Note } from '../util/notes.ts';
import { blocksAmong } from './blocks.ts';
import { decideFields, surveyFields, type FieldSurvey } from './conventions.ts';
import { prepareFields, withWorkbookTypes } from './fields.ts';
import { bindTables, type DetectedTable } from './header/bind.ts';
import type { HeaderJob } from './header/index.ts';
import type { OpenedTable } from './open.ts';
import { planOf } from './plan.ts';
import { sortRecords, type SortedRecords } from './records.ts';
import { placeRepeatedTimes } from './repeated-times.ts';
import { notesOn } from './summary.ts';

// The detector decides how a file is read. `openTables` chooses the format, the encoding, the delimiter and the table,
// and `detect` does the rest. It looks at the cells that decoding loads, so it costs no pass of its own.

export interface DetectJob extends HeaderJob, Pick<CellsJob, 'session' | 'scratch' | 'partition' | 'isLarge'> {}

export interface Detected {
  plan: ReadPlan;
  /** What was guessed or skipped. */
  notes: Note[];
  /** The good rows, typed by the plan. */
  staging: Staging;
  cells: LoadedCells;
  surveys: readonly FieldSurvey[];
  records: SortedRecords;
}

/** One pass over the cells, and what it showed of each field. */
interface Pass {
  tables: DetectedTable[];
  cells: LoadedCells;
  surveys: FieldSurvey[];
  cellsJob: CellsJob;
}

/** Finds the schema's columns in the tables of one file, such as its pages, and settles how their values are read. */
export async function detect(
  file: string,
  opened: readonly [OpenedTable, ...OpenedTable[]],
  job: DetectJob,
): Promise<Detected> {
  const { session, scratch, spec, hints } = job;
  const workbook = withWorkbookTypes(fieldsOf(spec, hints), opened[0].table, job);
  const bytes = opened.reduce((sum, each) => sum + each.bytes, 0);
  const pass = async (parts: readonly FileTable[], tryDirect: boolean): Promise<Pass> => {
    const tables = await bindTables(parts, workbook.fields, job);
    const prepared = prepareFields(tables, bytes, job);
    const cellsJob = { ...job, fields: prepared.map(({ field }) => field), tryDirect };
    const cells = await loadCells(tables, cellsJob);
    return { tables, cells, cellsJob, surveys: await surveyFields(cells, prepared, cellsJob) };
  };

  const { tables, cells, surveys, cellsJob } = await withRecovery<OpenedTable, Pass>(opened, async (parts) => {
    const first = await pass(parts, parts === opened && job.isLarge && allowsDirect(spec));
    // Only the cells show that a table with a column for each period goes on below, under other periods.
    const blocks = spec.dateHeaders && (await blocksAmong(session, first.cells, first.cellsJob.fields, job));
    if (blocks) return pass(blocks, false);
    // Only the other rows tell which of the two a repeated time is, or whether a period is a slip among days.
    const needsAllRows = first.surveys.some(({ hasRepeatedTimes, periodCells }) => hasRepeatedTimes || periodCells);
    return first.cells.direct && needsAllRows ? pass(parts, false) : first;
  });

  const { readings, conventions, notes } = await decideFields(file, cells, surveys, cellsJob);
  let typed = await typeRows(cells, readings, cellsJob);
  for (const { field } of surveys.filter(({ hasRepeatedTimes }) => hasRepeatedTimes)) {
    const { relation, note } = await placeRepeatedTimes(
      session,
      typed.relation,
      field,
      seriesOf(spec, field, cellsJob.fields),
    );
    typed = { relation, inOrder: false };
    notes.push({ ...note, message: `${file}: ${note.message}` });
  }

  const staging = new Staging(session, scratch, spec, typed, cells.direct);
  const records = await sortRecords(session, cells, staging, job);
  const plan = await planOf(
    opened[0],
    { tables, cells, records, conventions: [...workbook.conventions, ...conventions] },
    job,
  );
  return { plan, notes: notesOn(file, { plan, tables, records, notes }, job), staging, cells, surveys, records };
}

/** The columns that tell apart the series in which a time may repeat. */
function seriesOf(spec: TableSpec, time: Field, fields: readonly Field[]): string[] {
  const { key } = spec.clean ?? spec;
  if (key?.includes(time.name)) return key.filter((name) => name !== time.name);
  return fields.flatMap(({ name, column }) => (column.type === 'text' && !key?.includes(name) ? name : []));
}
