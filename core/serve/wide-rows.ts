import { columnGroups, pickColumns, sideBySide, type SelectColumns } from '../sql/column-groups.ts';
import { quoteName, quoteText } from '../sql/dialect.ts';
import { rowValues, type Session } from '../sql/duckdb.ts';
import type { Columns, Row, Value } from '../table.ts';
import { chunks } from '../util/lists.ts';

/** A batch of rows has about this many values, however wide they are. */
const BATCH_CELLS = 500_000;

export interface WideQuery {
  columns: Columns;
  /** Gives the matching rows. */
  select: SelectColumns;
  /** Each gives a condition on some of the columns, which must hold for one group of them. */
  searches: readonly ((columns: Columns) => string)[];
  /** The columns to sort by, each with its direction and the place of its NULLs. */
  order: readonly (readonly [column: string, how: string])[];
  /** LIMIT and OFFSET. */
  page: string;
  parameters: Row;
}

/** A SELECT of the matching rows in order, with each group of their values in a JSON list. */
async function listedRows(session: Session, query: WideQuery, groups: readonly string[][]): Promise<string> {
  const { columns, select, searches, parameters } = query;
  const valuesOf = (names: readonly string[]): string =>
    `(SELECT ${rowValues(pickColumns(columns, names))} FROM (${select(names)}))`;
  const lists = groups.map((names, at) => {
    const found = searches.map((test, search) => `, ${test(pickColumns(columns, names))} AS _found${search}_${at}`);
    return `SELECT json_array(${names.map(quoteName).join(', ')}) AS _list${at}${found.join('')} FROM ${valuesOf(names)}`;
  });
  const sortKeys = columnGroups(query.order).map((terms, at) => {
    const parts = terms.map(([name, how]) => `${quoteName(name)}, ${quoteText(how)}`);
    return `SELECT create_sort_key(${parts.join(', ')}) AS _order${at} FROM ${valuesOf([...new Set(terms.map(([name]) => name))])}`;
  });
  const table = await sideBySide(session, [...lists, ...sortKeys], parameters);
  const found = searches.map((_, search) => `(${groups.map((__, at) => `_found${search}_${at}`).join(' OR ')})`);
  return `SELECT ${groups.map((_, at) => `_list${at}`).join(', ')} FROM ${table} WHERE ${found.join(' AND ') || 'true'}
    ${sortKeys.length ? `ORDER BY ${sortKeys.map((_, at) => `_order${at}`).join(', ')}` : ''}`;
}

/** A page of a wide table's rows. */
export async function* wideRows(session: Session, query: WideQuery): AsyncIterable<Row[]> {
  const names = Object.keys(query.columns);
  const rows = await listedRows(session, query, columnGroups(names));
  for await (const lists of session.columns(`${rows} ${query.page}`, query.parameters)) {
    for (const some of chunks([...(lists[0] ?? []).keys()], Math.ceil(BATCH_CELLS / names.length))) {
      yield some.map((row) => {
        const values = lists.flatMap((list) => JSON.parse(list[row] as string) as Value[]);
        return Object.fromEntries(names.map((name, at) => [name, values[at] ?? null]));
      });
    }
  }
}

/** The number of matching rows on all pages. */
export async function countWideRows(session: Session, query: WideQuery): Promise<number> {
  const names = Object.keys(query.columns);
  const groups = query.searches.length ? columnGroups(names) : [names.slice(0, 1)];
  const rows = await listedRows(session, { ...query, order: [] }, groups);
  return session.scalar(`SELECT count(*) FROM (${rows})`);
}
