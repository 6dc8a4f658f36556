import hbase, { type Client } from 'hbase';
import type { Store } from '../../core/contracts/store.ts';
import { chunks, inParallel } from '../../core/lists.ts';
import type { Filter, Row, Table } from '../../core/table.ts';
import { tableName } from '../../core/table.ts';
import { FAMILY, fromBase64, type GatewayRow, HBaseLayout } from './hbase-layout.ts';
import type { Backend, Writer, Writing } from './remote/backend.ts';
import { type Call, callsTo, judgeHttp } from './remote/calls.ts';
import { RemoteStore } from './remote/remote-store.ts';
import { type Environment, StoreUrl } from './remote/store-url.ts';

const CREDENTIALS = 'HBASE_USERNAME and HBASE_PASSWORD';
const PAGE_ROWS = 2000;
const PUT_ROWS = 2500;
const REQUESTS_PER_BATCH = 4;

export function openStore(url: string, env: Environment = process.env): Store {
  const form = { scheme: 'hbase', example: 'hbase://host:8080', defaultPort: 8080, credentials: CREDENTIALS };
  return new RemoteStore(new HBase(new StoreUrl(url, form), env));
}

/**
 * Uses the package's connection alone, as its rows and scanners misread keys and errors.
 * No row key goes into a path, where the gateway would take a final `*` for a prefix and `schema` for the schema.
 */
class HBase implements Backend {
  readonly address: string;
  /** A table of revision 1 may hold older versions of rows that were removed. */
  readonly revision = 2;
  readonly #client: Client;
  readonly #call: Call;

  constructor({ address, host, port, secure, ca, timeoutMs }: StoreUrl, env: Environment) {
    const auth = env.HBASE_USERNAME ? `${env.HBASE_USERNAME}:${env.HBASE_PASSWORD ?? ''}` : undefined;
    this.address = address;
    this.#client = hbase({ protocol: secure ? 'https' : 'http', host, port, ca, auth, timeout: timeoutMs + 100 });
    // The package turns verification off, whatever it is told.
    this.#client.connection.options.rejectUnauthorized = true;
    const judge = (error: unknown) => judgeHttp(error, statusOf(error));
    this.#call = callsTo({ address, timeoutMs, credentials: CREDENTIALS, secrets: [env.HBASE_PASSWORD], judge });
  }

  create(table: Table): Promise<void> {
    const schema = JSON.stringify({ ColumnSchema: [{ name: FAMILY, VERSIONS: '1' }] });
    return this.#call(async () => {
      if (!(await this.#exists(table))) await this.#request('POST', `${pathOf(table)}/schema`, schema);
    });
  }

  async drop(table: Table): Promise<void> {
    await this.#call(() => this.#request('DELETE', `${pathOf(table)}/schema`, '', [404]));
  }

  async hasRows(table: Table): Promise<boolean> {
    return (await this.#page(table, '', '', 1)).length > 0;
  }

  writer(table: Table, { fresh, signal }: Writing): Writer {
    const layout = new HBaseLayout(table);
    const send = (query: string, body: string, harmless?: number[]) =>
      this.#call(() => this.#request('PUT', `${pathOf(table)}/rows${query}`, body, harmless), signal);
    return {
      async write({ put, remove }) {
        await inParallel(chunks(put, PUT_ROWS), REQUESTS_PER_BATCH, (rows) => send('', layout.putBody(rows)));
        if (fresh) return;
        await inParallel(remove, REQUESTS_PER_BATCH, (row) => send('?check=delete', layout.deleteBody(row), [304]));
      },
    };
  }

  async *scan(table: Table, filter: Filter): AsyncIterable<Row[]> {
    const layout = new HBaseLayout(table);
    const { start, end } = layout.span(filter);
    for (let last: string | undefined; ;) {
      const page = await this.#page(table, last === undefined ? start : fromBase64(last), end, PAGE_ROWS);
      yield layout.decode(page.filter(({ key }) => key !== last));
      if (page.length < PAGE_ROWS) return;
      last = page.at(-1)!.key;
    }
  }

  scansInOrder(table: Table, { equals = {} }: Filter): boolean {
    const open = table.key.filter((column) => equals[column] === undefined);
    return open.every((column) => table.columns[column] === 'date' || table.columns[column] === 'timestamp');
  }

  async ping(): Promise<void> {
    // Unlike the gateway's version, the list of tables needs the cluster behind it.
    await this.#call(() => this.#request('GET', '/'));
  }

  async close(): Promise<void> {}

  /** A scan without a scanner: there is none to leak or to expire, and a page can be asked for again. */
  async #page(table: Table, start: string, end: string, limit: number): Promise<GatewayRow[]> {
    const query = `startrow=${encodeURIComponent(start)}&endrow=${encodeURIComponent(end)}&limit=${limit}`;
    const found = await this.#call(() =>
      this.#request('GET', `${pathOf(table)}/*?${query}`).catch(async (error: unknown) => {
        // Scanning an absent table gives a bare 500.
        if (statusOf(error) !== 500 || (await this.#exists(table))) throw error;
      }),
    );
    return (found as { Row?: GatewayRow[] } | undefined)?.Row ?? [];
  }

  async #exists(table: Table): Promise<boolean> {
    return (await this.#request('GET', `${pathOf(table)}/schema`, '', [404])) !== undefined;
  }

  #request(method: string, path: string, body = '', harmless: number[] = []): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.#client.connection.makeRequest(method, path, body, (error, answer) => {
        if (!error) return resolve(answer);
        if (harmless.includes(statusOf(error) ?? 0)) return resolve(undefined);
        const exception = /\w+Exception\b[^\n<]*/.exec(error.body ?? '');
        if (exception) error.message += ` (${exception[0].trim()})`;
        reject(error);
      });
    });
  }
}

function pathOf(table: Table): string {
  return `/${encodeURIComponent(tableName(table.name))}`;
}

function statusOf(error: unknown): number | undefined {
  const { code } = error as { code?: unknown };
  return typeof code === 'number' ? code : undefined;
}
