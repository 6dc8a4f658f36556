import { randomUUID } from 'node:crypto';
import type { Relation } from '../contracts/engine.ts';
import type { Columns, Row } from '../table.ts';
import { chunks } from '../util/lists.ts';
import { relationSql, type Dialect } from './dialect.ts';
import type { Session } from './duckdb.ts';

// DuckDB reserves 16 to 32 KB for each column and each expression of a query, however few rows there are, and its
// planning time grows faster than the query. So no query of Millrace's own names all columns of a wide table.

/** The most columns that one query works on. */
export const GROUP_COLUMNS = 250;

/** Gives a SELECT with at least these columns of a table. It has the same rows in the same order, whichever are asked for. */
export type SelectColumns = (names: readonly string[]) => string;

export function isWide(columns: readonly unknown[]): boolean {
  return columns.length > GROUP_COLUMNS;
}

export function columnGroups<T>(columns: readonly T[]): T[][] {
  return [...chunks(columns, GROUP_COLUMNS)];
}

export function pickColumns(columns: Columns, names: readonly string[]): Columns {
  return Object.fromEntries(names.map((name) => [name, columns[name] ?? 'text']));
}

/** Selects any of a relation's columns, without naming the others. */
export function relationColumns({ columns, files }: Relation, dialect: Dialect): SelectColumns {
  return (names) => relationSql({ columns: pickColumns(columns, names), files }, dialect);
}

/** Runs SELECTs of the same rows in the same order one at a time. Gives the name of a temporary table with all their columns. */
export async function sideBySide(session: Session, selects: readonly string[], parameters?: Row): Promise<string> {
  const table = `_wide_${randomUUID().replaceAll('-', '')}`;
  const parts = selects.map((_, at) => `${table}_${at}`);
  for (const [at, select] of selects.entries())
    await session.run(`CREATE TEMP TABLE ${parts[at]} AS ${select}`, parameters);
  await session.run(`CREATE TEMP TABLE ${table} AS FROM ${parts.join(' POSITIONAL JOIN ')}`);
  await session.run(parts.map((part) => `DROP TABLE ${part}`).join('; '));
  return table;
}
