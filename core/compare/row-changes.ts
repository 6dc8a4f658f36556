import type { ReadPlan } from '../define/read-plan.ts';
import { stagedColumns, type Source } from '../define/source.ts';
import { TOTAL_WORDS } from '../detect/labels.ts';
import { quoteName } from '../sql/dialect.ts';
import type { Session } from '../sql/duckdb.ts';
import { isNumeric, type ColumnType, type Row } from '../table.ts';
import { groupBy } from '../util/lists.ts';
import type { Change } from './counts.ts';
import { packingOf } from './packed-rows.ts';

// What the signs of a misreading are looked for in: a sample of each step's changed rows, and the range of its new values.

/** The rows of each kind that are sampled for a step. Many steps or many columns share a budget of cells. */
const SAMPLE = { least: 12, most: 1000, cells: 40_000 };
const MAX_LABEL_COLUMNS = 4;
const MAX_NEW_DAYS = 31;
/** A total adds a label or two. A step with more has other news. */
const MAX_NEW_LABELS = 3;

/** The steps whose changes are in the session's table `_spans`. */
export interface ComparedSteps {
  /** The steps to look at. `base` is the first step of the same partition. */
  steps: readonly { step: number; base: number; change: Change; plan?: ReadPlan }[];
  /** A SELECT of the rows that each step began, with `_first` and `_partition`. It has all rows of a `base` step. */
  began: string;
  /** A SELECT of all rows that held after a step. */
  rowsAt(step: number, base: number): string;
  /** The range of a column's values in the versions before these steps. */
  pastRange(column: string): Promise<Range | undefined>;
}

/** A date or a timestamp counts as its milliseconds. */
export interface Range {
  min: number;
  max: number;
  count: number;
}

export interface Sample {
  /** A row before and after the step. Without a key, rows are paired by the columns that are not numbers. */
  pairs: [old: Row, now: Row][];
  removed: Row[];
  added: Row[];
}

export function isTime(type: ColumnType | undefined): boolean {
  return type === 'date' || type === 'timestamp';
}

/** An expression for a value as `Range` counts it. */
export function asNumber(name: string, type: ColumnType | undefined): string {
  return `CAST(${isTime(type) ? `epoch_ms(${quoteName(name)})` : quoteName(name)} AS DOUBLE)`;
}

export function joinRanges(a: Range | undefined, b: Range | undefined): Range | undefined {
  return a && b ? { min: Math.min(a.min, b.min), max: Math.max(a.max, b.max), count: a.count + b.count } : (a ?? b);
}

/** A text that is equal for rows which agree in these columns. */
export function valuesIn(row: Row, columns: readonly string[]): string {
  return JSON.stringify(columns.map((column) => row[column]));
}

/** The pairs of rows that have the same text, where no other row has that text. */
export function pairedBy(older: readonly Row[], newer: readonly Row[], textOf: (row: Row) => string): [Row, Row][] {
  const partners = groupBy(newer, textOf);
  return [...groupBy(older, textOf)].flatMap(([text, [old, twin]]): [Row, Row][] => {
    const [now, other] = partners.get(text) ?? [];
    return old && now && !twin && !other ? [[old, now]] : [];
  });
}

/** For each step that began rows, the range of each column of numbers or times in them. */
export async function rangesByStep(
  session: Session,
  source: Source,
  began: string,
): Promise<Map<number, Map<string, Range>>> {
  const [types, packing] = [stagedColumns(source), packingOf(source)];
  const ranges = new Map<number, Map<string, Range>>();
  for (const group of packing.groups) {
    const columns = group.filter((name) => types[name] !== 'text');
    if (!columns.length) continue;
    const values = `[${columns.map((name) => asNumber(name, types[name])).join(', ')}]`;
    const found = await session.rows<Range & { step: number; place: number }>(
      `SELECT step, place, min(value) AS min, max(value) AS max, count(*) AS count
        FROM (SELECT _first AS step, unnest(range(${columns.length})) AS place, unnest(${values}) AS value FROM (${packing.unpack(began, columns)}))
        WHERE isfinite(value) GROUP BY 1, 2`,
    );
    for (const { step, place, ...range } of found)
      ranges.set(step, (ranges.get(step) ?? new Map<string, Range>()).set(columns[place] ?? '', range));
  }
  return ranges;
}

