import assert from 'node:assert';
import { writeFile } from 'node:fs/promises';
import type { DuckDBConnection, DuckDBInstance, DuckDBValue } from '@duckdb/node-api';
import { collect, type Columns, type Row } from '../table.ts';
import { messageOf, MillraceError } from '../util/errors.ts';
import { once, type Once } from '../util/once.ts';
import {
  DUCKDB_MACROS,
  fileList,
  quoteName,
  quoteText,
  replaceParameters,
  SQL_TYPES,
  type Dialect,
} from './dialect.ts';

const FAILED_RESULT = 0;

export class DuckDbError extends MillraceError {
  override name = 'DuckDbError';
}

/** One connection, with temporary tables of its own. SQL names a parameter as `:name`. */
export class Session {
  constructor(
    private readonly connection: DuckDBConnection,
    private readonly signal?: AbortSignal,
  ) {}

  /** Runs a statement, and returns the number of rows that it wrote. */
  async run(sql: string, parameters: Row = {}): Promise<number> {
    return (await this.guard(() => this.connection.run(...bind(sql, parameters)))).rowsChanged;
  }

  async toParquet(select: string, file: string, parameters: Row = {}): Promise<number> {
    return this.run(`COPY (${select}\n) TO ${quoteText(file)} (FORMAT parquet, USE_TMP_FILE false)`, parameters);
  }

  async rows<T = Row>(select: string, parameters: Row = {}): Promise<T[]> {
    return collect(this.fetch<T>('run', select, parameters));
  }

  /** The one number that a query gives, or 0 for NULL. */
  async scalar(select: string): Promise<number> {
    const [row = {}] = await this.rows(select);
    return Number(Object.values(row)[0] ?? 0);
  }

  stream<T = Row>(select: string, parameters: Row = {}): AsyncIterable<T[]> {
    return this.fetch<T>('stream', select, parameters);
  }

  private async *fetch<T>(how: 'run' | 'stream', select: string, parameters: Row): AsyncIterable<T[]> {
    // Reading each row as one JSON string is faster than converting its values one by one.
    for await (const [texts = []] of this.columns(`SELECT to_json(_row) FROM (${select}\n) _row`, parameters, how))
      yield JSON.parse(`[${texts.join(',')}]`) as T[];
  }

  /** The values of each column as the driver gives them, some thousand rows at a time. */
  async *columns(
    select: string,
    parameters: Row = {},
    how: 'run' | 'stream' = 'stream',
  ): AsyncIterable<DuckDBValue[][]> {
    const statement = bind(select, parameters);
    const result = await this.guard(() => this.connection[how](...statement));
    for (;;) {
      const chunk = await this.guard(() => result.fetchChunk());
      if (!chunk?.rowCount) break;
      yield chunk.getColumns();
    }
    // A stream that fails or is interrupted midway ends without an error. Only the result's type shows it.
    this.signal?.throwIfAborted();
    if (Number(result.returnType) === FAILED_RESULT) {
      throw new DuckDbError(
        'DuckDB: a query failed after its first rows. The disk or the memory limit may be too small.',
      );
    }
  }

  private async guard<T>(call: () => Promise<T>): Promise<T> {
    const interrupt = (): void => this.connection.interrupt();
    this.signal?.throwIfAborted();
    this.signal?.addEventListener('abort', interrupt);
    try {
      return await call();
    } catch (error) {
      this.signal?.throwIfAborted();
      throw new DuckDbError(`DuckDB: ${reasonOf(error)}`, { cause: error });
    } finally {
      this.signal?.removeEventListener('abort', interrupt);
    }
  }
}

/** Without the SQL that DuckDB quotes, or its advice on settings that a user cannot reach. */
function reasonOf(error: unknown): string {
  const [reason = ''] = messageOf(error).split('\n\nLINE');
  if (!reason.startsWith('Out of Memory')) return reason;
  return `${reason.split('\n')[0]}. MILLRACE_MEMORY_LIMIT allows it more, such as 4GB.`;
}

function bind(sql: string, parameters: Row): [string, Record<string, DuckDBValue> | undefined] {
  const used: Record<string, DuckDBValue> = {};
  const text = replaceParameters(sql, (name) => {
    const value = parameters[name];
    if (value === undefined) return `:${name}`;
    used[name] = Number.isInteger(value) ? BigInt(value as number) : value;
    return `$${name}`;
  });
  return [text, Object.keys(used).length ? used : undefined];
}

