import { setImmediate as yieldToOthers } from 'node:timers/promises';
import pLimit from 'p-limit';
import type { Change, Store } from '../../core/contracts/store.ts';
import { codeOf, messageOf, ServiceError } from '../../core/errors.ts';
import type { Filter, Row, Table } from '../../core/table.ts';
import { tableName } from '../../core/table.ts';
import { SqliteFile, type Connection, type Format } from '../sqlite-file.ts';
import { SqliteTable } from './sqlite-table.ts';

const FORMAT: Format = {
  version: 1,
  schema:
    'CREATE TABLE IF NOT EXISTS millrace_marks (name TEXT PRIMARY KEY, mark TEXT NOT NULL, filled INTEGER) WITHOUT ROWID',
  pragmas: 'PRAGMA synchronous = NORMAL',
};

export function openStore(file: string): Store {
  return new SqliteStore(file);
}

class SqliteStore implements Store {
  readonly atomic = true;
  readonly #file: SqliteFile;
  readonly #oneWriter = pLimit(1);

  constructor(readonly address: string) {
    this.#file = new SqliteFile(address, FORMAT);
  }

  async mark(table: Table): Promise<string | undefined> {
    if (!this.#file.exists) return undefined;
    return this.#transaction('read', (connection) => {
      const stored = new SqliteTable(connection, table);
      const [found] = connection.all('SELECT mark, filled FROM millrace_marks WHERE name = ?', [tableName(table.name)]);
      // A table that was emptied by hand no longer holds what its mark says.
      return found && stored.usable && (!found[1] || stored.hasRows()) ? String(found[0]) : undefined;
    });
  }

  apply(table: Table, { batches, markAfter, signal }: Change): Promise<void> {
    const write = async (connection: Connection) => {
      const target = new SqliteTable(connection, table);
      target.ensureShape();
      for await (const { put, remove } of batches) {
        signal?.throwIfAborted();
        target.remove(remove);
        target.put(put);
        await yieldToOthers();
      }
      signal?.throwIfAborted();
      const mark = [tableName(table.name), markAfter, Number(target.hasRows())];
      connection.run('INSERT OR REPLACE INTO millrace_marks VALUES (?, ?, ?)', mark);
      connection.exec('COMMIT');
    };
    return this.#oneWriter(() => this.#transaction('write', write, signal));
  }

  readsInOrder(): boolean {
    return true;
  }

  async *read(table: Table, filter: Filter): AsyncIterable<Row[]> {
    if (!this.#file.exists) return;
    const connection = await this.#begin('read');
    try {
      yield* new SqliteTable(connection, table).pages(filter);
    } catch (error) {
      throw this.#explain(error);
    } finally {
      this.#file.end(connection);
    }
  }

  async ping(): Promise<void> {
    if (this.#file.exists) this.#file.end(await this.#begin('read'));
  }

  async close(): Promise<void> {
    this.#file.close();
  }

  async #transaction<T>(
    mode: 'read' | 'write',
    work: (connection: Connection) => T | Promise<T>,
    signal?: AbortSignal,
  ): Promise<T> {
    const connection = await this.#begin(mode, signal);
    try {
      return await work(connection);
    } catch (error) {
      throw this.#explain(error);
    } finally {
      this.#file.end(connection);
    }
  }

  async #begin(mode: 'read' | 'write', signal?: AbortSignal): Promise<Connection> {
    try {
      return await this.#file.begin(mode, signal);
    } catch (error) {
      if (error instanceof ServiceError || signal?.aborted) throw error;
      throw this.#failure(error);
    }
  }

  /** An error of the batches' source is not this store's, and passes unchanged. */
  #explain(error: unknown): unknown {
    return String(codeOf(error)).startsWith('SQLITE_') ? this.#failure(error) : error;
  }

  #failure(error: unknown): ServiceError {
    const damaged = /^SQLITE_(NOTADB|CORRUPT)/.test(codeOf(error) ?? '');
    const advice = damaged ? '. Move the file away, and the next run refills it from the lake.' : '';
    return new ServiceError(this.address, messageOf(error) + advice, { retryable: false, cause: error });
  }
}
