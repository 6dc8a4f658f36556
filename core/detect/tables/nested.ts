import type { Candidate, Ranking } from '../../formats/format.ts';
import { isMetadata } from '../../formats/nested/tables.ts';
import { plural } from '../../util/text.ts';

const DATA_NAME = /(^|\.)(data|records?|results?|rows?|features|items?|entry|entries|values?|hits|docs)$/i;
const OBSERVATION_NAME = /(^|\.)(obs|observations?|(data)?points?)$/i;
/** The runner-up's share of the best score from which the choice is doubtful. */
const CLOSE = 0.6;

const cells = ({ rows, width }: Candidate): number => rows * width;

/** Whether the nested records are the data and the outer ones only label them, as series do their observations. */
function outranks(inner: Candidate, outer: Candidate): boolean {
  if (isMetadata(inner.name) && !isMetadata(outer.name)) return false;
  const observations = inner.dated && inner.measured;
  if (OBSERVATION_NAME.test(inner.name) && inner.measured) return true;
  if (observations && outer.rows <= 1 && inner.rows > 1) return true;
  const isNamedAsData = DATA_NAME.test(inner.name) || OBSERVATION_NAME.test(inner.name);
  if (isNamedAsData && (outer.rows <= 1 || (observations && inner.rows >= outer.rows))) return true;
  if (outer.width <= 1 && outer.rows <= 1) return true;
  if (outer.width <= 1) return inner.rows > 0 && (inner.width > 1 || inner.measured || !outer.width);
  if (cells(inner) <= cells(outer)) return false;
  if (observations || outer.rows <= 1) return true;
  return outer.width <= 3 ? inner.measured || inner.dated : inner.measured && cells(inner) >= 3 * cells(outer);
}

function score(table: Candidate): number {
  const { name } = table;
  const byName = isMetadata(name) ? 0.01 : OBSERVATION_NAME.test(name) ? 10 : DATA_NAME.test(name) ? 3 : 1;
  const byContent = table.dated && table.measured ? 2 : table.width === 1 && !DATA_NAME.test(name) ? 0.2 : 1;
  return Math.max(cells(table), table.rows, 0.5) * byName * byContent;
}

/** Orders a document's tables. `fits` says whether one has the fields that the caller needs. */
export function rankTables<T extends Candidate>(candidates: readonly T[], fits?: (table: T) => boolean): Ranking<T> {
  const outranked = new Set<Candidate>();
  // Inner tables come after their parents. One that wins over its parent goes on to meet the next one out.
  for (const table of candidates) {
    let outer = table.parent;
    while (outer && outranks(table, outer)) {
      outranked.add(outer);
      outer = outer.parent;
    }
    if (outer && outer === table.parent) outranked.add(table);
  }
  const byScore = candidates.toSorted((a, b) => score(b) - score(a));
  const all = [...byScore.filter((table) => !outranked.has(table)), ...byScore.filter((table) => outranked.has(table))];
  const fitting = fits ? all.filter(fits) : [];
  const [best, ...rest] = fitting.length ? fitting : all;
  if (!best) return { tables: [] };

  const rival = rest.find((table) =>
    outranked.has(table)
      ? !fitting.length && best.rows <= 1 && table.rows > 1 && table.width > 1 && !isMetadata(table.name)
      : table.rows > 0 && score(table) >= CLOSE * score(best),
  );
  const described = ({ name, rows }: Candidate): string => `"${name}" (${plural(Math.round(rows), 'record')})`;
  return {
    tables: [best, ...all.filter((table) => table !== best)],
    doubt: rival && `${described(best)} and ${described(rival)} could each be the main table`,
  };
}
