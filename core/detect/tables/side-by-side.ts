import { missingTable, type Cells, type RawTable } from '../../formats/format.ts';
import { columnLetters } from '../../formats/workbook/workbook.ts';
import { hasProblem } from '../../util/errors.ts';
import { range, shareOf } from '../../util/lists.ts';
import { someOf } from '../../util/text.ts';
import { dottedMonth, isTime, kindOf, type CellKind } from '../cell-kinds.ts';
import { findGridHeader } from '../header/grid.ts';
import { hasDate } from '../labels.ts';

// A grid may hold several tables side by side, with an empty column between them. It is cut only where `table` names
// one of them, so a source that reads across the gap keeps its rows.

/** The columns from `left` up to, but without, `right`. */
interface Span {
  left: number;
  right: number;
}

export interface SideTable extends Span {
  name: string;
}

export interface SideBySide {
  /** From the left. Empty for a grid that is one table. */
  tables: SideTable[];
  /** False if the gap may as well be a spacer within one table. */
  isSure: boolean;
}

/** Few enough for every head to have them, so that a draft and a run find the same tables. */
const BODY_ROWS = 30;
const COLUMN_RANGE = /^([A-Z]{1,3}):([A-Z]{1,3})$/;

export function findSideBySide({ head = [] }: RawTable): SideBySide {
  const { record } = findGridHeader(head);
  const header = head[record] ?? [];
  const body = head.slice(record + 1, record + 1 + BODY_ROWS).filter((cells) => cells.filter(Boolean).length > 1);
  const textsAt = (place: number): string[] =>
    body.flatMap((cells) => cells[place] || []).filter((text) => kindOf(text) !== 'missing');
  const holds = (place: number, kind: CellKind): boolean =>
    shareOf(textsAt(place), (text) => kindOf(text) === kind) >= 0.5;
  // A table's labels come first, or after a rank.
  const labelsOf = ({ left, right }: Span): number | undefined =>
    range(left, Math.min(left + 2, right)).find((place) => holds(place, 'word') || areTimes(textsAt(place)));
  const startsTable = (span: Span): boolean =>
    range((labelsOf(span) ?? span.right) + 1, span.right).some((place) => holds(place, 'value'));

  // Columns that have no labels of their own belong to the table before them.
  const spans: Span[] = [];
  for (const run of filledRuns([header, ...body])) {
    const last = spans.at(-1);
    if (last && !(startsTable(last) && startsTable(run))) last.right = run.right;
    else spans.push(run);
  }
  const [first, ...others] = spans;
  if (!first || !others.length) return { tables: [], isSure: false };

  const namesIn = ({ left, right }: Span): string[] => header.slice(left, right).filter(Boolean);
  const lastRowOf = ({ left, right }: Span): number =>
    head.findLastIndex((cells) => cells.slice(left, right).filter(Boolean).length > 1);
  const isApart = (span: Span): boolean => {
    const [own = 0, firsts = 0] = [labelsOf(span), labelsOf(first)];
    // A wide table may repeat its labels for the reader's sake.
    if (body.every((cells) => cells[own] === cells[firsts])) return false;
    const sharesName = namesIn(span).some((name) => namesIn(first).includes(name));
    const areSeries = areTimes(textsAt(own)) && areTimes(textsAt(firsts));
    return sharesName || (record >= 0 && (areSeries || lastRowOf(span) !== lastRowOf(first)));
  };
  const names = namesAbove(head.slice(0, record + 1), spans);
  return {
    tables: spans.map((span, at) => ({ ...span, name: names?.[at] ?? String(at + 1) })),
    isSure: others.every(isApart),
  };
}

/** Whether most texts are dates or periods. Amounts may look like years, but are seldom in order. */
function areTimes(texts: readonly string[]): boolean {
  const times = texts.filter((text) => isTime(text.replace(/\.0$/, '')) || dottedMonth(text));
  const steps = times.slice(1).map((text, at) => Math.sign(Number(text) - Number(times[at])));
  return 2 * times.length > texts.length && !(steps.includes(1) && steps.includes(-1));
}

/** The runs of columns that have something in some record. */
function filledRuns(records: readonly Cells[]): Span[] {
  const runs: Span[] = [];
  for (const place of range(0, Math.max(0, ...records.map(({ length }) => length)))) {
    if (!records.some((cells) => cells[place])) continue;
    const last = runs.at(-1);
    if (last?.right === place) last.right++;
    else runs.push({ left: place, right: place + 1 });
  }
  return runs;
}

/** The tables' first headers, or else the nearest titles above those. A name with a date would not last. */
function namesAbove(records: readonly Cells[], spans: readonly Span[]): string[] | undefined {
  const isName = (text: string): boolean => kindOf(text) === 'word' && !hasDate(text) && !/[/\n]/.test(text);
  return records
    .map((cells) => spans.map(({ left }) => cells[left] ?? ''))
    .findLast((names) => names.every(isName) && new Set(names).size === names.length);
}

