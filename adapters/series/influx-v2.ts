import { flux, HttpError, InfluxDB } from '@influxdata/influxdb-client';
import { messageOf, MillraceError, ServiceError } from '../../core/util/errors.ts';
import { chunks } from '../../core/util/lists.ts';
import { withRetries } from '../../core/util/retry.ts';
import { type Call, retryingCaller } from '../stores/remote/calls.ts';
import type { Env, ServerUrl } from '../server-url.ts';
import type { InfluxApi, Point, Selection } from './influx-api.ts';
import { EARLIEST, identifier, isoTime, LATEST, shardSeconds, withShortQuote } from './influx-api.ts';

const PAGE_POINTS = 5000;
const SERVERLESS = 'InfluxDB Cloud Serverless cannot delete points, so it cannot be a store';

interface Bucket {
  id: string;
  name: string;
  /** Only in InfluxDB Cloud. */
  storageType?: string;
  retentionRules?: { everySeconds?: number }[];
}

const text = (value: string) => flux`${value}`.toString();

/** The v2 API, through `@influxdata/influxdb-client` and Flux. */
export class InfluxV2 implements InfluxApi {
  readonly #client: InfluxDB;
  readonly #address: string;
  readonly #org: string;
  readonly #bucket: string;
  readonly #call: Call;
  readonly #timeoutMs: number;

  constructor(url: ServerUrl, { INFLUX_TOKEN: token }: Env, credentials: string) {
    const { address, timeoutMs } = url;
    const [org = '', ...bucket] = url.path.split('/');
    this.#address = address;
    this.#timeoutMs = timeoutMs;
    this.#org = org;
    this.#bucket = bucket.join('/');
    const origin = `${url.secure ? 'https' : 'http'}://${url.hostAndPort}`;
    this.#client = new InfluxDB({ url: origin, token, timeout: timeoutMs + 100, transportOptions: { ca: url.ca } });
    const responseOf = (error: unknown) => (error instanceof HttpError ? error : undefined);
    // A 1.x server takes `user:password` for a token.
    const secrets = [token, token?.split(':')[1]];
    this.#call = retryingCaller({ address, timeoutMs, credentials, secrets, responseOf });
  }

  async retention(): Promise<number | undefined> {
    const bucket = await this.#findBucket();
    return bucket && (bucket.retentionRules?.[0]?.everySeconds ?? 0);
  }

