import type { Convention } from '../define/read-plan.ts';
import type { Field } from '../schema/bound-table.ts';
import { countFractions, recordsAt, relationOf, type CellsJob, type LoadedCells } from '../schema/cells.ts';
import { buildLookup, type FieldReading } from '../schema/convert.ts';
import type { Remarks, Side } from '../schema/values/parsed.ts';
import type { Session } from '../sql/duckdb.ts';
import { InputError, type Problem } from '../util/errors.ts';
import { groupBy } from '../util/lists.ts';
import type { Note } from '../util/notes.ts';
import type { Elsewhere, Evidence } from './evidence.ts';
import { sideAmongWholeNumbers } from './grouped-numbers.ts';
import { RemarkTally } from './remarks.ts';

/** What the pass over the cells shows of one field. */
export interface FieldSurvey {
  field: Field;
  evidence: Evidence;
  /** Among the texts that SQL did not cast: the cells with a month, a year or the like, and those with a day. */
  periodCells: number;
  dayCells: number;
  /** The first row with each currency sign. */
  currencies: Map<string, number>;
  hasRepeatedTimes: boolean;
  /** The texts from which something was dropped or guessed. */
  remarked: Map<string, { remarks: Remarks; cells: number }>;
}

/** Reads the texts that SQL did not cast, and adds what all cells show to each field's evidence. */
export async function surveyFields(
  cells: LoadedCells,
  prepared: readonly Pick<FieldSurvey, 'field' | 'evidence'>[],
  job: CellsJob,
): Promise<FieldSurvey[]> {
  const surveys = prepared.map((each): FieldSurvey => ({
    ...each,
    periodCells: 0,
    dayCells: 0,
    currencies: new Map(),
    hasRepeatedTimes: false,
    remarked: new Map(),
  }));
  await buildLookup(cells, job, ({ field, text, row, cells: count, readings }) => {
    const survey = surveys[field];
    if (!survey) return;
    survey.evidence.add(readings, text, row, count);
    const { value, period, remarks } = readings.find((parsed) => parsed && !parsed.cause) ?? {};
    if (value != null) survey[period ? 'periodCells' : 'dayCells'] += count;
    if (remarks && Object.values(remarks).some(Boolean)) survey.remarked.set(text, { remarks, cells: count });
    if (remarks?.sign && !survey.currencies.has(remarks.sign)) survey.currencies.set(remarks.sign, row);
    survey.hasRepeatedTimes ||= readings.some((parsed) => parsed?.later);
  });

  // A fraction that SQL cast shows a decimal point.
  const unproven = surveys.flatMap(({ field, evidence }, at) =>
    field.plainPoints === 'unambiguous' &&
    field.column.type === 'number' &&
    (evidence.shown.length !== 1 || evidence.shown[0])
      ? at
      : [],
  );
  for (const [at, count] of (await countFractions(cells, unproven, job)).entries())
    if (count) surveys[unproven[at] ?? -1]?.evidence.addPlainFractions(count);
  return surveys;
}

export interface DecidedFields {
  readings: Map<number, FieldReading>;
  conventions: Convention[];
  notes: Note[];
}

/** Settles each field's convention, or refuses the file. */
export async function decideFields(
  file: string,
  cells: LoadedCells,
  surveys: readonly FieldSurvey[],
  { session }: CellsJob,
): Promise<DecidedFields> {
  const refuse = async (
    row: number,
    { reason, ...problem }: Pick<Problem, 'reason'> & Partial<Problem>,
  ): Promise<InputError> => {
    const [record] = await recordsAt(cells, [row]);
    return new InputError(record?.bound.file ?? file, record, reason, problem);
  };
  const elsewhere = elsewhereIn(surveys, cells);
  const unread = new Set(cells.unread);
  const decided: DecidedFields = { readings: new Map(), conventions: [], notes: [] };
  const tally = new RemarkTally();
  for (const [
    at,
    { field, evidence, periodCells, dayCells, currencies, hasRepeatedTimes, remarked },
  ] of surveys.entries()) {
    const { label } = evidence;
    const [currency, other] = currencies;
    if (currency && other) {
      const reason = `${label} mixes ${currency[0]} and ${other[0]}, so its numbers cannot be compared. Give it the type 'text'.`;
      throw await refuse(other[1], { reason });
    }
    const others = elsewhere(evidence);
    const suggested = (await sideOfStoredNumbers(session, cells, at, evidence)) ?? others.suggested;
    const decision = evidence.decide({ ...others, suggested });
    if (!decision) throw await refuse(evidence.ambiguousRow ?? 0, evidence.doubt());
    const hasConvention = field.column.type !== 'text' && field.column.type !== 'boolean';
    const convention = hasConvention && evidence.conventionOf(decision);
    if (convention) decided.conventions.push(convention);
    const guess = evidence.describeGuess(decision);
    if (guess) decided.notes.push({ ...guess, message: `${file}: ${guess.message}` });
    for (const { remarks, cells: count } of remarked.values()) tally.add(remarks, label, count);
    if (!unread.has(at)) continue;

    // A lone `2024` among days is a slip, and must not take the place of 1 January.
    const days = periodCells
      ? dayCells + (await session.scalar(`SELECT count(v${at}) FROM ${relationOf(cells, at)}`))
      : 0;
    const rejectsPeriods = days > periodCells;
    if (days && !rejectsPeriods) {
      const message = `${file}: ${label} has days among longer periods, and each period was read as its first day`;
      decided.notes.push({ code: 'mixed-periods', subject: field.name, message });
    }
    const { side, isStrict } = decision;
    const causeOfOther = isStrict ? evidence.causeOfOther(side) : undefined;
    decided.readings.set(at, { label, side, causeOfOther, rejectsPeriods, hasRepeatedTimes });
  }
  decided.notes.unshift(...tally.notes(file));
  return decided;
}

/** The convention that a workbook's whole numbers suggest for the texts among them. */
async function sideOfStoredNumbers(
  session: Session,
  cells: LoadedCells,
  at: number,
  { setting, ambiguousReadings }: Evidence,
): Promise<Side | undefined> {
  if (setting !== 'decimal' || !ambiguousReadings || !cells.spans[0]?.bound.table.storedNumbers) return undefined;
  const largest = await session.scalar(
    `SELECT CASE WHEN bool_and(v${at} = trunc(v${at})) THEN CAST(max(abs(v${at})) AS DOUBLE) ELSE 0 END FROM ${relationOf(cells, at)}`,
  );
  return sideAmongWholeNumbers(ambiguousReadings, largest);
}

/** A function that gives what the file's format and its other columns say of a column's convention. */
function elsewhereIn(surveys: readonly FieldSurvey[], { spans }: LoadedCells): (evidence: Evidence) => Elsewhere {
  const all = surveys.map(({ evidence }) => evidence);
  const marks = new Set<Side>(all.flatMap(({ setting, shown }) => (setting === 'decimal' ? shown : [])));
  if (spans[0]?.bound.table.decimalPoint) marks.add(0);
  const [mark, rival] = marks;
  const groupOf = ({ setting, expected }: Evidence): string => `${setting} ${expected}`;
  const overruled = [...groupBy(all, groupOf)].flatMap(([name, group]) =>
    group.some((each) => each.overrulesExpected) &&
    !group.some(({ shown, expected }) => shown.some((side) => side === expected))
      ? name
      : [],
  );
  return (evidence) => ({
    suggested: evidence.setting === 'decimal' && rival === undefined ? mark : undefined,
    isOverruled: overruled.includes(groupOf(evidence)),
  });
}