/**
 * Opens the table that `wanted` names, which may be one of those side by side in a grid: `Quarterly`, or
 * `Sheet1/Quarterly`. `open` opens a whole grid. `wasCut` says that the last version had such a table.
 */
export async function openSideTable<Opened extends { plan: { table?: string }; table: RawTable }>(
  file: string,
  wanted: string | undefined,
  wasCut: boolean,
  open: (table: string | undefined) => Promise<Opened>,
): Promise<Opened & { isCut?: boolean }> {
  if (wanted === undefined) return open(undefined);
  const slash = wanted.lastIndexOf('/');
  let opened: Opened;
  let failure: unknown;
  try {
    opened = await open(wanted);
    // Only text has no name, and it has no other way to choose a table.
    if (opened.table.name !== undefined) return opened;
  } catch (error) {
    if (!hasProblem(error, 'missing-table')) throw error;
    failure = error;
    opened = await open(slash < 0 ? undefined : wanted.slice(0, slash)).catch(() => Promise.reject(error));
  }

  const grid = opened.table;
  const { tables } = findSideBySide(grid);
  const chosen = grid.head && chooseAmong(tables, wanted.slice(slash + 1));
  const fullName = ({ name }: SideTable): string => (grid.name === undefined ? name : `${grid.name}/${name}`);
  if (chosen) {
    const others = [...tables.filter((each) => each !== chosen).map(fullName), ...grid.others];
    const table = { ...columnsOf(grid, chosen), name: fullName(chosen), others };
    return { ...opened, plan: { ...opened.plan, table: table.name }, table, isCut: true };
  }
  if (tables.length && (!failure || slash >= 0)) {
    const names = someOf(tables.map((each) => `"${fullName(each)}"`));
    throw missingTable(file, `has no table "${wanted}". Set \`table\` to one of those side by side: ${names}`);
  }
  if (failure) throw failure;
  if (wasCut) throw missingTable(file, `no longer has tables side by side, and so no "${wanted}". Remove \`table\``);
  return opened;
}

/** By name, by number from the left, or by columns as a spreadsheet has them: `E:G`. */
function chooseAmong(tables: readonly SideTable[], wanted: string): SideTable | undefined {
  const named = tables.find(({ name }) => name.toLowerCase() === wanted.trim().toLowerCase());
  const [, first, last] = COLUMN_RANGE.exec(wanted) ?? [];
  if (named || !first || !last) return named ?? tables[Number(wanted) - 1];
  const letters = range(0, 26 ** 3).map(columnLetters);
  const [left, right] = [letters.indexOf(first), letters.indexOf(last) + 1];
  return left >= 0 && left < right ? { name: wanted, left, right } : undefined;
}

/** Some of a grid's columns, as a table of their own. A record that has nothing in them is blank. */
function columnsOf(grid: RawTable, span: Span): RawTable {
  const width = Math.max(1, ...(grid.head ?? []).map(({ length }) => length));
  const left = Math.min(span.left, width - 1);
  const right = Math.min(span.right, width);
  const own = range(left, right);
  // A line of text may stop before the table or after it, but not in its middle.
  const widths = range(1, width + 1).filter((fields) => fields <= left || fields >= right);
  const cut = (cells: Cells): Cells =>
    widths.includes(cells.length) ? own.map((place) => cells[place] ?? '') : cells.slice(left, right);
  const stored = [...(grid.storedNumbers ?? [])].filter(([place]) => place >= left && place < right);
  return {
    ...grid,
    head: grid.head?.map(cut),
    storedNumbers: grid.storedNumbers && new Map(stored.map(([place, texts]) => [place - left, texts])),
    prepare: undefined,
    subset: undefined,
    recover: undefined,
    select({ places, skip }) {
      const isBlank = `trim(concat(${own.map((place) => `whole.f${place}`).join(', ')})) = ''`;
      const fields = places.map(
        (place) => `, ${left + place < right ? `coalesce(whole.f${left + place}, '')` : "''"} AS f${place}`,
      );
      return `SELECT CASE WHEN whole._fits AND ${isBlank} THEN NULL ELSE whole._fits END AS _fits${fields.join('')}
        FROM (${grid.select({ places: own, skip, widths })}) AS whole`;
    },
    records: async (indexes) =>
      (await grid.records(indexes)).map(({ cells = [], problem, ...record }) => ({
        ...record,
        cells: cut(cells),
        problem:
          cells.length > width ? `the line has ${cells.length} fields, but others have at most ${width}` : problem,
      })),
  };
}