/** Samples the changed rows of each step, in an order that brings up the same rows before and after it. */
export async function samplesByStep(
  session: Session,
  source: Source,
  { steps }: ComparedSteps,
): Promise<Map<number, Sample>> {
  const types = stagedColumns(source);
  const names = Object.keys(types);
  const { key = [] } = source;
  const revising = steps.flatMap(({ step, change }) => (change.revised ? step : []));
  const replacing = steps.flatMap(({ step, change }) => (change.removed && change.added ? step : []));
  if (!revising.length && !replacing.length) return new Map();

  const packing = packingOf(source);
  // A date counts the same with its day and month swapped.
  const hashOf = (columns: readonly string[]): string => {
    if (columns.some((name) => !Object.hasOwn(packing.columns, name))) return `hash(${packing.texts(columns)})`;
    const parts = columns.map((name) => {
      const value = quoteName(name);
      return isTime(types[name])
        ? `year(${value}), day(${value}) + month(${value}), day(${value}) * month(${value})`
        : value;
    });
    return `hash(${parts.join(', ') || 0})`;
  };
  const labels = key.length ? key : names.filter((name) => !isNumeric(types[name]));
  const values = key.length ? names.filter((name) => !key.includes(name)) : labels;
  const times = labels.filter((name) => isTime(types[name]));
  const among = (step: string, listed: readonly number[]): string => `${step} IN (${[-1, ...listed].join(', ')})`;
  const size = Math.floor(SAMPLE.cells / names.length / Math.max(revising.length, replacing.length));
  const found = await packing.rows<Row & { _step: number; _kind: string }>(
    session,
    `SELECT * FROM (
        SELECT *, _first AS _step, CASE WHEN _revises THEN 'now' ELSE 'added' END AS _kind FROM _spans
          WHERE CASE WHEN _revises THEN ${among('_first', revising)} ELSE ${among('_first', replacing)} END
        UNION ALL SELECT *, _next, CASE _ended WHEN 'revised' THEN 'old' ELSE 'removed' END FROM _spans
          WHERE CASE _ended WHEN 'revised' THEN ${among('_next', revising)} WHEN 'removed' THEN ${among('_next', replacing)} END)
      QUALIFY row_number() OVER (PARTITION BY _step, _kind
        ORDER BY CASE WHEN _kind IN ('old', 'now') THEN ${hashOf(labels)} ELSE ${hashOf(values)} END, ${hashOf(times)})
        <= ${Math.max(SAMPLE.least, Math.min(SAMPLE.most, size))}`,
    ['_step', '_kind'],
  );
  return new Map(
    [...groupBy(found, ({ _step }) => _step)].map(([step, rows]) => {
      const { old = [], now = [], removed = [], added = [] } = Object.fromEntries(groupBy(rows, ({ _kind }) => _kind));
      const labelOf = (row: Row): string => valuesIn(row, labels);
      const pairs = key.length ? pairedBy(old, now, labelOf) : pairedBy(removed, added, labelOf);
      return [step, { pairs, removed, added }];
    }),
  );
}

/** For each step, the values of a text column in the key that no earlier step had, if they are few. */
export async function newLabelsByStep(
  session: Session,
  source: Source,
  { began }: ComparedSteps,
): Promise<Map<number, { column: string; labels: string[] }[]>> {
  const types = stagedColumns(source);
  const texts = (source.key?.length ? source.key : Object.keys(types)).filter((name) => types[name] === 'text');
  const selects = texts.slice(0, source.key?.length ? MAX_LABEL_COLUMNS : 1).map(
    (
      name,
      at,
    ) => `(SELECT step, ${at} AS place, list(label ORDER BY label) FILTER (regexp_matches(label, '^(grand )?(${TOTAL_WORDS}):?$', 'i')) AS totals,
        CASE WHEN count(*) <= ${MAX_NEW_LABELS} THEN list(label ORDER BY label) END AS labels
      FROM (SELECT coalesce(${quoteName(name)}, '') AS label, min(_first) AS step FROM (${began}) GROUP BY _partition, 1) GROUP BY 1)`,
  );
  type Found = { step: number; place: number; totals: string[] | null; labels: string[] | null };
  const found = selects.length ? await session.rows<Found>(selects.join(' UNION ALL ')) : [];
  const byStep = groupBy(found, ({ step }) => step);
  return new Map(
    [...byStep].map(([step, rows]) => [
      step,
      rows.map(({ place, totals, labels }) => ({ column: texts[place] ?? '', labels: labels ?? totals ?? [] })),
    ]),
  );
}

/** For each step, the days of the source's date in the rows that it added, and the latest among those that it removed. */
export async function datesByStep(
  session: Session,
  source: Source,
): Promise<Map<number, { addedDays: string[] | null; latestRemoved: number | null }>> {
  const { date } = source;
  // A year may be a number, and a month text. Neither has days.
  if (!date || !isTime(stagedColumns(source)[date])) return new Map();
  const found = await session.rows<{ step: number; addedDays: string[] | null; latestRemoved: number | null }>(
    `SELECT step, CASE WHEN count_if(is_added) <= ${MAX_NEW_DAYS} THEN list(day ORDER BY day) FILTER (is_added) END AS "addedDays",
        max(epoch_ms(day)) FILTER (NOT is_added) AS "latestRemoved"
      FROM (SELECT _first AS step, true AS is_added, CAST(${quoteName(date)} AS DATE) AS day FROM _spans WHERE NOT _revises
        UNION SELECT _next, false, CAST(${quoteName(date)} AS DATE) FROM _spans WHERE _ended = 'removed')
      WHERE day IS NOT NULL GROUP BY 1`,
  );
  return new Map(found.map(({ step, ...dates }) => [step, dates]));
}

/** All that is known of one step, for the functions that look for a sign in it. */
export interface StepEvidence extends Sample {
  source: Source;
  session: Session;
  change: Change;
  plan?: ReadPlan;
  /** SELECTs of all rows before and after the step. */
  before: string;
  after: string;
  /** By column, the range of the values in the earlier steps, and of those in the rows that this step began. */
  earlier: ReadonlyMap<string, Range>;
  fresh: ReadonlyMap<string, Range>;
  pastRange: ComparedSteps['pastRange'];
}
