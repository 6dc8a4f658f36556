import type { TableSpec } from '../../define/source.ts';
import type { RawTable } from '../../formats/format.ts';
import { range, tally } from '../../util/lists.ts';
import { kindOf } from '../cell-kinds.ts';
import { findGridHeader } from './grid.ts';
import { matchHeaders } from './match.ts';
import { aliasesAt, composedNames, distinctNames, MAX_HEADER_ROWS, positionalName } from './names.ts';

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

/** `given` is the header's record, if the user named it or the file marks it. */
export function headersOf(tables: readonly RawTable[], given = tables[0]?.headerRecord): Headers {
  const head = tables[0]?.head;
  if (!head) {
    const headers = [...new Set(tables.flatMap(({ fields = [] }) => fields))];
    return { headers, firstRecord: 0, spec: layoutOf(headers, () => ({ type: 'text', optional: true })) };
  }
  const found = findGridHeader(head);
  const { record, rival, width, typed } = given === undefined ? found : { ...found, record: given, rival: undefined };
  const { headers, rows } =
    record < 0 ? { headers: range(0, width).map(positionalName), rows: 1 } : namesAt(head, record);
  const missingIn = (place: number): string[] =>
    [...new Set(head.map((cells) => cells[place] ?? ''))].filter((text) => kindOf(text) === 'missing');
  const spec = layoutOf(headers, (place) => ({ type: typed.get(place) ?? 'text', nulls: missingIn(place) }));
  return {
    headers,
    firstRecord: Math.max(0, record + 1 - rows),
    rival,
    spec: { ...spec, headerless: record < 0 || undefined },
  };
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
