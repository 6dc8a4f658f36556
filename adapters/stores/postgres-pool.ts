import { finished } from 'node:stream/promises';
import pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { codeOf, messageOf } from '../../core/util/errors.ts';
import { isCertificateFailure } from '../connection.ts';
import { bindingClient } from './postgres-binding.ts';
import type { PostgresSettings } from './postgres-url.ts';
import { type Call, callOnce, type FailureKind, retryingCaller, type Server } from './remote/calls.ts';

/** Local to the transaction, so that they also work through a connection pooler. */
const SETTINGS = "SET LOCAL DateStyle = ISO; SET LOCAL TimeZone = 'UTC'; SET LOCAL extra_float_digits = 3";
const BEGIN = {
  read: 'BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY',
  write: 'BEGIN ISOLATION LEVEL READ COMMITTED',
};
const AS_TEXT = { getTypeParser: () => (text: string) => text };
/** SQLSTATE classes and codes: lost connection, deadlock, no resources, lock timeout, shutdown or start-up. */
const TRANSIENT = /^(08|40|53|55P03|57)/;
const DENIED = /^(28|42501)/;

export type TextRow = (string | null)[];

export interface Transaction {
  query(sql: string, values?: unknown[]): Promise<TextRow[]>;
  copy(sql: string, data: AsyncIterable<string | Buffer>): Promise<void>;
  commit(): Promise<void>;
  /** Must be called. Rolls back unless the transaction was committed. */
  end(): void;
}

export class PostgresPool {
  readonly #pools: pg.Pool[];
  readonly #server: Server;
  readonly #call: Call;

  constructor({ address, timeoutMs, client, requiresBinding, tls }: PostgresSettings) {
    const Client = requiresBinding ? bindingClient(address) : pg.Client;
    // A pool drops an idle connection that breaks, and reports it as an error.
    this.#pools = tls.map((ssl) =>
      new pg.Pool({ ...client, Client, ssl, allowExitOnIdle: true }).on('error', () => {}),
    );
    const credentials = "PGUSER, PGPASSWORD and the user's rights";
    this.#server = { address, timeoutMs, credentials, secrets: [client.password], classify };
    this.#call = retryingCaller(this.#server);
  }

  /** Only the start is retried. After a later failure, the caller must repeat the whole transaction. */
  begin(mode: keyof typeof BEGIN, cancel?: AbortSignal): Promise<Transaction> {
    return this.#call(async (deadline) => {
      const transaction = this.#transactionOn(await this.#connect());
      try {
        deadline.throwIfAborted();
        await transaction.query(`${BEGIN[mode]}; ${SETTINGS}`);
        return transaction;
      } catch (error) {
        transaction.end();
        throw error;
      }
    }, cancel);
  }

  async close(): Promise<void> {
    await Promise.all(this.#pools.splice(0).map((pool) => pool.end()));
  }

  /** With `sslmode` prefer or allow there are two pools, and the one that worked last is tried first. */
  async #connect(): Promise<pg.PoolClient> {
    const [first, second] = this.#pools;
    if (!first) throw new TypeError('the store is closed');
    return first.connect().catch(async (error: unknown) => {
      if (!second || !(codeOf(error) === '28000' || refusesTls(error))) throw error;
      const client = await second
        .connect()
        .catch((other: unknown) => Promise.reject(refusesTls(other) ? error : other));
      if (this.#pools[0] === first) this.#pools.reverse();
      return client;
    });
  }

  #transactionOn(client: pg.PoolClient): Transaction {
    let committed = false;
    // A broken connection also fails the statement in progress, or the next one.
    const ignore = () => {};
    client.on('error', ignore);
    const run = <T>(request: () => Promise<T>) => callOnce(this.#server, () => request().catch(withDetail));
    const query: Transaction['query'] = async (text, values) =>
      (await run(() => client.query<TextRow>({ text, values, rowMode: 'array', types: AS_TEXT }))).rows;
    return {
      query,
      async copy(sql, data) {
        const stream = client.query(copyFrom(sql));
        const ended = finished(stream);
        let failed = false;
        ended.catch(() => (failed = true));
        for await (const text of data) {
          if (failed) break;
          // The deadline is for each write, since the data may take any time to come.
          await run(() => Promise.race([ended, new Promise((resolve) => stream.write(text, resolve))]));
        }
        if (!failed) stream.end();
        await run(() => ended);
      },
      async commit() {
        await query('COMMIT');
        committed = true;
      },
      end() {
        // Closing the connection is the only rollback that works when the server hangs.
        if (committed) client.off('error', ignore);
        client.release(!committed);
      },
    };
  }
}

function refusesTls(error: unknown): boolean {
  return messageOf(error).includes('does not support SSL');
}

/** The detail names the culprit, such as the view that depends on a column. */
function withDetail(error: unknown): never {
  if (error instanceof pg.DatabaseError && error.detail) error.message += ` (${error.detail})`;
  throw error;
}

function classify(error: unknown): FailureKind {
  if (error instanceof pg.DatabaseError) {
    if (DENIED.test(error.code ?? '')) return 'denied';
    return TRANSIENT.test(error.code ?? '') ? 'transient' : 'permanent';
  }
  if (/password must be/.test(messageOf(error))) return 'denied';
  return error instanceof TypeError || refusesTls(error) || isCertificateFailure(error) ? 'permanent' : 'transient';
}
