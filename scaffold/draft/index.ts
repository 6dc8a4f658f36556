import { join } from 'node:path';
import { FORMAT_NAMES, type ReadPlan } from '../../core/define/read-plan.ts';
import { stagedColumns, type Source } from '../../core/define/source.ts';
import type { Detected } from '../../core/detect/detect.ts';
import { usualWidth } from '../../core/detect/header/index.ts';
import { headersOf } from '../../core/detect/header/undeclared.ts';
import { hasDate } from '../../core/detect/labels.ts';
import { openTables, type OpenedTable } from '../../core/detect/open.ts';
import type { LocalFile } from '../../core/formats/archives/unpack.ts';
import { MIXED } from '../../core/formats/encoding.ts';
import { withRecovery, type RawTable, type RawRecord } from '../../core/formats/format.ts';
import { isUnixEpoch } from '../../core/schema/values/times.ts';
import { GROUP_COLUMNS, pickColumns } from '../../core/sql/column-groups.ts';
import { rowValues, scanParquet, type Session } from '../../core/sql/duckdb.ts';
import type { Columns, Row } from '../../core/table.ts';
import { InputError, unknownName } from '../../core/util/errors.ts';
import { range } from '../../core/util/lists.ts';
import type { NoteCode } from '../../core/util/notes.ts';
import { plural, shorten } from '../../core/util/text.ts';
import { readTables } from '../../core/versions/read-file.ts';
import { splitBlocks } from './blocks.ts';
import { DOUBT_CHOICES, examplesOf } from './column-types.ts';
import { draftColumns, type DraftColumns } from './columns.ts';
import { recordInRow, rivalHeaderWarning } from './header-row.ts';
import { countRepeats, guessKey, statsOf, type KeyGuess, type Stats } from './key.ts';
import { Profile } from './profile.ts';
import { seriesDimensions } from './series.ts';
import { spacingOf, type Spacing } from './spacing.ts';
import type { ValueChoices } from './time-types.ts';
import { totalRowWarning } from './total-row.ts';

/** What the user says, where the file leaves a choice. */
export interface Choices extends ValueChoices {
  table?: string;
  headerRow?: number;
  key?: readonly string[];
}

export type DraftSource = Omit<Source, 'name'>;

/** A source's definition as the whole file suggests it, and what a trial reading with it gave. */
export interface Draft {
  source: DraftSource;
  shape: DraftColumns;
  format: string;
  table?: string;
  otherTables: readonly string[];
  /** What was guessed, and what is still in doubt. Each names the flag or setting that changes it. */
  notes: string[];
  doubts: string[];
  /** Absent if the file does not load as it is drafted, for the reason in `failure`. */
  trial?: Trial;
  failure?: InputError;
}

export interface Trial {
  stats: Stats;
  spacing?: Spacing;
  /** Set if the rows are series though their key lacks the time: the columns that tell the series apart. */
  dimensions?: string[];
  columns: Columns;
  /** Of a wide table, they have only the first columns. */
  firstRows: Row[];
  /** The lines that give no row. */
  leftOut: { place: string; text: string; why: string; cause?: string }[];
}

const FIRST_ROWS = 5;
/** The report has sections of its own for these notes. */
const SHOWN_APART: readonly NoteCode[] = ['skipped-lines', 'rejected-rows', 'table-choice'];
/** A longer preamble would bury the columns in the pipeline file, so it is left to inheritance. */
const MAX_DECLARED_LINES = 6;

export async function draftFrom(session: Session, file: LocalFile, scratch: string, choices: Choices): Promise<Draft> {
  const opened = await openTables(file, { spec: { table: choices.table }, hints: choices.hints, session, scratch });
  const tables = opened.filter(({ table }) => table.fields?.length !== 0);
  return withRecovery(tables, (recovered) => draftTables(session, file, recovered, scratch, choices));
}

