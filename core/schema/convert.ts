import { appendFile } from 'node:fs/promises';
import { storedType } from '../define/source.ts';
import { scratchPath } from '../formats/scratch.ts';
import { GROUP_COLUMNS } from '../sql/column-groups.ts';
import { SQL_TYPES } from '../sql/dialect.ts';
import { scanParquet, selectJsonLines, selectRows } from '../sql/duckdb.ts';
import { groupBy } from '../util/lists.ts';
import { groupOf, unreadText, type CellsJob, type LoadedCells } from './cells.ts';
import { joinGroups, type TypedGroup, type TypedRows } from './typed-rows.ts';
import { quoteValue } from './values/index.ts';
import type { Readings, Side } from './values/parsed.ts';

// Reads each distinct text that was not plain, once, and joins the results back to the cells.

/** A join for each field is the quickest for a few, but each join reserves memory for all columns that pass through it. */
const MAX_JOINS = { fields: 25, columns: 2000 };
/** DuckDB cannot spill the lists that it is building, so it is given this many cells at a time. */
const CELLS_PER_PASS = 1_000_000;

const DECISION_COLUMNS = {
  field: 'integer',
  label: 'text',
  side: 'integer',
  cause_of_other: 'text',
  rejects_periods: 'integer',
} as const;

/** `only_side` is the side of the one convention that a text fits. The other side then has the same reading. */
const LOOKUP_COLUMNS = {
  field: 'integer',
  text: 'text',
  quoted: 'text',
  only_side: 'integer',
  period: 'text',
  ...Object.fromEntries(
    ['value', 'cause', 'later'].flatMap((name) => [0, 1].map((side) => [`${name}${side}`, 'text'])),
  ),
} as const;

/** A distinct text of the field at position `field`, with its first row and its number of cells. */
export interface DistinctText {
  field: number;
  text: string;
  row: number;
  cells: number;
  readings: Readings;
}

/** How the texts of one field are to be read. */
export interface FieldReading {
  /** What a reject's cause calls the field. */
  label: string;
  side: Side;
  /** Why a text that fits only the other convention is rejected. Without it, such a text is read by that convention. */
  causeOfOther?: string;
  /** Whether a month or a year is rejected, since the field holds days. */
  rejectsPeriods: boolean;
  /** Whether the field holds a local time that occurs twice. */
  hasRepeatedTimes: boolean;
}

/** Parses the unread texts into the temporary table `lookup`, under both conventions, and shows each to `observe`. */
export async function buildLookup(
  cells: LoadedCells,
  { session, scratch, fields }: CellsJob,
  observe: (text: DistinctText) => void,
): Promise<void> {
  const path = scratchPath(scratch);
  for (const [group, unread] of groupBy(cells.unread, groupOf)) {
    // A record's other fields come again with each of its periods, and count once.
    const periodValue = fields.at(-1)?.isPeriodValue ? fields.length - 1 : undefined;
    const others = unread.filter((at) => at !== periodValue);
    const relation = cells.groups[group] ?? cells.relation;
    const texts = [
      ...(others.length ? [unreadCells(relation, others, periodValue !== undefined)] : []),
      ...(periodValue !== undefined && unread.includes(periodValue) ? [unreadCells(relation, [periodValue])] : []),
    ];
    const distinct = `SELECT field, text, min(_row) AS row, count(*) AS cells
      FROM (${texts.join(' UNION ALL ')}) WHERE text IS NOT NULL GROUP BY 1, 2 ORDER BY 1, 3, 2`;
    for await (const batch of session.stream<Omit<DistinctText, 'readings'>>(distinct)) {
      const lines = batch.flatMap((found) => {
        const field = fields[found.field];
        if (!field) return [];
        const text = { ...found, readings: field.parse(found.text) };
        observe(text);
        return `${JSON.stringify(lookupRow(text))}\n`;
      });
      await appendFile(path, lines.join(''));
    }
  }
  if (cells.unread.length)
    await session.run(`CREATE OR REPLACE TEMP TABLE lookup AS ${selectJsonLines(path, LOOKUP_COLUMNS)}`);
}

