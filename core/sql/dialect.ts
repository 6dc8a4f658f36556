import type { Query, Relation } from '../contracts/engine.ts';
import type { Columns, ColumnType } from '../table.ts';
import { groupBy } from '../util/lists.ts';

// Queries are written in the SQL that DuckDB and Spark share. This file holds all that differs between the two.

/** Spark functions that DuckDB lacks, as DuckDB macros. */
export const DUCKDB_MACROS: readonly string[] = [
  "unix_date(day) AS CAST(day - DATE '1970-01-01' AS INTEGER)",
  "date_from_unix_date(days) AS DATE '1970-01-01' + CAST(days AS INTEGER)",
  'sequence(low, high) AS generate_series(low, high)',
  'explode(items) AS unnest(items)',
  'array_join(items, separator) AS array_to_string(items, separator)',
  'pmod(value, divisor) AS ((value % divisor) + divisor) % divisor',
];

/** Session settings under which Spark reads names, literals and times as DuckDB does. */
export const SPARK_SETTINGS: Readonly<Record<string, string>> = {
  'spark.sql.ansi.enabled': 'true',
  'spark.sql.ansi.doubleQuotedIdentifiers': 'true',
  'spark.sql.session.timeZone': 'UTC',
  'spark.sql.timestampType': 'TIMESTAMP_NTZ',
  // Otherwise `${env:NAME}` in a text literal is filled in.
  'spark.sql.variable.substitute': 'false',
};

export const SQL_TYPES: Readonly<Record<ColumnType, string>> = {
  text: 'STRING',
  integer: 'BIGINT',
  number: 'DOUBLE',
  date: 'DATE',
  timestamp: 'TIMESTAMP',
};

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** A text literal for DuckDB. Spark also treats a backslash as an escape. */
export function quoteText(text: string): string {
  // A NUL would end the statement.
  if (text.includes('\0')) return `(${text.split('\0').map(quoteText).join(' || chr(0) || ')})`;
  return `'${text.replaceAll("'", "''")}'`;
}

/** A DuckDB list of texts. It is one literal, since DuckDB plans an expression for each item of a written list. */
export function textList(texts: readonly string[]): string {
  return textsIn(quoteText(JSON.stringify(texts)));
}

/** A DuckDB list of the texts in an expression that gives a JSON array. */
export function textsIn(json: string): string {
  return `from_json(${json}, '["VARCHAR"]')`;
}

export function quoteSparkText(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`;
}

/** A DuckDB list of local files. DuckDB treats paths as globs, so glob characters are escaped. */
export function fileList(files: readonly string[]): string {
  return `[${files.map((file) => quoteText(file.replace(/[[*?]/g, '[$&]'))).join(', ')}]`;
}

/** Picks the columns by name and gives each its declared type. */
export function castColumns(
  columns: Columns,
  valueOf: (name: string) => string = quoteName,
  types: Readonly<Record<ColumnType, string>> = SQL_TYPES,
): string {
  return Object.entries(columns)
    .map(([name, type]) => `CAST(${valueOf(name)} AS ${types[type]}) AS ${quoteName(name)}`)
    .join(', ');
}

export interface Dialect {
  /** What follows FROM to read these lake files. */
  scan(paths: readonly string[]): string;
  text(value: string): string;
}

export function relationSql({ columns, files }: Relation, dialect: Dialect): string {
  const wanted = files.filter(({ only }) => only?.values.length !== 0);
  if (!wanted.length) return `SELECT ${castColumns(columns, () => 'NULL')} WHERE 1 = 0`;
  const byCondition = groupBy(wanted, ({ only }) =>
    only ? ` WHERE ${quoteName(only.column)} IN (${only.values.map((value) => dialect.text(value)).join(', ')})` : '',
  );
  const names = Object.keys(columns).map(quoteName).join(', ');
  return [...byCondition]
    .map(([condition, group]) => `SELECT ${names} FROM ${dialect.scan(group.map(({ path }) => path))}${condition}`)
    .join(' UNION ALL ');
}

/** The whole statement: the query's tables by their names, then its SELECT with the declared columns. */
export function querySql({ sql, tables, columns }: Query, dialect: Dialect): string {
  const named = Object.entries(tables).map(([name, table]) => `${quoteName(name)} AS (${relationSql(table, dialect)})`);
  return `${named.length ? `WITH ${named.join(', ')} ` : ''}SELECT ${castColumns(columns)} FROM (${sql}\n) AS answer`;
}

const LITERAL_COMMENT_OR_PARAMETER = /'[^']*'|"[^"]*"|--.*|\/\*[^]*?\*\/|::|:([a-z_]\w*)/gi;

/** Rewrites each `:name` outside literals and comments. */
export function replaceParameters(sql: string, replace: (name: string) => string): string {
  return sql.replace(LITERAL_COMMENT_OR_PARAMETER, (match, name?: string) => (name ? replace(name) : match));
}
