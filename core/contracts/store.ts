import type { Filter, Row, Table } from '../table.ts';

/** No key is twice in one batch, nor in two batches of one change. */
export interface Batch {
  /** Whole rows. Each replaces the row with its key, so a value that became null is gone. */
  put: Row[];
  /** Rows with at least their key columns. Removing an absent row is no error. */
  remove: Row[];
}

export interface Change {
  batches: AsyncIterable<Batch>;
  /** The mark to leave while the batches are written. An atomic store need not write it. */
  markDuring: string;
  /** The mark to leave once all batches are in. */
  markAfter: string;
  signal?: AbortSignal;
  /** For what a user should know though the change succeeds, such as points that a retention drops. */
  warn?: (message: string) => void;
}

/**
 * Serves published results. Every value comes back as it was put, whatever characters it holds.
 * A server's failure is a `ServiceError` that names its address, thrown after a few retries where they can help.
 */
export interface Store {
  /** For messages; holds no secret. */
  readonly address: string;
  /** Whether a change shows to readers all at once, and a `read` sees one state from start to end. */
  readonly atomic: boolean;
  /**
   * The text that the last change left for this table, which tells the publisher what the store holds.
   * It lives in the store, outside the table's rows, so that it is lost or restored together with them.
   */
  mark(table: Table): Promise<string | undefined>;
  /** Whether the table may hold rows that its mark does not account for, so that the next change must be a refill. */
  needsRefill?(table: Table): Promise<boolean>;
  /** Creates the table, or columns that it lacks, and applies the change. Safe to repeat after a failure. */
  apply(table: Table, change: Change): Promise<void>;
  /** Whether `read` gives these rows in key order. If not, the caller sorts them. */
  readsInOrder(table: Table, filter: Filter): boolean;
  /** Exactly the matching rows, a page at a time; none if the table is absent. Leading key columns avoid a scan. */
  read(table: Table, filter: Filter): AsyncIterable<Row[]>;
  /** Fails unless the server answers and accepts the credentials. */
  ping(): Promise<void>;
  close(): Promise<void>;
}
