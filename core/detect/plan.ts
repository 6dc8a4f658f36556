import {
  PLAN_PARTS,
  withInherited,
  type Convention,
  type LineRange,
  type PlanPart,
  type ReadPlan,
} from '../define/read-plan.ts';
import type { FoundRecord, LoadedCells } from '../schema/cells.ts';
import { isBad } from '../schema/values/index.ts';
import { groupBy, range } from '../util/lists.ts';
import type { DetectedTable } from './header/bind.ts';
import type { HeaderJob } from './header/index.ts';
import { isSameLabel, lineOf } from './labels.ts';
import type { OpenedTable } from './open.ts';
import type { SortedRecords } from './records.ts';

/** A plan is stored with every version, so its lists are cut to this length. */
const MAX_LISTED = 30;

interface Findings {
  tables: readonly DetectedTable[];
  cells: LoadedCells;
  records: SortedRecords;
  conventions: readonly Convention[];
}

const orNone = <T>(items: T[]): T[] | undefined => (items.length ? items.slice(0, MAX_LISTED) : undefined);

/** Writes down all that was decided about a file. Of several tables, such as pages, it describes the first. */
export async function planOf(opened: OpenedTable, findings: Findings, job: HeaderJob): Promise<ReadPlan> {
  const { tables, cells, records } = findings;
  const [bound] = tables;
  if (!bound) return opened.plan;
  const { table, header, firstRecord } = bound;
  const own = (list: readonly FoundRecord[]): FoundRecord[] => list.filter((record) => record.bound === bound);
  const lineAt = (record: number): number => table.headLines?.[record] ?? record + 1;
  const isPositional = table.fields ? table.fields.every((name, place) => name === String(place)) : header.record < 0;
  const isShort = header.names.length > (table.head?.[header.record]?.length ?? Infinity);

  const plan: ReadPlan = {
    ...opened.plan,
    otherTables: orNone([...table.others]),
    headerRow: header.record < 0 ? undefined : lineAt(header.record),
    width: isPositional ? header.widths[0] : isShort ? header.names.length : undefined,
    subheaders: subheadersOf(bound),
    titles: orNone(own(records.titles).map((record) => lineOf(record.cells))),
    units: orNone(own(records.units).map((record) => lineOf(record.cells))),
    endsBefore: records.endsBefore,
    rows: [lineAt(firstRecord), await lastLine(bound, cells, own(records.skipped))],
    skipped: orNone(rangesOf(own([...records.titles, ...records.units, ...records.skipped]))),
    skippedLikeRows: records.likeRows.others || undefined,
    conventions: joinAlike([...findings.conventions, ...(header.convention ? [header.convention] : [])]),
  };
  const declared = PLAN_PARTS.filter((part) => isAsDeclared(plan, part, job, opened.isRenamed));
  return withInherited({ ...plan, declared: declared.length ? declared : undefined }, job.previous);
}

/** What the source or a flag says of a part of the plan. */
export function declaredPart(part: PlanPart, { spec, hints }: HeaderJob): HeaderJob['spec'][PlanPart] {
  return part === 'encoding' ? (hints.encoding ?? spec.encoding) : spec[part];
}

function isAsDeclared(plan: ReadPlan, part: PlanPart, job: HeaderJob, isRenamed = false): boolean {
  const declared = declaredPart(part, job);
  if (declared === undefined) return false;
  if (part === 'titles' || part === 'units') {
    const [found, lines] = [plan[part] ?? [], job.spec[part] ?? []];
    return found.length === lines.length && found.every((line, at) => isSameLabel(line, lines[at]));
  }
  if (part === 'table') return !isRenamed;
  if (part === 'endsBefore') return declared === false || plan.endsBefore !== undefined;
  return plan[part] === declared;
}

/** The line of the last record above the notes that end a table. */
async function lastLine(
  bound: DetectedTable,
  { spans }: LoadedCells,
  skipped: readonly FoundRecord[],
): Promise<number> {
  const count = spans[0]?.rows ?? 0;
  // Looking up the last record of JSON or XML would parse the whole file again.
  if (bound.table.fields) return count;
  const notes = new Set(skipped.map(({ row }) => row));
  const candidates = range(Math.max(0, count - notes.size - MAX_LISTED), count).filter((row) => !notes.has(row));
  const found = await bound.table.records(candidates.map((row) => row + bound.firstRecord));
  return found.findLast(({ cells }) => cells?.some(Boolean))?.line ?? bound.firstRecord + count;
}

function rangesOf(records: readonly FoundRecord[]): LineRange[] {
  const ranges: [number, number][] = [];
  for (const { line } of records) {
    const last = ranges.at(-1);
    if (last?.[1] === line - 1) last[1] = line;
    else ranges.push([line, line]);
  }
  return ranges;
}

/** A merged header has its text in its first field only, and the line below it labels each field. */
function subheadersOf({ table, header, fields, firstRecord }: DetectedTable): ReadPlan['subheaders'] {
  const labels = table.head?.[header.record + 1] ?? [];
  const entries = fields.flatMap(({ name, column, parse }) => {
    const [place] = header.places.get(name) ?? [];
    if (place === undefined || !header.names[place]) return [];
    const isLabel = firstRecord > header.record + 1 || (column.type !== 'text' && isBad(parse(labels[place] ?? '')));
    if (!isLabel) return [];
    let end = place + 1;
    while (labels[end] && !header.names[end]) end++;
    return end > place + 1
      ? [[name, labels.slice(place, end).map((label) => `${header.names[place]} ${label}`.trim())] as const]
      : [];
  });
  return entries.length ? Object.fromEntries(entries) : undefined;
}

/** Joins the conventions that differ only in their columns and examples. */
function joinAlike(conventions: readonly Convention[]): Convention[] | undefined {
  const groups = groupBy(conventions, (each) =>
    JSON.stringify({ ...each, columns: [], example: Boolean(each.example) }),
  );
  const joined = [...groups.values()].flatMap((group) =>
    group[0] ? { ...group[0], columns: group.flatMap(({ columns }) => columns) } : [],
  );
  return joined.length ? joined : undefined;
}