function lookupRow({ field, text, readings }: DistinctText): object {
  const quoted = quoteValue(text);
  const columnsOf = (side: Side): object => {
    const { value, cause, later } = readings[side] ?? readings[1 - side] ?? {};
    return { [`value${side}`]: value == null ? null : String(value), [`cause${side}`]: cause, [`later${side}`]: later };
  };
  const period = readings.find((parsed) => parsed && !parsed.cause)?.period;
  return {
    field,
    text,
    quoted,
    only_side: readings.every(Boolean) ? undefined : readings.findIndex(Boolean),
    period: period && `is a ${period}, but the column holds days`,
    ...columnsOf(0),
    ...columnsOf(1),
  };
}

/** A SELECT of `_row`, `field` and `text` for these fields of one group, in each record that has some unread text. */
function unreadCells(relation: string, fields: readonly number[], repeatsRecords = false): string {
  const [only = 0, other] = fields;
  const places = fields.map((at) => (at % GROUP_COLUMNS) + 1);
  const texts = other === undefined ? unreadText(only) : `list_select(_texts, [${places.join(', ')}])`;
  const records = `SELECT ${repeatsRecords ? 'DISTINCT' : ''} _row, ${texts} AS text FROM ${relation} WHERE _texts IS NOT NULL`;
  return other === undefined
    ? `SELECT _row, ${only} AS field, text FROM (${records})`
    : `SELECT _row, unnest([${fields.join(', ')}]) AS field, unnest(text) AS text FROM (${records})`;
}

/** The rows with all their values. `readings` has an entry for each field with unread texts, by its position. */
export async function typeRows(
  cells: LoadedCells,
  readings: ReadonlyMap<number, FieldReading>,
  job: CellsJob,
): Promise<TypedRows> {
  const needed = readings.size ? await prepareReadings(readings, job) : [];
  const byGroup = groupBy(needed, groupOf);
  const groups: TypedGroup[] = [];
  for (const [group, relation] of cells.groups.entries())
    groups.push(await typeGroup(relation, group, byGroup.get(group) ?? [], readings, job));
  return joinGroups(job.session, groups);
}

/**
 * Makes the temporary table `readings`, with what each text means under its field's convention. Returns the fields that
 * need it. The others have only texts that stand for a missing value, and are NULL already.
 */
async function prepareReadings(
  readings: ReadonlyMap<number, FieldReading>,
  { session, scratch, fields }: CellsJob,
): Promise<number[]> {
  const decided = [...readings].map(([field, { label, side, causeOfOther = null, rejectsPeriods }]) => ({
    field,
    // A period's cell is named by its own header.
    label: fields[field]?.isPeriodValue ? '' : `${label}: `,
    side,
    cause_of_other: causeOfOther,
    rejects_periods: Number(rejectsPeriods),
  }));
  const ofSide = (name: string): string => `CASE side WHEN 0 THEN ${name}0 ELSE ${name}1 END`;
  await session.run(
    `CREATE OR REPLACE TEMP TABLE readings AS
      SELECT field, text, ${ofSide('value')} AS value, CAST(${ofSide('later')} AS TIMESTAMP) AS later,
        label || quoted || ' ' || coalesce(${ofSide('cause')}, CASE WHEN only_side <> side THEN cause_of_other END,
          CASE rejects_periods WHEN 1 THEN period END) AS cause
      FROM lookup JOIN (${await selectRows(decided, DECISION_COLUMNS, scratchPath(scratch))}) USING (field)`,
  );
  const needed = await session.rows<{ field: number }>(
    'SELECT DISTINCT field FROM readings WHERE value IS NOT NULL OR cause IS NOT NULL ORDER BY 1',
  );
  return needed.map(({ field }) => field);
}

