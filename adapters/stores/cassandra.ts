import type { Store } from '../../core/contracts/store.ts';
import { messageOf } from '../../core/errors.ts';
import { chunks, groupBy, inParallel } from '../../core/lists.ts';
import { quoteName } from '../../core/sql/dialect.ts';
import type { Filter, Row, Table } from '../../core/table.ts';
import { tableName } from '../../core/table.ts';
import { CassandraLayout, type Statement } from './cassandra-layout.ts';
import { CREDENTIALS, isAbsent, Session } from './cassandra-session.ts';
import type { Backend, Writer, Writing } from './remote/backend.ts';
import { readsOnePartition } from './remote/lookup.ts';
import { RemoteStore } from './remote/remote-store.ts';
import { type Environment, StoreUrl } from './remote/store-url.ts';

const PAGE_ROWS = 2000;
const ROWS_PER_REQUEST = 100;
const REQUESTS_PER_BATCH = 32;
const FORM = {
  scheme: 'cassandra',
  example: 'cassandra://host:9042/keyspace',
  defaultPort: 9042,
  path: /^\w{1,48}$/,
  parameters: ['consistency', 'replication', 'datacenter'],
  credentials: CREDENTIALS,
};

export function openStore(url: string, env: Environment = process.env): Store {
  return new RemoteStore(new Cassandra(new StoreUrl(url, FORM), env));
}

class Cassandra implements Backend {
  readonly address: string;
  readonly scansInOrder = readsOnePartition;
  readonly #keyspace: string;
  readonly #replication: string;
  readonly #session: Session;

  constructor(url: StoreUrl, env: Environment) {
    this.address = url.address;
    this.#keyspace = url.path;
    this.#replication = url.parameter('replication') ?? '1';
    if (!/^[1-9]\d?$/.test(this.#replication)) throw url.wrong('replication must be a number of copies, such as 3.');
    this.#session = new Session(url, env);
  }

  async create(table: Table): Promise<void> {
    const layout = new CassandraLayout(this.#keyspace, table);
    // Looking first lets a role write to what others created, without the right to create.
    const stored = await this.#storedColumns(table);
    if (!stored.length) {
      await this.#createKeyspace();
      await this.#execute(layout.create());
      return;
    }
    for (const column of layout.columns) {
      if (!stored.includes(column)) await this.#execute(`ALTER TABLE ${layout.name} ADD ${layout.define(column)}`);
    }
  }

  async drop(table: Table): Promise<void> {
    await this.#execute(`DROP TABLE IF EXISTS ${new CassandraLayout(this.#keyspace, table).name}`);
  }

  async hasRows(table: Table): Promise<boolean> {
    const { name } = new CassandraLayout(this.#keyspace, table);
    const found = await this.#execute(`SELECT * FROM ${name} LIMIT 1`).catch(ignoreAbsent);
    return Boolean(found?.rows.length);
  }

  writer(table: Table, { fresh, signal }: Writing): Writer {
    const layout = new CassandraLayout(this.#keyspace, table);
    // A batch within one partition is a single write; one across partitions would only burden its coordinator.
    const requests = (rows: Row[], statement: (row: Row) => Statement) =>
      [...groupBy(rows, (row) => layout.partitionOf(row)).values()].flatMap((partition) => [
        ...chunks(partition.map(statement), ROWS_PER_REQUEST),
      ]);
    const send = (statements: Statement[]) =>
      this.#session.run((client) => client.batch(statements, { prepare: true, logged: false }), signal);
    return {
      async write({ put, remove }) {
        const puts = requests(put, (row) => layout.put(row, fresh));
        await inParallel([...puts, ...requests(remove, (row) => layout.remove(row))], REQUESTS_PER_BATCH, send);
      },
    };
  }

  async *scan(table: Table, filter: Filter): AsyncIterable<Row[]> {
    const layout = new CassandraLayout(this.#keyspace, table);
    try {
      yield* this.#pages(layout, layout.select(filter, layout.columns));
    } catch (error) {
      if (!/undefined column name/i.test(messageOf(error))) return ignoreAbsent(error);
      const stored = await this.#storedColumns(table);
      const present = layout.columns.filter((column) => stored.includes(column) || table.key.includes(column));
      yield* this.#pages(layout, layout.select(filter, present));
    }
  }

  async ping(): Promise<void> {
    await this.#execute('SELECT release_version FROM system.local');
  }

  close(): Promise<void> {
    return this.#session.close();
  }

  async *#pages(layout: CassandraLayout, { query, params }: Statement): AsyncIterable<Row[]> {
    let pageState: string | undefined;
    do {
      const options = { prepare: true, fetchSize: PAGE_ROWS, pageState };
      const page = await this.#session.run((client) => client.execute(query, params, options));
      yield page.rows.map((row) => layout.decode(row));
      pageState = page.pageState;
    } while (pageState);
  }

  async #createKeyspace(): Promise<void> {
    const found = await this.#execute('SELECT * FROM system_schema.keyspaces WHERE keyspace_name = ?', [
      this.#keyspace,
    ]);
    if (found.rows.length) return;
    const datacenter = this.#session.datacenter.replaceAll("'", "''");
    await this.#execute(`CREATE KEYSPACE IF NOT EXISTS ${quoteName(this.#keyspace)}
      WITH replication = {'class': 'NetworkTopologyStrategy', '${datacenter}': ${this.#replication}}`);
  }

  async #storedColumns(table: Table): Promise<string[]> {
    const query = 'SELECT column_name FROM system_schema.columns WHERE keyspace_name = ? AND table_name = ?';
    const { rows } = await this.#execute(query, [this.#keyspace, tableName(table.name)]);
    return rows.map((row) => row.column_name as string);
  }

  #execute(query: string, params: string[] = []) {
    return this.#session.run((client) => client.execute(query, params));
  }
}

function ignoreAbsent(error: unknown): undefined {
  if (!isAbsent(error)) throw error;
}