async function draftTables(
  session: Session,
  file: LocalFile,
  tables: readonly OpenedTable[],
  scratch: string,
  choices: Choices,
): Promise<Draft> {
  const { hints, headerRow } = choices;
  const [first] = tables;
  if (!first) throw new InputError(file.name, undefined, 'there are no records to draft columns from');
  const given = headerRow === undefined ? undefined : await recordInRow(file.name, first.table, headerRow);
  const { headers, firstRecord, rival, spec } = headersOf(
    tables.map(({ table }) => table),
    given,
  );
  const blocks = await splitBlocks(session, first, headers, hints);
  const profile = await Profile.of(session, blocks ? [blocks.first, ...tables.slice(1)] : tables, spec);
  const { name, others, doubt } = first.table;
  const orAnother = others.length ? ` Its other tables, for --table: ${others.join('; ')}` : '';
  if (!profile.rows) throw new InputError(file.name, undefined, `${whyNoRows(first.table, headers)}.${orAnother}`);

  const shape = await draftColumns(headers, profile, first.table, choices, blocks?.furtherValues);
  const [only, other] = shape.columns;
  const isOneText = !other && !shape.dateHeaders && only?.column.type === 'text';
  if (isOneText && isUnsplit(examplesOf(profile.patternsOf(only.place ?? 0))))
    throw new InputError(
      file.name,
      undefined,
      `no table was found in it: each line would be one field of text, such as "${shorten(only.header, 60)}".${orAnother}`,
    );
  for (const { column } of shape.columns)
    if (column.type === 'timestamp' && !isUnixEpoch(column.epoch)) column.timeZone = choices.timeZone;

  // Members and sheets are often named by their version. Such a table is inherited, unless the choice is doubtful.
  const isMember = first.file !== file.name && !first.table.fields;
  const needsName = doubt ?? (!isMember && name !== undefined && !hasDate(name));
  // XML names its own encoding, and a mix of two has no name.
  const hasNoEncodingToDeclare = first.plan.format === 'xml' || first.plan.encoding === MIXED;
  const source: DraftSource = {
    format: first.plan.format,
    table: choices.table ?? (needsName ? name : undefined),
    encoding: hints.encoding ?? (hasNoEncodingToDeclare ? undefined : first.plan.encoding),
    delimiter: first.plan.delimiter,
    headerRow: headerRow || undefined,
    headerless: spec.headerless,
    columns: Object.fromEntries(shape.columns.map((each) => [each.name, each.column])),
    dateHeaders: shape.dateHeaders,
    date: shape.date,
  };
  const guesses = [...shape.columns, shape.periodGuess ?? {}];
  const open = guesses.flatMap((guess) => guess.doubt ?? []);
  const draft: Draft = {
    source,
    shape,
    format: FORMAT_NAMES[first.plan.format],
    table: name === '.' ? undefined : name,
    otherTables: others,
    notes: guesses.flatMap((guess) => guess.notes ?? []),
    doubts: [],
  };
  if (doubt && !choices.table) draft.doubts.push(`"${name}" was taken, but ${doubt}. --table names another.`);
  if (rival !== undefined) draft.doubts.push(...(await rivalHeaderWarning(first.table, rival)));
  if (spec.headerless && headerRow === undefined)
    draft.notes.push('no header was found, so the columns are numbered; --header-row names one');
  draft.doubts.push(...sideBySideWarning(headers, shape.empty, Boolean(spec.headerless)));
  for (const { message, flag } of open) {
    const flags = DOUBT_CHOICES[flag].map((choice) => `--${flag} ${choice}`).join(' or ');
    draft.doubts.push(`${message}, so a run will refuse the file. Give ${flags}, to init or to run.`);
  }
  // The trial settles those either way, so that the rest of the draft is as good as it can be.
  const assumed = Object.fromEntries(open.map(({ flag }) => [flag, DOUBT_CHOICES[flag][0]]));
  const input = { file: file.name, tables, scratch, firstRecord };
  try {
    draft.trial = await tryOut(session, draft, input, { ...choices, hints: { ...assumed, ...hints } });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    draft.failure = error;
  }
  return draft;
}

/** An empty column may part two tables, if the columns after it have no names of their own. */
function sideBySideWarning(headers: readonly string[], empty: readonly string[], headerless: boolean): string[] {
  const isEmpty = new Set(empty);
  const filled = headers.flatMap((header, place) => (isEmpty.has(header) ? [] : place));
  const before = filled.find((place, at) => (filled[at + 1] ?? 0) > place + 1);
  if (before === undefined) return [];
  if (!headerless && !headers.slice(before + 1).some((header) => header.endsWith(' (2)'))) return [];
  const evidence = headerless ? 'have no header' : 'repeat headers of those before it';
  return [
    `The columns after the empty ${headers[before + 1]} ${evidence}. If these are two tables side by side, their rows do not belong together: remove one table's columns from pipeline.ts.`,
  ];
}

function whyNoRows({ head = [] }: RawTable, headers: readonly string[]): string {
  const width = usualWidth(head);
  return head.length > 2 && width !== headers.length
    ? `its rows have ${width} fields, but its header has ${headers.length}, so it is not known which column has which name`
    : 'there are no rows to draft columns from';
}

/** Whether the values of a file's only column are whole lines of prose, or of a table that was not split. */
function isUnsplit(texts: readonly string[]): boolean {
  const isLine = (text: string): boolean =>
    text.length > 60 || /\s{2}|[\t|;{}<>=]|\d[\s,:~^]+-?\d|\p{C}|\ufffd|(\S+\s){5}|(\w+[:~^]){2}/u.test(text);
  return texts.filter(isLine).length > texts.length * 0.3;
}

/** The parts of the trial's plan that only reading the rows shows. */
function foundParts({ headerRow, width, titles, units, endsBefore }: ReadPlan): Partial<DraftSource> {
  const ifFew = (lines?: string[]): string[] | undefined =>
    lines && lines.length <= MAX_DECLARED_LINES ? lines : undefined;
  return { headerRow, width, titles: ifFew(titles), units: ifFew(units), endsBefore };
}

type TrialInput = { file: string; tables: readonly OpenedTable[]; scratch: string; firstRecord: number };

/** Reads the file as a run would, and finds the key among the rows. */
async function tryOut(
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