/** An in-memory DuckDB, started at its first use. */
export class DuckDb {
  private readonly instance: Once<DuckDBInstance>;

  /** Past the memory limit, a query spills into the folder. */
  constructor(spillFolder: string, memoryLimit = '1GB') {
    this.instance = once(async () => {
      const { DuckDBInstance } = await import('@duckdb/node-api');
      const instance = await DuckDBInstance.create(':memory:', {
        temp_directory: spillFolder,
        memory_limit: memoryLimit,
        autoinstall_known_extensions: 'false',
        // A file is checked against its hash before it is read, and is often read just once.
        enable_external_file_cache: 'false',
      });
      const connection = await instance.connect();
      await connection.run(DUCKDB_MACROS.map((macro) => `CREATE MACRO ${macro}`).join(';'));
      connection.closeSync();
      return instance;
    });
  }

  /** Starts it ahead of its first use. */
  async start(): Promise<void> {
    await this.instance();
  }

  async session<T>(work: (session: Session) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const connection = await (await this.instance()).connect();
    try {
      return await work(new Session(connection, signal));
    } finally {
      connection.closeSync();
    }
  }

  async rows<T = Row>(select: string, parameters?: Row, signal?: AbortSignal): Promise<T[]> {
    return this.session((session) => session.rows<T>(select, parameters), signal);
  }

  stream<T = Row>(select: string, parameters?: Row, signal?: AbortSignal): AsyncIterable<T[]> {
    return this.streaming((session) => session.stream<T>(select, parameters), signal);
  }

  /** A session that lasts while its output is read. */
  async *streaming<T>(work: (session: Session) => AsyncIterable<T>, signal?: AbortSignal): AsyncIterable<T> {
    const connection = await (await this.instance()).connect();
    try {
      yield* work(new Session(connection, signal));
    } finally {
      connection.closeSync();
    }
  }

  async close(): Promise<void> {
    (await this.instance.ifMade())?.closeSync();
  }
}

export function scanParquet(files: readonly string[]): string {
  return `read_parquet(${fileList(files)}, hive_partitioning = false)`;
}

export function localDialect(localPaths: ReadonlyMap<string, string>): Dialect {
  const localPath = (path: string): string => localPaths.get(path) ?? assert.fail(`${path} has no local copy`);
  return { scan: (paths) => scanParquet(paths.map(localPath)), text: quoteText };
}

/** A select list that converts the columns to the values of a `Row`. */
export function rowValues(columns: Columns): string {
  const values = Object.entries(columns).map(([column, type]) => {
    const name = quoteName(column);
    if (type === 'number') return `CASE WHEN isfinite(${name}) THEN ${name} END AS ${name}`;
    return type === 'timestamp' ? `strftime(${name}, '%Y-%m-%dT%H:%M:%S.%gZ') AS ${name}` : name;
  });
  return values.join(', ');
}

/** The `columns` argument of `read_csv` and `read_json`. */
export function columnTypes(columns: Columns): string {
  const types = Object.entries(columns).map(([name, type]) => `${quoteText(name)}: '${SQL_TYPES[type]}'`);
  return `{${types.join(', ')}}`;
}

/** A SELECT of a local JSON Lines file. */
export function selectJsonLines(file: string, columns: Columns): string {
  return `SELECT * FROM read_json(${fileList([file])}, format = 'newline_delimited', hive_partitioning = false, columns = ${columnTypes(columns)})`;
}

/** A SELECT of rows from memory, which reach DuckDB through this file. */
export async function selectRows(rows: readonly Row[], columns: Columns, file: string): Promise<string> {
  await writeFile(file, rows.map((row) => JSON.stringify(row)).join('\n'));
  return selectJsonLines(file, columns);
}

/** The number of rows that a SELECT gives. */
export async function countRows(duck: DuckDb, select: string, parameters?: Row, signal?: AbortSignal): Promise<number> {
  const [row] = await duck.rows(`SELECT count(*) AS count FROM (${select}\n)`, parameters, signal);
  return Number(row?.count);
}

/** An expression for a value as text. A whole floating-point number loses its `.0`. */
export function asText(value: string): string {
  return `CASE WHEN typeof(${value}) = 'DOUBLE' THEN regexp_replace(CAST(${value} AS STRING), '\\.0$', '') ELSE CAST(${value} AS STRING) END`;
}
