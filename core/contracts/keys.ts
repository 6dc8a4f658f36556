import type { Columns, ColumnType, Row, Table, Value } from '../table.ts';

type Keyed = Pick<Table, 'columns' | 'key'>;

export function typeOf({ columns }: Keyed, column: string): ColumnType {
  const type = columns[column];
  if (!type) throw new Error(`The table has no column "${column}".`);
  return type;
}

/** Returns the key's columns with their types, in key order. */
export function keyColumns(table: Keyed): Columns {
  return Object.fromEntries(table.key.map((column) => [column, typeOf(table, column)]));
}

export function keyValues({ key }: Keyed, row: Row): Value[] {
  return key.map((column) => row[column] ?? null);
}
