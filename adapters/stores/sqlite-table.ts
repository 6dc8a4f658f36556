import { keyValues, typeOf } from '../../core/contracts/keys.ts';
import { quoteName } from '../../core/sql/dialect.ts';
import {
  matches,
  tableName,
  type ColumnType,
  type Filter,
  type Row,
  type Table,
  type Value,
} from '../../core/table.ts';
import { MillraceError } from '../../core/util/errors.ts';
import { chunks } from '../../core/util/lists.ts';
import { formatCount } from '../../core/util/text.ts';
import type { Connection } from '../sqlite-file.ts';

/** SQLite is built with this limit. */
const MAX_COLUMNS = 2000;
const PAGE_ROWS = 2000;
const VALUES_PER_STATEMENT = 2000;
/** SQLite allows a function 127. */
const FUNCTION_ARGUMENTS = 100;
// SQLite takes a column's affinity from a word in its type name, hence DATE_TEXT.
const SQL_TYPES: Record<ColumnType, string> = {
  text: 'TEXT',
  integer: 'INTEGER',
  number: 'REAL',
  date: 'DATE_TEXT',
  timestamp: 'TIMESTAMP_TEXT',
};

const list = (names: readonly string[]) => names.map(quoteName).join(', ');
const slots = (count: number) => `(${Array(count).fill('?').join(', ')})`;

/** One result's SQL, inside a transaction. */
export class SqliteTable {
  readonly #name: string;
  readonly #columns: string[];
  /** The stored columns. Undefined if the table is absent, or has another key or other types. */
  readonly #stored: string[] | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly table: Table,
  ) {
    this.#name = quoteName(tableName(table.name));
    this.#columns = Object.keys(table.columns);
    const found = connection.all('SELECT name, type, pk FROM pragma_table_info(?)', [tableName(table.name)]);
    const fits = found.every(([name, type, keyPosition]) => {
      const wanted = table.columns[String(name)];
      return keyPosition === table.key.indexOf(String(name)) + 1 && (!wanted || SQL_TYPES[wanted] === type);
    });
    const names = found.map(([name]) => String(name));
    this.#stored = fits && table.key.every((column) => names.includes(column)) ? names : undefined;
  }

  get usable(): boolean {
    return this.#stored !== undefined;
  }

  hasRows(): boolean {
    return this.connection.all(`SELECT 1 FROM ${this.#name} LIMIT 1`).length > 0;
  }

  ensureShape(): void {
    if (this.#columns.length > MAX_COLUMNS) {
      throw new MillraceError(
        `${this.table.name} has ${formatCount(this.#columns.length)} columns, and SQLite's limit is ${formatCount(MAX_COLUMNS)}. Select fewer, or give the result a row for each value.`,
      );
    }
    const define = (column: string) => `${quoteName(column)} ${SQL_TYPES[typeOf(this.table, column)]}`;
    if (!this.#stored) {
      return this.connection.exec(`DROP TABLE IF EXISTS ${this.#name}; CREATE TABLE ${this.#name}
        (${this.#columns.map(define).join(', ')}, PRIMARY KEY (${list(this.table.key)})) WITHOUT ROWID`);
    }
    for (const column of this.#stored) {
      if (!this.#columns.includes(column)) this.connection.exec(`ALTER TABLE ${this.#name} DROP ${quoteName(column)}`);
    }
    for (const column of this.#columns) {
      if (!this.#stored.includes(column)) this.connection.exec(`ALTER TABLE ${this.#name} ADD ${define(column)}`);
    }
  }

  /** Chunks are powers of two, so that a few prepared statements serve batches of every size. */
  put(rows: Row[]): void {
    const columns = this.#columns;
    const insert = `INSERT OR REPLACE INTO ${this.#name} (${list(columns)}) VALUES `;
    const most = Math.max(1, Math.min(256, VALUES_PER_STATEMENT / columns.length));
    let at = 0;
    for (let size = 2 ** Math.floor(Math.log2(most)); at < rows.length; size /= 2) {
      if (rows.length - at < size) continue;
      const sql = insert + Array(size).fill(slots(columns.length)).join(', ');
      while (rows.length - at >= size) {
        const values: Value[] = [];
        for (const row of rows.slice(at, (at += size))) for (const column of columns) values.push(row[column] ?? null);
        this.connection.run(sql, values);
      }
    }
  }

  remove(rows: Row[]): void {
    // With `IN (VALUES ...)` SQLite would search by the first key column only.
    const { key } = this.table;
    const sql = `DELETE FROM ${this.#name} WHERE (${list(key)}) = ${slots(key.length)}`;
    for (const row of rows) this.connection.run(sql, keyValues(this.table, row));
  }

  *pages(filter: Filter): Generator<Row[]> {
    const stored = this.#stored;
    if (!stored) return;
    // The driver is slow per value and cuts text at a NUL, so rows are fetched as JSON. JSON would round floats, so not those.
    const floats = this.#columns.filter((column) => this.table.columns[column] === 'number');
    const sql = (column: string) => (stored.includes(column) ? quoteName(column) : 'NULL');
    const packed = this.#columns.map((column) => (floats.includes(column) ? 'NULL' : sql(column)));
    const arrays = [...chunks(packed, FUNCTION_ARGUMENTS)].map((some) => `json_array(${some.join(', ')})`);
    const select = `SELECT ${[`json_array(${arrays.join(', ')})`, ...floats.map(sql)].join(', ')} FROM ${this.#name}`;

    for (let last: Row | undefined; ;) {
      const { where, values } = this.#conditions(filter, last, sql);
      const query = `${select} WHERE ${where} ORDER BY ${list(this.table.key)} LIMIT ${PAGE_ROWS}`;
      const rows = this.connection.all(query, values).map((found) => {
        const unpacked = ([] as Value[]).concat(...(JSON.parse(found[0] as string) as Value[][]));
        const row: Row = {};
        this.#columns.forEach((column, at) => (row[column] = unpacked[at] ?? null));
        floats.forEach((column, at) => (row[column] = found[at + 1] ?? null));
        return row;
      });
      const page = rows.filter((row) => matches(row, filter));
      if (page.length) yield page;
      if (rows.length < PAGE_ROWS) return;
      last = rows.at(-1);
    }
  }

  #conditions({ equals = {}, range }: Filter, after: Row | undefined, sql: (column: string) => string) {
    const conditions = ['1'];
    const values: Value[] = [];
    const add = (condition: string, ...bound: Value[]) => {
      conditions.push(condition);
      values.push(...bound);
    };
    const open = this.table.key.filter((column) => !Object.hasOwn(equals, column));
    for (const [column, value] of Object.entries(equals)) add(`${sql(column)} IS ?`, value);
    if (after) add(`(${list(open)}) > ${slots(open.length)}`, ...open.map((column) => after[column] ?? null));
    // Given two lower bounds on one column, SQLite might start every page at the first.
    if (range?.from !== undefined && !(after && range.column === open[0])) add(`${sql(range.column)} >= ?`, range.from);
    if (range?.to !== undefined) add(`${sql(range.column)} <= ?`, range.to);
    return { where: conditions.join(' AND '), values };
  }
}
