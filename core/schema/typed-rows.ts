import { quoteName } from '../sql/dialect.ts';
import type { Session } from '../sql/duckdb.ts';
import { groupBy } from '../util/lists.ts';

/** The SQL that types one group of fields. */
export interface TypedGroup {
  /** The group's cells, joined with the readings of their texts. */
  from: string;
  /** An expression for each column, by its name. */
  columns: ReadonlyMap<string, string>;
  /** Expressions for why a row is rejected, in the order of the fields. Without any, the cells were not joined. */
  causes: readonly string[];
}

export interface TypedRows {
  /** A relation of `_row`, `_fits`, `_cause`, each field by its name, and `_later_<name>` for a field with repeated times. */
  relation: string;
  /** Whether its rows still come in the file's order. */
  inOrder: boolean;
  /** Set for a wide table. Gives such a relation with only these columns, in no order. It has `_cause` only if that is among them. */
  narrowTo?(this: void, names: readonly string[]): string;
}

/** Puts the groups of a table's fields side by side. The last one has the periods, if there are any. */
export async function joinGroups(session: Session, groups: readonly TypedGroup[]): Promise<TypedRows> {
  const causeOf = (causes: readonly string[]): string => `coalesce(${[...causes, 'CAST(NULL AS STRING)'].join(', ')})`;
  const selectOf = ({ from, columns, causes }: TypedGroup, names: readonly string[]): string => {
    const values = names.map((name) => `, ${columns.get(name)} AS ${quoteName(name)}`);
    return `(SELECT _row, _fits, ${causeOf(causes)} AS _cause${values.join('')} FROM ${from})`;
  };
  const owners = new Map(groups.flatMap((group) => [...group.columns.keys()].map((name) => [name, group] as const)));
  const last = groups.at(-1);
  if (last && groups.length === 1)
    return { relation: selectOf(last, [...owners.keys()]), inOrder: !last.causes.length };

  // The causes are gathered once, so that a query joins only the groups whose columns it needs.
  await session.run('CREATE OR REPLACE TEMP TABLE causes (_row BIGINT, place INTEGER, cause STRING)');
  for (const [place, group] of groups.slice(0, -1).entries()) {
    if (group.causes.length)
      await session.run(
        `INSERT INTO causes SELECT _row, ${place}, _cause FROM ${selectOf(group, [])} WHERE _cause IS NOT NULL`,
      );
  }
  const narrowTo = (names: readonly string[]): string => {
    const wanted = groupBy(new Set(names), (name) => owners.get(name));
    const hasCause = names.includes('_cause');
    const used = groups.filter((group) => wanted.has(group) || (group === last && (hasCause || !names.length)));
    const [base, ...others] = used.toReversed().map((group) => selectOf(group, wanted.get(group) ?? []));
    const joins = others.map((select) => `JOIN (SELECT * EXCLUDE (_fits, _cause) FROM ${select}) USING (_row)`);
    if (!hasCause) return `(SELECT * EXCLUDE (_cause) FROM ${[base, ...joins].join(' ')})`;
    return `(SELECT * EXCLUDE (_earlier) REPLACE (coalesce(_earlier, _cause) AS _cause) FROM ${[base, ...joins].join(' ')}
      LEFT JOIN (SELECT _row, arg_min(cause, place) AS _earlier FROM causes GROUP BY 1) USING (_row))`;
  };
  return { relation: narrowTo(['_cause', ...owners.keys()]), inOrder: false, narrowTo };
}
