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
import { countRepeats, guessKey, type KeyGuess } from './key.ts';
import { rowNumbersOf } from './row-numbers.ts';
import { seriesDimensions } from './series.ts';
import { spacingOf } from './spacing.ts';
import { statsOf } from './stats.ts';
import { totalRowWarning } from './total-row.ts';
import { totalsIn } from './totals.ts';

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
  const stats = await statsOf(session, rows, columns, shape.date);

  const stray = givenKey?.find((name) => !(name in columns));
  if (stray) throw unknownName('column for --key,', stray, Object.keys(columns));
  const guess: KeyGuess = givenKey ? { key: [...givenKey] } : await guessKey(session, rows, shape, stats);
  const repeats = givenKey ? await countRepeats(session, rows, givenKey) : 0;
  if (repeats) draft.doubts.push(`${plural(repeats, 'row')} will be rejected for repeating the key.`);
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
  const trial: Trial = {
    rows,
    stats,
    guess,
    spacing: date ? await spacingOf(session, rows, date) : undefined,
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
  await setKey(session, draft, trial, guess.key);
  return trial;
}

/** Gives the draft this key or none, in place of any earlier one, and finds what a chart of rows with that key needs. */
export async function setKey(session: Session, draft: Draft, trial: Trial, key: readonly string[]): Promise<void> {
  const { source, shape, ofKey = [] } = draft;
  source.key = key.length ? key : undefined;
  const rowNumbers = [...rowNumbersOf(shape, trial.stats).keys()].filter((name) => !key.includes(name));
  const doubts = key.length ? [] : [whyNoKey(trial, rowNumbers)];
  const notes =
    key.length && rowNumbers.length
      ? [
          `${rowNumbers.join(', ')} taken for the rows' numbers, and so for no key. If rows are numbered afresh, they count as revised unless you remove that from \`columns\``,
        ]
      : [];
  draft.doubts = [...draft.doubts.filter((each) => !ofKey.includes(each)), ...doubts];
  draft.notes = [...draft.notes.filter((each) => !ofKey.includes(each)), ...notes];
  draft.ofKey = [...doubts, ...notes];
  const { natural } = trial.guess;
  trial.dimensions = shape.date ? await seriesDimensions(session, trial.rows, shape.date, { key, natural }) : undefined;
  trial.totals = await totalsIn(session, draft, trial);
}

function whyNoKey({ guess: { nearly }, columns }: Trial, [rowNumber]: readonly string[]): string {
  const orNumber = rowNumber
    ? ` ${rowNumber} seems only to number the rows; if each row keeps its number, give --key ${rowNumber}.`
    : '';
  if (!nearly)
    return `No columns identify a row, so \`diff\` can show only whole rows that went.${orNumber || ' --key names some.'}`;
  const hasLocalTime = nearly.key.some((name) => columns[name] === 'timestamp');
  return `${nearly.key.join(', ')} is nearly a key, but ${plural(nearly.repeats, 'row repeats', 'rows repeat')} it, so none is set. --key ${nearly.key.join(',')} lets the last row win.${hasLocalTime ? ' If the times are local, and repeat when the clocks go back, give --time-zone.' : ''}${orNumber}`;
}
