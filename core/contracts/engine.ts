import type { Columns, Value } from '../table.ts';

/** A Parquet file in the lake. */
export interface DataFile {
  path: string;
  /** The SHA-256 of the file's bytes. */
  hash: string;
  size: number;
}

/** A table made of Parquet files that all have these columns. With no files it is empty. */
export interface Relation {
  columns: Columns;
  /** `only` limits a file to the rows whose column, cast to text, has one of the values. */
  files: readonly (DataFile & { only?: { column: string; values: readonly string[] } })[];
}

export interface Query {
  /** One SELECT in the shared dialect (see `core/sql/dialect.ts`), with `:name` for a parameter. */
  sql: string;
  /** The parameters' values. There may be some that the SQL does not use. */
  parameters: Readonly<Record<string, Value>>;
  /** The input tables, by the names that the SQL uses for them. */
  tables: Readonly<Record<string, Relation>>;
  /** The output: the SELECT's columns are picked by name, put in this order and cast to these types. */
  columns: Columns;
}

/** Runs SQL over the lake that it was opened with. Queries may run concurrently. */
export interface Engine {
  /** The address that messages show. It holds no secret. */
  readonly address: string;
  /**
   * Writes the rows as one Parquet file whose lake path starts with `prefix`, which is unique to the call.
   * The signal interrupts the query. An error in the SQL is a `MillraceError` that is not retryable.
   */
  run(query: Query, prefix: string, signal?: AbortSignal): Promise<DataFile>;
  /** Returns the engine's name and version. Fails if the engine does not answer. */
  version(): Promise<string>;
  close(): Promise<void>;
}
