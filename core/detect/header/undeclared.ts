import type { TableSpec } from '../../define/source.ts';
import type { Cells, RawTable } from '../../formats/format.ts';
import { range, tally } from '../../util/lists.ts';
import { isTime, kindOf } from '../cell-kinds.ts';
import { findGridHeader } from './grid.ts';
import { matchHeaders } from './match.ts';
import { aliasesAt, composedNames, distinctNames, MAX_HEADER_ROWS, positionalName, stackedNames } from './names.ts';
import { paddedHeader, rowsBelow } from './widths.ts';

/** A table's fields, before their types are known. */
export interface Headers {
  /** For each field, the header by which a schema finds it, and no other. */
  headers: string[];
  /** The first of the header's rows in a grid. What stands above it is left out. */
  firstRecord: number;
  /** A record that could as well be the header. */
  rival?: number;
  /** A rough layout from the first rows, which is enough to tell rows from notes. Field n is the column `c<n>`. */
  spec: TableSpec;
}

const TIME_NAME = /(^|[^a-z])(date|datum|fecha|year|jahr|day|time|period)($|[^a-z])/i;
const LABEL_NAME = /(name|country|region|area|state|city|town|place|station|site|code|id)$/i;

/** `given` is the header's record, if the user named it or the file marks it. */
export function headersOf(tables: readonly RawTable[], given = tables[0]?.headerRecord): Headers {
  const head = tables[0]?.head;
  if (!head) {
    const headers = [...new Set(tables.flatMap(({ fields = [] }) => fields))];
    return { headers, firstRecord: 0, spec: layoutOf(headers, () => ({ type: 'text', optional: true })) };
  }
  const found = findGridHeader(head);
  const { record, rival, width, typed } = given === undefined ? found : { ...found, record: given, rival: undefined };
  const names = head[record] ?? [];
  const below = rowsBelow(head, record);
  const hasUnnamed =
    record >= 0 &&
    2 * below.filter(({ length }) => length === width).length > below.length &&
    below.some((cells) => cells.length === width && cells.slice(names.length).some(Boolean));
  const fullWidth = hasUnnamed && (given !== undefined || !mayLackFirstName(names, below)) ? width : undefined;
  const { headers, rows } =
    record < 0
      ? { headers: range(0, width).map(positionalName), rows: 1 }
      : namesAt(head.with(record, paddedHeader(head, record, fullWidth)), record);
  const missingIn = (place: number): string[] =>
    [...new Set(head.map((cells) => cells[place] ?? ''))].filter((text) => kindOf(text) === 'missing');
  const spec = layoutOf(headers, (place) => ({ type: typed.get(place) ?? 'text', nulls: missingIn(place) }));
  return {
    headers,
    firstRecord: Math.max(0, record + 1 - rows),
    rival,
    spec: { ...spec, headerless: record < 0 || undefined, width: fullWidth },
  };
}

/** R writes no header for its first column, which names or numbers the rows. Names from the left would then all be wrong. */
function mayLackFirstName(names: Cells, below: readonly Cells[]): boolean {
  const rows = below.filter(({ length }) => length === names.length + 1);
  const textsAt = (place: number): string[] => rows.map((cells) => cells[place] ?? '');
  if (!rows.length) return false;
  const time = names.findIndex((name) => TIME_NAME.test(name));
  const isTimeAt = (place: number): boolean => textsAt(place).every(isTime);
  if (time >= 0 && isTimeAt(time) !== isTimeAt(time + 1)) return isTimeAt(time + 1);

  const [first, last] = [textsAt(0), textsAt(names.length)];
  const isCount = first.every((text, at) => Number(text) === Number(first[0]) + at) && Number(first[0]) <= 1;
  const areRowNames =
    new Set(first).size === first.length && (isCount || isTimeAt(0) || first.every((text) => kindOf(text) === 'word'));
  const endsInRemark = !last.every(Boolean) || (new Set(last).size === 1 && kindOf(last[0] ?? '') === 'word');
  // A label's header is above its words, and not above the numbers that follow them.
  const isLabelFirst =
    LABEL_NAME.test(names[0] ?? '') && !isCount && textsAt(1).every((text) => kindOf(text) !== 'word');
  return areRowNames && !endsInRemark && !isLabelFirst;
}

function layoutOf(
  headers: readonly string[],
  columnAt: (place: number) => Exclude<TableSpec['columns'][string], string>,
): TableSpec {
  return {
    columns: Object.fromEntries(headers.map((header, place) => [`c${place}`, { ...columnAt(place), from: [header] }])),
  };
}

/** The row's own names if they tell the columns apart, and otherwise with the groups above them. */
function namesAt(head: readonly (readonly string[])[], record: number): { headers: string[]; rows: number } {
  const cells = head[record] ?? [];
  const start = cells.findIndex(Boolean);
  const variety = (names: readonly string[]): number => new Set(names.filter(Boolean)).size;
  let [names, rows] = [composedNames([cells]), 1];
  for (let tried = 2; tried <= Math.min(MAX_HEADER_ROWS, record + 1); tried++) {
    // A title stands alone at the start of its row.
    const above = head[record + 1 - tried] ?? [];
    if (above.findLastIndex(Boolean) < Math.max(1, start) || above.length > cells.length + 1) break;
    const composed = composedNames(head.slice(record + 1 - tried, record + 1));
    if (variety(composed) > variety(names)) [names, rows] = [composed, tried];
  }
  const stacked = stackedNames(head, record);
  if (rows > 1 && variety(stacked) > 0.8 * variety(names)) [names, rows] = [stacked, MAX_HEADER_ROWS];
  const fallback = distinctNames(cells);
  const nameCounts = tally(names);
  // A name that repeats is nobody's own, and would be matched with each of its repeats.
  const wanted = fallback.flatMap((_, place) => {
    const name = names[place] ?? '';
    return nameCounts.get(name) === 1 ? { column: String(place), headers: [name], explicit: true, optional: true } : [];
  });
  const aliases = aliasesAt(head, record);
  const { places } = matchHeaders(wanted, aliases);
  const [aliasCounts, fallbacks] = [tally(aliases.flat()), new Set(fallback)];
  // A field's own header beats the same name made from groups, but two that are made from groups tie.
  const ties = (name: string, place: number): boolean =>
    aliases[place]?.[0] !== name && (aliasCounts.get(name) ?? 0) > Number(aliases[place]?.includes(name) ?? 0);
  const isOwn = (name: string | undefined, place: number): name is string =>
    Boolean(name) &&
    // The row itself has it twice, though the groups above rename the other one.
    !fallbacks.has(`${name} (2)`) &&
    !ties(name ?? '', place) &&
    places.get(String(place))?.[0] === place;
  return { headers: fallback.map((distinct, place) => (isOwn(names[place], place) ? names[place] : distinct)), rows };
}