  async create(retention: number): Promise<void> {
    // A 1.x server has no organisations.
    const found = await this.#request('GET', 'orgs', { org: this.#org }).catch(ignoreAbsent);
    const org = (found as { orgs?: { id: string; defaultStorageType?: string }[] } | undefined)?.orgs?.[0];
    this.#refuseServerless(org?.defaultStorageType);
    const bucket = { orgID: org?.id, name: this.#bucket, retentionRules: rules(retention) };
    await this.#request('POST', 'buckets', {}, bucket).catch((error: unknown) => {
      if (!/retention/i.test(messageOf(error))) throw error;
      throw new MillraceError(`${messageOf(error)} If your plan limits retention, add ?retention=30d to the URL.`);
    });
  }

  async setRetention(retention: number): Promise<void> {
    const bucket = await this.#findBucket();
    if (!bucket) throw new ServiceError(this.#address, 'the bucket is gone', { retryable: true });
    const body = { name: bucket.name, retentionRules: rules(retention) };
    await this.#request('PATCH', `buckets/${encodeURIComponent(bucket.id)}`, {}, body);
  }

  hasPoints(measurement: string): Promise<boolean> {
    return this.#hasAny({ measurement, tags: {}, from: EARLIEST, to: LATEST });
  }

  async #hasAny(selection: Selection): Promise<boolean> {
    const query = `${this.#source(selection)} |> first() |> keep(columns: ["_time"]) |> limit(n: 1)`;
    const found = await this.#call(() => this.#client.getQueryApi(this.#org).collectRows(query)).catch(ignoreAbsent);
    return Boolean(found?.length);
  }

  /** Avoids the client's write buffer, which only logs failures. */
  async write(lines: string[], cancel?: AbortSignal): Promise<void> {
    await this.#request('POST', 'write', { ...this.#target, precision: 'ms' }, lines.join('\n'), cancel);
  }

  /** Flux gives a record for each field. Its `pivot` would make a missing value and empty text look alike. */
  async *read(selection: Selection): AsyncIterable<Point[]> {
    const readPoints = async (signal: AbortSignal) => {
      const points = new Map<string, Point>();
      const query = `${this.#source(selection)} |> drop(columns: ["_start", "_stop", "_measurement"])`;
      for await (const { values, tableMeta } of this.#client.getQueryApi(this.#org).iterateRows(query)) {
        signal.throwIfAborted();
        const record: Record<string, string | undefined> = {};
        for (const { label, index } of tableMeta.columns) record[label] = values[index];
        const { result: _result, table: _table, _time, _field, _value, ...tags } = record;
        const id = JSON.stringify([_time, tags]);
        let point = points.get(id);
        if (!point) points.set(id, (point = { time: Date.parse(String(_time)), values: tags }));
        point.values[String(_field)] = _value;
      }
      return [...points.values()];
    };
    yield* chunks((await this.#call(readPoints).catch(ignoreAbsent)) ?? [], PAGE_POINTS);
  }

  async delete(selections: Selection[], signal?: AbortSignal): Promise<void> {
    for (const { measurement, tags, from, to } of selections) {
      const conditions = Object.entries(tags).map(
        ([tag, [value = '']]) => ` AND ${identifier(tag)}=${identifier(value)}`,
      );
      const predicate = `_measurement=${identifier(measurement)}${conditions.join('')}`;
      // Servers differ on whether `stop` is included; no point lies within the microsecond added.
      const stop = isoTime(to).replace('Z', '001Z');
      await this.#request('POST', 'delete', this.#target, { start: isoTime(from), stop, predicate }, signal);
    }
    // Cloud deletes in the background, and Serverless answers 204 without deleting anything.
    const last = selections.at(-1);
    if (!last) return;
    const remains = new ServiceError(this.#address, `deleted points are still there. ${SERVERLESS}.`, {
      retryable: true,
    });
    const check = async () => ((await this.#hasAny(last)) ? Promise.reject(remains) : undefined);
    const shouldRetry = (error: unknown) => error === remains;
    await withRetries(check, { attempts: Infinity, maxElapsedMs: this.#timeoutMs, shouldRetry, signal });
  }

  async drop(measurement: string): Promise<void> {
    await this.delete([{ measurement, tags: {}, from: EARLIEST, to: LATEST }]);
  }

  get #target(): Record<string, string> {
    return { org: this.#org, bucket: this.#bucket };
  }

  #source({ measurement, tags, from, to }: Selection): string {
    const conditions = Object.entries(tags).map(
      ([tag, values]) => ` and (${values.map((value) => `r[${text(tag)}] == ${text(value)}`).join(' or ')})`,
    );
    return `from(bucket: ${text(this.#bucket)}) |> range(start: ${isoTime(from)}, stop: ${isoTime(to + 1)})
      |> filter(fn: (r) => r._measurement == ${text(measurement)}${conditions.join('')})`;
  }

  async #findBucket(): Promise<Bucket | undefined> {
    const found = await this.#request('GET', 'buckets', { org: this.#org, name: this.#bucket }).catch(ignoreAbsent);
    const bucket = (found as { buckets?: Bucket[] } | undefined)?.buckets?.[0];
    this.#refuseServerless(bucket?.storageType);
    return bucket;
  }

  #refuseServerless(storageType: string | undefined): void {
    if (storageType?.toLowerCase() === 'iox') throw new ServiceError(this.#address, SERVERLESS, { retryable: false });
  }

  #request(method: string, route: string, query: Record<string, string>, body?: object | string, cancel?: AbortSignal) {
    const path = `/api/v2/${route}?${new URLSearchParams(query).toString()}`;
    const headers = typeof body === 'string' ? { 'content-type': 'text/plain; charset=utf-8' } : undefined;
    return this.#call<unknown>(
      (signal) => this.#client.transport.request(path, body, { method, headers, signal }).catch(withShortQuote),
      cancel,
    );
  }
}

function rules(retention: number): object[] {
  return [{ type: 'expire', everySeconds: retention, shardGroupDurationSeconds: shardSeconds(retention) }];
}

/** A missing bucket can be created, but a missing organisation is a mistake in the URL. */
function ignoreAbsent(error: unknown): undefined {
  const message = messageOf(error);
  if (/organization (name \S.* )?not found/i.test(message)) throw error;
  if (!/not found|could not find bucket|no database/i.test(message)) throw error;
}
