import { sourceColumns, type TableSpec, type SourceColumn } from '../define/source.ts';
import { valueParser } from '../schema/values/index.ts';
import { PART_SEPARATOR } from '../schema/values/times.ts';
import { unusedHeaders, type TableSample } from './table-sample.ts';

/** The header under which a version has a column, and the evidence for it. */
export interface RenamedHeader {
  column: string;
  header: string;
  /** Of the rows that both versions have with a value, how many have the same one. */
  agreeing: number;
  compared: number;
}

type Value = string | number | undefined;
type Candidate = RenamedHeader & { place: number };

/** Fewer distinct values may agree by chance, as a column of zeros does with any other. */
const MIN_DISTINCT = 3;
/** The best fit must agree in at least this many more rows than the next. */
const MIN_LEAD = 3;

/** How many versions away from a change of header the versions are that `renamedHeaders` should be given. */
export const DISTANCES: readonly number[] = [0, 1, 4, 16];

/**
 * Finds the columns that some versions lack among their unused headers, by comparing their values with those of
 * `reference`. Names play no part. The first of `others` is the closest in time, and decides. But a publisher may fill
 * a column wrongly just as it changes the layout, so a match that another version contradicts is only a doubt.
 */
export function renamedHeaders(
  spec: TableSpec,
  reference: TableSample,
  others: readonly TableSample[],
): { renamed: RenamedHeader[]; doubts: string[] } {
  const [closest = [], ...further] = others.map((other) => matchesIn(spec, reference, other));
  const renamed: RenamedHeader[] = [];
  const doubts: string[] = [];
  for (const found of closest) {
    const rival = further.flat().find(({ column, header }) => header === found.header && column !== found.column);
    if (!rival) renamed.push(found);
    else
      doubts.push(
        `${JSON.stringify(found.header)} has the values of ${found.column} next to the change of header, but those of ${rival.column} further from it.`,
      );
  }
  return { renamed, doubts };
}

/** The renamed headers of one other version. A column with no clear match is left out. */
function matchesIn(spec: TableSpec, reference: TableSample, other: TableSample): RenamedHeader[] {
  const columns = new Map(sourceColumns(spec));
  const key = (spec.key ?? []).flatMap((name) => [...columns].filter(([each]) => each === name));
  const places = new Map(other.header.places);
  const lacking = [...columns].filter(
    ([name, { parts }]) => !parts && !places.has(name) && reference.header.places.has(name),
  );
  const referenceValues = (name: string, column: SourceColumn): Value[] =>
    valuesAt(reference, reference.header.places.get(name) ?? [], column);

  /** `pairsOf` gives each of the reference's values with the one that it is compared to. */
  function match(wanted: typeof lacking, pairsOf: (ours: Value[], theirs: Value[]) => Value[][]): RenamedHeader[] {
    const unused = unusedHeaders({ ...other.header, places });
    const candidates = wanted.flatMap(([name, column]) => {
      const ours = referenceValues(name, column);
      return unused.flatMap(({ place, header }): Candidate[] => {
        const pairs = pairsOf(ours, valuesAt(other, [place], column)).filter(([value]) => value !== undefined);
        const same = pairs.filter(([a, b]) => a === b).map(([value]) => value);
        if (new Set(same).size < MIN_DISTINCT) return [];
        return [{ column: name, header, place, agreeing: same.length, compared: pairs.length }];
      });
    });
    const winners = candidates.filter((each) => isClearWinner(each, candidates));
    for (const { column, place } of winners) places.set(column, [place]);
    return winners.map(({ place: _place, ...found }) => found);
  }

  // Without the key, no rows can be paired yet. So a key column is known by its set of values.
  const keyHeaders = match(
    lacking.filter(([name]) => spec.key?.includes(name)),
    (ours, theirs) => {
      const offered = new Set(theirs);
      return [...new Set(ours)].map((value) => [value, offered.has(value) ? value : undefined]);
    },
  );
  if (!key.length || key.some(([name]) => !places.has(name))) return keyHeaders;

  const keysOf = (parts: Value[][]): string[] =>
    parts[0]?.map((_, row) => JSON.stringify(parts.map((values) => values[row]))) ?? [];
  const theirKeys = keysOf(key.map(([name, column]) => valuesAt(other, places.get(name) ?? [], column)));
  const rowOf = new Map(theirKeys.map((each, row) => [each, row]));
  const partners = keysOf(key.map(([name, column]) => referenceValues(name, column))).map((each) => rowOf.get(each));
  const valueHeaders = match(
    lacking.filter(([name]) => !places.has(name)),
    (ours, theirs) => partners.flatMap((partner, row) => (partner === undefined ? [] : [[ours[row], theirs[partner]]])),
  );
  return [...keyHeaders, ...valueHeaders];
}

/** Most values agree, and neither another header nor another column comes close. */
function isClearWinner(candidate: Candidate, all: readonly Candidate[]): boolean {
  const { column, place, agreeing, compared } = candidate;
  const rivals = all.filter((each) => each !== candidate && (each.column === column || each.place === place));
  return 2 * agreeing > compared && rivals.every((rival) => agreeing - rival.agreeing >= MIN_LEAD);
}

/** A field's values in a column's type, under the convention that more of them fit. */
function valuesAt({ rows }: TableSample, places: readonly number[], column: SourceColumn): Value[] {
  const { split } = column;
  const parse = valueParser(column);
  const readings = rows.map((cells) => {
    const text = places.map((place) => cells[place]).join(PART_SEPARATOR);
    return parse(split ? (text.split(split.separator)[split.index] ?? '') : text);
  });
  const fitting = (side: 0 | 1): number => readings.filter((each) => each[side]).length;
  const side = fitting(1) > fitting(0) ? 1 : 0;
  return readings.map((each) => each[side]?.value ?? undefined);
}
