import type { Batch } from '../../../core/contracts/store.ts';
import type { Filter, Row, Table } from '../../../core/table.ts';

export interface Writing {
  /** The table held no rows when the change began, so there is nothing to overwrite. */
  fresh: boolean;
  signal?: AbortSignal;
  warn?: (message: string) => void;
}

export interface Writer {
  /** Two batches may be under way at once. */
  write(batch: Batch): Promise<void>;
  /** Called once, after the last batch. */
  finish?(): void;
}

/** Tables of rows on one kind of server. `RemoteStore` builds marks and changes of shape on top. */
export interface Backend {
  readonly address: string;
  /** A setting whose change means that every table must be filled anew. */
  readonly variant?: string;
  /** Raised when earlier builds left wrong rows. Their tables stay readable, and are refilled in place. 1 by default. */
  readonly revision?: number;
  /** Creates the table, or the columns that it lacks. */
  create(table: Table): Promise<void>;
  /** An absent table is no error, here and in `hasRows` and `scan`. */
  drop(table: Table): Promise<void>;
  hasRows(table: Table): Promise<boolean>;
  writer(table: Table, writing: Writing): Writer;
  /** At least the matching rows. */
  scan(table: Table, filter: Filter): AsyncIterable<Row[]>;
  scansInOrder(table: Table, filter: Filter): boolean;
  ping(): Promise<void>;
  close(): Promise<void>;
}