/** Joins the readings of the `needed` fields to one group's cells. */
async function typeGroup(
  relation: string,
  group: number,
  needed: readonly number[],
  readings: ReadonlyMap<number, FieldReading>,
  job: CellsJob,
): Promise<TypedGroup> {
  const firstField = group * GROUP_COLUMNS;
  const fields = job.fields.slice(firstField, firstField + GROUP_COLUMNS);
  const hasPeriods = fields.some(({ isPeriodValue }) => isPeriodValue);
  const isPeriodValue = (at: number): boolean => Boolean(job.fields[at]?.isPeriodValue);
  const isFew = needed.length <= MAX_JOINS.fields && needed.length * fields.length <= MAX_JOINS.columns;
  const listed = isFew ? [] : needed.filter((at) => !isPeriodValue(at));
  const joined = isFew ? needed : needed.filter(isPeriodValue);
  const typeOf = (at: number): string => SQL_TYPES[storedType(job.fields[at]?.column ?? { type: 'text' })];

  const joins = joined.map(
    (
      at,
    ) => `LEFT JOIN (SELECT text AS t${at}, CAST(value AS ${typeOf(at)}) AS read${at}, cause AS cause${at}, later AS later${at}
      FROM readings WHERE field = ${at}) ON ${unreadText(at)} = t${at}`,
  );
  const causes = joined.map((at) => (isPeriodValue(at) ? `_period || ': ' || cause${at}` : `cause${at}`));
  const read = new Map(joined.map((at) => [at, { value: `read${at}`, later: `later${at}` }]));
  if (listed.length) {
    const hasLater = listed.some((at) => readings.get(at)?.hasRepeatedTimes);
    joins.unshift(`LEFT JOIN ${await listReadings(relation, listed, { hasPeriods, hasLater }, job)} USING (_row)`);
    causes.unshift('_first_cause');
    for (const [index, at] of listed.entries())
      read.set(at, { value: `CAST(_read[${index + 1}] AS ${typeOf(at)})`, later: `_laters[${index + 1}]` });
  }

  const columns = new Map<string, string>();
  for (const [index, { name }] of fields.entries()) {
    const at = firstField + index;
    const { value, later = 'CAST(NULL AS TIMESTAMP)' } = read.get(at) ?? {};
    columns.set(name, value ? `coalesce(v${at}, ${value})` : `v${at}`);
    if (readings.get(at)?.hasRepeatedTimes) columns.set(`_later_${name}`, later);
  }
  if (hasPeriods) for (const name of ['_date', '_period']) columns.set(name, name);
  return { from: [relation, ...joins].join(' '), columns, causes };
}

/**
 * Looks up the texts of many fields with one join over their cells. Gives a relation with a row for each record that has
 * some unread text: `_read` and `_laters` list the readings in the order of `fields`.
 */
async function listReadings(
  relation: string,
  fields: readonly number[],
  { hasPeriods, hasLater }: { hasPeriods: boolean; hasLater: boolean },
  { session, scratch }: CellsJob,
): Promise<string> {
  const records = await session.scalar(`SELECT max(_row) + 1 FROM ${relation}`);
  const step = Math.ceil(CELLS_PER_PASS / fields.length);
  const files: string[] = [];
  for (let first = 0; first < records; first += step) {
    const cells = unreadCells(
      `(FROM ${relation} WHERE _row >= ${first} AND _row < ${first + step})`,
      fields,
      hasPeriods,
    );
    // Sorting only the numbers of the fields is far quicker than an ordered aggregate.
    const inOrder = (name: string): string =>
      `list_select([cell.${name} FOR cell IN cells], list_grade_up([cell.field FOR cell IN cells]))`;
    const file = scratchPath(scratch);
    await session.toParquet(
      `SELECT _row, ${inOrder('value')} AS _read, ${hasLater ? inOrder('later') : 'NULL'} AS _laters, _first_cause FROM (
        SELECT _row, list(struct_pack(field, value${hasLater ? ', later' : ''})) AS cells, arg_min(cause, field) FILTER (cause IS NOT NULL) AS _first_cause
        FROM (${cells}) LEFT JOIN (FROM readings WHERE field BETWEEN ${fields[0]} AND ${fields.at(-1)}) USING (field, text) GROUP BY 1)`,
      file,
    );
    files.push(file);
  }
  return scanParquet(files);
}
