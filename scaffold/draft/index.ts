import { FORMAT_NAMES } from '../../core/define/read-plan.ts';
import { usualWidth } from '../../core/detect/header/widths.ts';
import { headersOf } from '../../core/detect/header/undeclared.ts';
import { hasDate } from '../../core/detect/labels.ts';
import { openTables, type OpenedTable } from '../../core/detect/open.ts';
import type { LocalFile } from '../../core/formats/archives/unpack.ts';
import { MIXED } from '../../core/formats/encoding.ts';
import { withRecovery, type RawTable } from '../../core/formats/format.ts';
import { isUnixEpoch } from '../../core/schema/values/times.ts';
import type { Session } from '../../core/sql/duckdb.ts';
import { InputError } from '../../core/util/errors.ts';
import { shorten } from '../../core/util/text.ts';
import { splitBlocks } from './blocks.ts';
import { DOUBT_CHOICES, examplesOf } from './column-types.ts';
import { draftColumns } from './columns.ts';
import type { Choices, Draft, DraftSource } from './draft.ts';
import { recordInRow, rivalHeaderWarning } from './header-row.ts';
import { Profile } from './profile.ts';
import { sideBySideWarning, tablesBeside } from './side-by-side.ts';
import { tryOut } from './trial.ts';

export async function draftFrom(session: Session, file: LocalFile, scratch: string, choices: Choices): Promise<Draft> {
  const opened = await openTables(file, { spec: { table: choices.table }, hints: choices.hints, session, scratch });
  const tables = opened.filter(({ table }) => table.fields?.length !== 0);
  const beside = tablesBeside(tables, choices.table);
  if (beside) {
    const draft = await draftFrom(session, file, scratch, { ...choices, table: beside.first });
    return { ...draft, doubts: [beside.warning, ...draft.doubts] };
  }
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
  // These formats name their own encoding, and a mix of two has no name.
  const hasNoEncodingToDeclare =
    ['xml', 'html', 'pc-axis'].includes(first.plan.format) || first.plan.encoding === MIXED;
  const source: DraftSource = {
    format: first.plan.format,
    table: choices.table ?? (needsName && !first.table.isKnownByColumns ? name : undefined),
    encoding: hints.encoding ?? (hasNoEncodingToDeclare ? undefined : first.plan.encoding),
    delimiter: first.plan.delimiter,
    headerRow: headerRow || undefined,
    headerless: spec.headerless,
    width: spec.width,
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
  if (spec.width && headerRow === undefined)
    draft.doubts.push(
      `The header is shorter than the rows, which have ${spec.width} fields. Its names were given to the first ones; --header-row 0 numbers all columns instead.`,
    );
  draft.doubts.push(...sideBySideWarning(first, headers, shape.empty, Boolean(spec.headerless)));
  for (const { message, flag } of open) {
    const flags = DOUBT_CHOICES[flag].map((choice) => `--${flag} ${choice}`).join(' or ');
    draft.doubts.push(
      `${message}, so a run will refuse the file. Give ${flags}, to init or to run. The rows that are shown assume ${DOUBT_CHOICES[flag][0]}.`,
    );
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

function whyNoRows({ head = [] }: RawTable, headers: readonly string[]): string {
  const width = usualWidth(head);
  return head.length > 2 && width !== headers.length
    ? `its rows have ${width} fields, but its header has ${headers.length}, so it is not known which column has which name. If the names start at the first column, give --header-row with the header's line; --header-row 0 numbers the columns instead`
    : 'there are no rows to draft columns from';
}

/** Whether the values of a file's only column are whole lines of prose, or of a table that was not split. */
function isUnsplit(texts: readonly string[]): boolean {
  const isLine = (text: string): boolean =>
    text.length > 60 || /\s{2}|[\t|;{}<>=]|\d[\s,:~^]+-?\d|\p{C}|\ufffd|(\S+\s){5}|(\w+[:~^]){2}/u.test(text);
  return texts.filter(isLine).length > texts.length * 0.3;
}
