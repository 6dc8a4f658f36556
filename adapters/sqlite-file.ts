import { mkdirSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'libsql';
import { codeOf, ServiceError } from '../core/errors.ts';
import type { Value } from '../core/table.ts';

const LOCK_PATIENCE_MS = 600_000;
const IDLE_CONNECTIONS = 4;

export interface Format {
  version: number;
  /** Creates the tables of a new file. */
  schema: string;
  /** Set before each write. */
  pragmas: string;
}

export class Connection {
  readonly #database: Database.Database;
  readonly #statements = new Map<string, Database.Statement>();
  readonly inode: number | undefined;

  constructor(file: string) {
    this.#database = new Database(file, { timeout: 0 });
    this.inode = inodeOf(file);
  }

  exec(sql: string): void {
    this.#database.exec(sql);
  }

  run(sql: string, values: (Value | Buffer)[]): void {
    this.#prepare(sql).run(values);
  }

  all(sql: string, values: Value[] = []): Value[][] {
    return this.#prepare(sql).raw().all(values) as Value[][];
  }

  rollBack(): void {
    if (this.#database.inTransaction) this.exec('ROLLBACK');
  }

  close(): void {
    this.#statements.clear();
    this.#database.close();
  }

  #prepare(sql: string): Database.Statement {
    let statement = this.#statements.get(sql);
    if (!statement) this.#statements.set(sql, (statement = this.#database.prepare(sql)));
    return statement;
  }
}

/** Lends each transaction a connection of its own, so that none sees another's unfinished work. */
export class SqliteFile {
  #idle: Connection[] = [];
  #closed = false;

  constructor(
    readonly path: string,
    readonly format: Format,
  ) {}

  get exists(): boolean {
    return inodeOf(this.path) !== undefined;
  }

  /** Starts a transaction, which `end` must follow. */
  async begin(mode: 'read' | 'write', signal?: AbortSignal): Promise<Connection> {
    const connection = this.#connect();
    try {
      await this.#whenUnlocked(() => {
        connection.rollBack();
        connection.exec('BEGIN');
        if (this.#version(connection) === 0) create(connection, this.format);
        else if (mode === 'read') return;
        else connection.exec('COMMIT');
        connection.exec(mode === 'write' ? `${this.format.pragmas}; BEGIN IMMEDIATE` : 'BEGIN');
      }, signal);
      return connection;
    } catch (error) {
      this.end(connection);
      throw error;
    }
  }

  /** Undoes whatever was not committed. */
  end(connection: Connection): void {
    connection.rollBack();
    if (this.#closed || this.#idle.length >= IDLE_CONNECTIONS) connection.close();
    else this.#idle.push(connection);
  }

  close(): void {
    this.#closed = true;
    for (const connection of this.#idle.splice(0)) connection.close();
  }

  #connect(): Connection {
    for (let idle; (idle = this.#idle.pop()); idle.close()) {
      // A connection to a file that was deleted or replaced would go on using the old one.
      if (idle.inode === inodeOf(this.path)) return idle;
    }
    mkdirSync(dirname(this.path), { recursive: true });
    return new Connection(this.path);
  }

  #version(connection: Connection): number {
    const version = Number(connection.all('SELECT user_version FROM pragma_user_version')[0]?.[0]);
    if (version <= this.format.version) return version;
    const reason = `has format ${version}, but this Millrace knows only format ${this.format.version}. Upgrade Millrace.`;
    throw new ServiceError(this.path, reason, { retryable: false });
  }

  /** SQLite's own waiting would block the event loop, and with it a holder of the lock in this process. */
  async #whenUnlocked(attempt: () => void, signal?: AbortSignal): Promise<void> {
    const deadline = Date.now() + LOCK_PATIENCE_MS;
    for (let pause = 1; ; pause = Math.min(pause * 2, 25)) {
      try {
        return attempt();
      } catch (error) {
        if (!/^SQLITE_(BUSY|PROTOCOL)/.test(codeOf(error) ?? '')) throw error;
        if (Date.now() > deadline) {
          throw new ServiceError(this.path, 'another process keeps it locked', { retryable: true, cause: error });
        }
      }
      await sleep(pause, undefined, { signal });
    }
  }
}

function create(connection: Connection, { schema, version }: Format): void {
  connection.exec(`COMMIT; PRAGMA journal_mode = WAL; BEGIN IMMEDIATE;
    ${schema};
    PRAGMA user_version = ${version}; COMMIT`);
}

function inodeOf(path: string): number | undefined {
  return statSync(path, { throwIfNoEntry: false })?.ino;
}
