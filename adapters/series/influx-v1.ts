import type { IncomingMessage } from 'node:http';
import { InfluxDB } from 'influx';
import { ServiceError } from '../../core/util/errors.ts';
import { chunks } from '../../core/util/lists.ts';
import { type Call, retryingCaller } from '../stores/remote/calls.ts';
import type { Env, ServerUrl } from '../server-url.ts';
import type { InfluxApi, Point, Selection } from './influx-api.ts';
import { identifier, isoTime, literal, shardSeconds, withShortQuote } from './influx-api.ts';

const PAGE_POINTS = 20_000;
const DELETES_PER_REQUEST = 20;

interface Result {
  error?: string;
  series?: { columns: string[]; values?: Point['values'][string][][]; partial?: boolean }[];
}

/** The client's private connection pool, which is the only way to send it encoded lines. */
type Pool = { discard(request: object): Promise<void> };

/** InfluxDB 1.x, through `influx` and InfluxQL. */
export class InfluxV1 implements InfluxApi {
  readonly #client: InfluxDB;
  readonly #database: string;
  readonly #address: string;
  readonly #auth: string | undefined;
  readonly #call: Call;

  constructor(url: ServerUrl, { INFLUX_USERNAME: username, INFLUX_PASSWORD: password = '' }: Env, credentials: string) {
    const { address, timeoutMs } = url;
    // The pool's own retries are off, and with no delay it never disables its only host.
    const backoff = { getDelay: () => 0, next: () => backoff, reset: () => backoff };
    this.#address = address;
    this.#database = url.path;
    this.#auth = username ? `${username}:${password}` : undefined;
    this.#client = new InfluxDB({
      protocol: url.secure ? 'https' : 'http',
      host: url.host,
      port: url.port,
      database: url.path,
      // Left undefined, it would be root.
      username: username || (null as never),
      password,
      options: { ca: url.ca, hostname: url.host },
      pool: { maxRetries: 0, requestTimeout: timeoutMs + 100, backoff },
    });
    const responseOf = (error: unknown) => (error as { res?: IncomingMessage }).res;
    this.#call = retryingCaller({ address, timeoutMs, credentials, secrets: [password], responseOf });
  }

  async retention(): Promise<number | undefined> {
    const policy = await this.#defaultPolicy();
    if (!policy) return undefined;
    const [, hours = 0, minutes = 0, seconds = 0] =
      /^(?:(\d+)h)?(?:(\d+)m)?(\d+)s$/.exec(String(policy.duration)) ?? [];
    return Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
  }

  async create(retention: number): Promise<void> {
    await this.#query(`CREATE DATABASE ${identifier(this.#database)} WITH ${durations(retention)} NAME autogen`);
  }

  async setRetention(retention: number): Promise<void> {
    const policy = identifier(String((await this.#defaultPolicy())?.name));
    await this.#query(`ALTER RETENTION POLICY ${policy} ON ${identifier(this.#database)} ${durations(retention)}`);
  }

  async hasPoints(measurement: string): Promise<boolean> {
    return (await this.#query(`SHOW MEASUREMENTS WITH MEASUREMENT = ${identifier(measurement)}`)).length > 0;
  }

  /** Avoids `writePoints`, which cannot be cancelled, and either guesses field types or validates every point. */
  write(lines: string[], cancel?: AbortSignal): Promise<void> {
    const pool = (this.#client as unknown as { _pool: Pool })._pool;
    const query = { db: this.#database, precision: 'ms' };
    const request = { method: 'POST', path: '/write', query, auth: this.#auth };
    return this.#call(
      (signal) => pool.discard({ ...request, body: lines.join('\n'), signal }).catch(withShortQuote),
      cancel,
    );
  }

  /** A page never ends within one timestamp, because points with the same time come in no fixed order. */
  async *read(selection: Selection): AsyncIterable<Point[]> {
    const select = async (from: number, to: number, limit = '') => {
      const found = await this.#query(`SELECT * ${source({ ...selection, from, to })}${limit}`);
      return found.map((values) => ({ time: Number(values.time), values }));
    };
    for (let from = selection.from; from <= selection.to;) {
      const page = await select(from, selection.to, ` LIMIT ${PAGE_POINTS}`);
      const last = page[PAGE_POINTS - 1]?.time;
      if (last === undefined) return yield page;
      yield page.filter(({ time }) => time < last);
      yield await select(last, last);
      from = last + 1;
    }
  }

  async delete(selections: Selection[], signal?: AbortSignal): Promise<void> {
    for (const some of chunks(selections, DELETES_PER_REQUEST)) {
      await this.#query(some.map((selection) => `DELETE ${source(selection)}`).join(';'), signal);
    }
  }

  async drop(measurement: string): Promise<void> {
    await this.#query(`DROP MEASUREMENT ${identifier(measurement)}`);
  }

  async #defaultPolicy(): Promise<Point['values'] | undefined> {
    const policies = await this.#query(`SHOW RETENTION POLICIES ON ${identifier(this.#database)}`);
    return policies.find((policy) => policy.default);
  }

  /** The first statement's rows; none if the database is absent. */
  async #query(text: string, cancel?: AbortSignal): Promise<Point['values'][]> {
    const { results } = (await this.#call(
      (signal) => this.#client.queryRaw(text, { method: 'POST', precision: 'ms', signal }),
      cancel,
    )) as { results: Result[] };
    const series = results[0]?.series?.[0];
    // A failed statement still gets HTTP 200.
    const failure = series?.partial ? 'max-row-limit cut an answer short' : results.find(({ error }) => error)?.error;
    if (failure && !failure.startsWith('database not found')) {
      throw new ServiceError(this.#address, failure, { retryable: /timeout|closed|interrupted/.test(failure) });
    }
    return series?.values?.map((row) => Object.fromEntries(series.columns.map((name, at) => [name, row[at]]))) ?? [];
  }
}

function durations(retention: number): string {
  return `DURATION ${retention}s SHARD DURATION ${shardSeconds(retention)}s`;
}

function source({ measurement, tags, from, to }: Selection): string {
  const conditions = Object.entries(tags).map(
    ([tag, values]) => ` AND (${values.map((value) => `${identifier(tag)} = ${literal(value)}`).join(' OR ')})`,
  );
  return `FROM ${identifier(measurement)} WHERE time >= '${isoTime(from)}' AND time <= '${isoTime(to)}'${conditions.join('')}`;
}
