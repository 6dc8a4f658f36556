import { isNullWord } from '../../core/detect/cell-kinds.ts';
import { TOTAL_WORDS } from '../../core/detect/labels.ts';
import { quoteName, quoteText } from '../../core/sql/dialect.ts';
import type { Session } from '../../core/sql/duckdb.ts';
import type { Draft, Trial } from './draft.ts';
import { measuresOf } from './measures.ts';
import { ROLES } from './names.ts';
import { placesAboveOthers, WHOLE } from './places.ts';
import { upperLevels, withSummedLabels, type Group } from './sums.ts';

/** By column, the values that mark a row as a total of other rows, largest first. A missing value is ''. */
export type Totals = ReadonlyMap<string, readonly string[]>;

const MAX_LABEL_COLUMNS = 8;
const MAX_MEASURES = 6;
const MAX_LABELS = 5000;
const MAX_UNCODED_SHARE = 0.25;
/** A longer list would bury a result's SQL, and smaller totals would hardly be among the largest values. */
const MAX_TOTALS = 100;
/** A longer text is a description, which may well start with `Total`. */
const MAX_TOTAL_LENGTH = 60;

const TOTAL = `(grand |sub-?)?(${TOTAL_WORDS}|summe|zusammen|итого|合计|总计|總計|総数|합계)`;
/** A total in any column. `All` is left out, since it may as well say whom a row concerns. */
const PLAIN_TOTAL = new RegExp(`^(?!all\\b)${TOTAL}:?$`, 'iu');
/** In the column that names the rows: also `Total, all ages` and `North total`, but not `All Saints` or `Total Energies`. */
const NAMED_TOTAL = new RegExp(
  [
    `^${TOTAL}( ?[:,(-].*| (of|for|all) .*)?$`,
    String.raw`[\s(](sub-?)?(totals?|insgesamt|gesamt|totaal|totalt)\)?$`,
    String.raw`^(overall|both sexes|_t|(national|\S+wide|uk|us|eu|oecd) average)$`,
  ].join('|'),
  'iu',
);
/** Unlike a name, such a phrase goes on in lower case, or with a word for what the column lists. */
const TOTAL_PHRASE = /^(All|all|Total|total) \p{Ll}/u;
const ALL_OF = /^all (ages|areas|persons|people|items|races|causes|types|\w+(ies|ions|ors|ups|tes|cts))$/i;

const isPlainTotal = ({ label, rows }: Group): boolean =>
  PLAIN_TOTAL.test(label) || (rows === 1 && WHOLE.test(label.toLowerCase()));

function namedTotals(column: string, labels: readonly string[]): string[] {
  const isNamed = (label: string): boolean =>
    label.length <= MAX_TOTAL_LENGTH &&
    !/^all others?\b/i.test(label) &&
    [NAMED_TOTAL, TOTAL_PHRASE, ALL_OF].some((each) => each.test(label.trim()));
  // Among codes, `ALL` is Albania's currency or a company's ticker, unless it stands apart from them.
  const isCode = (label: string): boolean =>
    label === 'ALL' &&
    labels.every((each) => each.length <= 5) &&
    (labels.every((each) => each.length === 3) || ![labels[0], labels.at(-1)].includes(label));
  const named = labels.filter((label) => isNamed(label) && !isCode(label));
  // In a list of measures, most may be called a total of something.
  return [
    ...(2 * named.length > labels.length ? named.filter((label) => PLAIN_TOTAL.test(label)) : named),
    ...placesAboveOthers(column, labels),
  ];
}

/** Finds the rows that are totals of others, by their labels and by their sums. */
export async function totalsIn(session: Session, draft: Draft, trial: Trial): Promise<Totals> {
  const { rows, stats, columns, dimensions = [], guess } = trial;
  const variety = (name: string): number => stats.columns[name]?.distinct ?? 0;
  const naming = new Set([...(draft.source.key ?? []), ...dimensions, ...(guess.natural ?? [])]);
  const isSeries = variety(draft.source.date ?? '') > 1;
  const texts = Object.keys(columns).filter(
    (name) =>
      columns[name] === 'text' &&
      variety(name) > 1 &&
      variety(name) <= MAX_LABELS &&
      name !== draft.shape.periods?.column,
  );
  const namesRows = (name: string): boolean =>
    naming.has(name) || 2 * variety(name) > stats.rows || /(^|_)name$/.test(name);
  const sums = measuresOf(draft, trial)
    .slice(0, MAX_MEASURES)
    .map((name) => `sum(CAST(${quoteName(name)} AS DOUBLE))`);

  // Names come before codes, so that a total is known by its name where both would do.
  const order = (name: string): number => (!namesRows(name) ? 2 : ROLES.id.test(name) ? 1 : 0);

  const totals = new Map<string, string[]>();
  for (const name of texts.sort((a, b) => order(a) - order(b)).slice(0, MAX_LABEL_COLUMNS)) {
    const groups = await session.rows<Group & { knownRows: number }>(
      `SELECT coalesce(${quoteName(name)}, '') AS label, count(*) AS "rows", CAST([${sums.join(', ')}] AS DOUBLE[]) AS sums,
          count(*) FILTER (NOT (${notTotalSql(totals).join(' AND ') || 'true'})) AS "knownRows"
        FROM (SELECT *, row_number() OVER () AS _place FROM ${rows}) GROUP BY 1 ORDER BY min(_place)`,
    );
    const labels = groups.map(({ label }) => label);
    const known = groups.flatMap(({ label, rows: count, knownRows }) => (knownRows === count ? label : []));
    const isTwin = [...totals.keys()].some((other) => variety(other) === variety(name));
    const found = new Set(
      namesRows(name)
        ? withSummedLabels(groups, [...(isTwin ? known : []), ...namedTotals(name, labels)])
        : [...groups.filter(isPlainTotal), ...upperLevels(groups, 0)].map(({ label }) => label),
    );
    // If a known total lacks the code that nearly all rows have, then so do the others, such as the regions.
    const uncoded = ROLES.id.test(name)
      ? groups.find(({ label }) => isNullWord(label) || !/[\p{L}\d]/u.test(label))
      : undefined;
    if (uncoded?.knownRows && uncoded.rows < MAX_UNCODED_SHARE * stats.rows) found.add(uncoded.label);
    // A series is chosen by its key, so that needs its totals though another column marks the same rows.
    const isNeeded =
      [...found].some((label) => !known.includes(label)) || (found.size > 0 && isSeries && naming.has(name));
    const largestFirst = groups
      .filter(({ label }) => found.has(label))
      .sort((a, b) => (b.sums[0] ?? 0) - (a.sums[0] ?? 0));
    if (isNeeded && found.size < groups.length)
      totals.set(
        name,
        largestFirst.slice(0, MAX_TOTALS).map(({ label }) => label),
      );
  }
  return totals;
}

/** The conditions that a row meets unless it is a total. */
export function notTotalSql(totals: Totals): string[] {
  return [...totals].map(
    ([name, values]) => `coalesce(${quoteName(name)}, '') NOT IN (${values.map(quoteText).join(', ')})`,
  );
}
