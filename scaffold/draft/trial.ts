import { join } from 'node:path';
import type { ReadPlan } from '../../core/define/read-plan.ts';
import { stagedColumns } from '../../core/define/source.ts';
import type { Detected } from '../../core/detect/detect.ts';
import type { OpenedTable } from '../../core/detect/open.ts';
import type { RawRecord } from '../../core/formats/format.ts';
import { GROUP_COLUMNS, pickColumns } from '../../core/sql/column-groups.ts';
import { rowValues, scanParquet, type Session } from '../../core/sql/duckdb.ts';
import { unknownName } from '../../core/util/errors.ts';
import { range } from '../../core/util/lists.ts';
import type { NoteCode } from '../../core/util/notes.ts';
import { plural } from '../../core/util/text.ts';
import { readTables } from '../../core/versions/read-file.ts';
import type { Choices, Draft, DraftSource, Trial } from './draft.ts';
import { countRepeats, guessKey, statsOf, type KeyGuess } from './key.ts';
import { seriesDimensions } from './series.ts';
import { spacingOf } from './spacing.ts';
import { totalRowWarning } from './total-row.ts';

const FIRST_ROWS = 5;
/** The report has sections of its own for these notes. */
const SHOWN_APART: readonly NoteCode[] = ['skipped-lines', 'rejected-rows', 'table-choice'];
/** A longer preamble would bury the columns in the pipeline file, so it is left to inheritance. */
const MAX_DECLARED_LINES = 6;

/** The parts of the trial's plan that only reading the rows shows. */
function foundParts({ headerRow, width, titles, units, endsBefore }: ReadPlan): Partial<DraftSource> {
  const ifFew = (lines?: string[]): string[] | undefined =>
    lines && lines.length <= MAX_DECLARED_LINES ? lines : undefined;
  return { headerRow, width, titles: ifFew(titles), units: ifFew(units), endsBefore };
}

type TrialInput = { file: string; tables: readonly OpenedTable[]; scratch: string; firstRecord: number };

/** Reads the file as a run would, and finds the key among the rows. */
export async function tryOut(
  session: Session,
  draft: Draft,
  { file, tables, scratch, firstRecord }: TrialInput,
  { key: givenKey, hints }: Choices,
): Promise<Trial> {
  const { source, shape } = draft;
  const output = join(scratch, 'trial.parquet');
  let skipped: RawRecord[] = [];
  const inspect = ({ records }: Detected): void => void (skipped = [...records.units, ...records.skipped]);
  const reading = await readTables(session, file, tables, source, { output, scratch, hints, inspect });
  Object.assign(source, foundParts(reading.plan));
  const rows = scanParquet([output]);
  const columns = stagedColumns(source);
  const stats = await statsOf(session, rows, Object.keys(columns));

  const stray = givenKey?.find((name) => !(name in columns));
  if (stray) throw unknownName('column for --key,', stray, Object.keys(columns));
  const { key, nearly, natural }: KeyGuess = givenKey
    ? { key: [...givenKey] }
    : await guessKey(session, rows, shape, stats);
  const repeats = givenKey ? await countRepeats(session, rows, key) : 0;
  if (key.length) source.key = key;
  if (repeats) draft.doubts.push(`${plural(repeats, 'row')} will be rejected for repeating the key.`);
  if (nearly) {
    const hasLocalTime = nearly.key.some((name) => columns[name] === 'timestamp');
    draft.doubts.push(
      `${nearly.key.join(', ')} is nearly a key, but ${plural(nearly.repeats, 'row repeats', 'rows repeat')} it, so none is set. --key ${nearly.key.join(',')} lets the last row win.${hasLocalTime ? ' If the times are local, and repeat when the clocks go back, give --time-zone.' : ''}`,
    );
  } else if (!key.length)
    draft.doubts.push('No columns identify a row, so `diff` can show only whole rows that went. --key names some.');
  const total = await totalRowWarning(session, rows, stats.rows, columns);
  if (total) draft.doubts.push(total);
  draft.notes.push(
    ...reading.notes
      .filter(({ code }) => !SHOWN_APART.includes(code))
      .map(({ message }) => message.replace(`${file}: `, '')),
  );

  const titles = (await tables[0]?.table.records(range(0, firstRecord))) ?? [];
  const listed = (records: typeof titles, why: string): Trial['leftOut'] =>
    records.flatMap(({ place, cells = [] }) =>
      cells.some(Boolean) ? [{ place, text: cells.filter(Boolean).join(', '), why }] : [],
    );
  const { date } = shape;
  return {
    stats,
    spacing: date ? await spacingOf(session, rows, date) : undefined,
    dimensions: date ? await seriesDimensions(session, rows, date, { key, natural }) : undefined,
    columns,
    firstRows: await session.rows(
      `SELECT ${rowValues(pickColumns(columns, Object.keys(columns).slice(0, GROUP_COLUMNS)))} FROM ${rows} LIMIT ${FIRST_ROWS}`,
    ),
    leftOut: [
      ...listed(titles, 'above the header'),
      ...listed(skipped, 'no row'),
      ...reading.rejects.map(({ place, text, cause }) => ({ place, text, why: 'rejected', cause })),
    ],
  };
}
