import type { ReadPlan } from '../define/read-plan.ts';
import { sourceColumns, type TableSpec } from '../define/source.ts';
import type { Outcome, Reject } from '../schema/rejects.ts';
import type { Note } from '../util/notes.ts';
import { plural, shorten, someOf } from '../util/text.ts';
import type { DetectedTable } from './header/bind.ts';
import type { HeaderJob } from './header/index.ts';
import { lineOf } from './labels.ts';
import type { SortedRecords } from './records.ts';
import { RemarkTally } from './remarks.ts';

interface Findings {
  plan: ReadPlan;
  tables: readonly DetectedTable[];
  records: SortedRecords;
  /** The notes about the fields' values. */
  notes: readonly Note[];
}

/** The notes of a reading: all that was guessed or skipped, and each declaration that the file overruled. */
export function notesOn(file: string, { plan, tables, records, notes }: Findings, job: HeaderJob): Note[] {
  const inHeaders = new RemarkTally();
  for (const { remarks } of tables.flatMap(({ header }) => header.periods)) inHeaders.add(remarks, 'the header', 1);
  const all = [
    ...overruledDeclarations(file, plan, job),
    ...tables.flatMap((table) => tableNotes(file, table, job.spec)),
    ...inHeaders.notes(file),
    ...notes,
    ...skippedLines(file, records, job),
  ];
  // Each page of a file may have the same note.
  return [...new Map(all.map((note) => [note.message, note])).values()];
}

function overruledDeclarations(file: string, plan: ReadPlan, { spec, hints }: HeaderJob): Note[] {
  const overruled = (subject: string, found: string): Note => ({
    code: 'declaration-overruled',
    level: 'warning',
    subject,
    message: `${file}: ${found}, and it was read as it is. If that lasts, edit the source`,
  });
  const parts = (['format', 'table', 'encoding', 'delimiter', 'headerRow'] as const).filter(
    (part) => spec[part] !== undefined && plan[part] !== undefined && !plan.declared?.includes(part),
  );
  return [
    ...parts
      .filter((part) => part !== 'encoding' || !hints.encoding)
      .map((part) =>
        overruled(part, `its ${part} is ${JSON.stringify(plan[part])}, not the declared ${JSON.stringify(spec[part])}`),
      ),
    ...(plan.conventions ?? [])
      .filter(({ overrules, origin }) => overrules && origin !== 'declared')
      .map(({ columns, setting, value, overrules }) =>
        overruled(
          `${setting} ${value}`,
          `the ${setting} of ${someOf(columns)} is '${value}', not the declared '${overrules}'`,
        ),
      ),
  ];
}

function tableNotes(file: string, { table, header }: DetectedTable, spec: TableSpec): Note[] {
  const choice = `"${table.name}" of ${file} was read, but ${table.doubt}; \`table\` names another`;
  return [
    ...table.notes,
    ...(table.doubt && !spec.table ? [{ code: 'table-choice', message: choice } as const] : []),
    ...header.loose
      .filter(({ header: found }) => !found.startsWith('#'))
      .map(({ column, header: found }): Note => ({
        code: 'loose-header',
        subject: column,
        message: `${column} was read from "${found}" in ${file}, which has other signs than its header; \`from\` confirms that`,
      })),
  ];
}

function skippedLines(file: string, records: SortedRecords, { previous }: HeaderJob): Note[] {
  const comments = records.titles.filter(({ cells }) => cells?.[0]?.startsWith('#'));
  const skipped = [...comments, ...records.units, ...records.skipped];
  if (!skipped.length) return [];
  const first = skipped.slice(0, 3).map(({ cells }) => `"${shorten(lineOf(cells), 40)}"`);
  const message = `${plural(skipped.length, 'line')} of notes, comments, units or other tables skipped in ${file} (${someOf(first, 3, skipped.length)})`;
  const note: Note = { code: 'skipped-lines', place: skipped[0]?.place, message };
  // A first version has no other to show that these lines were never rows.
  if (previous || !records.likeRows.further) return [note];
  const doubt = `. ${plural(records.likeRows.further, 'line')} of them could be rows; \`endsBefore\` says where the table ends`;
  return [{ ...note, level: 'warning', message: message + doubt }];
}

/** A note on the bad rows, and one on the rows that lost to a later one with the same key. */
export function rejectNotes(file: string, spec: TableSpec, { bad, repeated }: Outcome): Note[] {
  const describe = (code: Note['code'], rejects: readonly Reject[], what: string, advice = ''): Note[] => {
    const first = rejects.slice(0, 3).map(({ place, cause }) => `${place}: ${cause}`);
    const message = `${plural(rejects.length, 'row')} ${what} in ${file} (${someOf(first, 3, rejects.length)})${advice}`;
    return rejects.length ? [{ code, place: rejects[0]?.place, message }] : [];
  };
  const [zoneless] =
    sourceColumns(spec).find(
      ([name, { type, timeZone }]) => type === 'timestamp' && !timeZone && spec.key?.includes(name),
    ) ?? [];
  const advice =
    zoneless && `. If ${zoneless} is a local time, which repeats when the clocks go back, set its timeZone`;
  return [
    ...describe('rejected-rows', bad, 'rejected'),
    ...describe('repeated-keys', repeated, 'with a repeated key', advice),
  ];
}
