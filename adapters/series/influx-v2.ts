import { flux, HttpError, InfluxDB } from '@influxdata/influxdb-client';
import { messageOf, ServiceError } from '../../core/errors.ts';
import { chunks } from '../../core/lists.ts';
import { type Call, callsTo, judgeHttp } from '../stores/remote/calls.ts';
import type { Environment, StoreUrl } from '../stores/remote/store-url.ts';
import {
  EARLIEST,
  identifier,
  isoTime,
  LATEST,
  shardSeconds,
  type InfluxApi,
  type Point,
  type Selection,
} from './influx-api.ts';

const PAGE_POINTS = 5000;

interface Bucket {
  id: string;
  name: string;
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

  constructor(url: StoreUrl, { INFLUX_TOKEN: token }: Environment, credentials: string) {
    const { address, timeoutMs } = url;
    const [org, ...bucket] = url.path.split('/');
    this.#address = address;
    this.#org = org!;
    this.#bucket = bucket.join('/');
    this.#client = new InfluxDB({ url: url.origin, token, timeout: timeoutMs + 100, transportOptions: { ca: url.ca } });
    const judge = (error: unknown) => judgeHttp(error, error instanceof HttpError ? error.statusCode : undefined);
    // A 1.x server takes `user:password` for a token.
    this.#call = callsTo({ address, timeoutMs, credentials, secrets: [token, token?.split(':')[1]], judge });
  }

  async retention(): Promise<number | undefined> {
    const bucket = await this.#findBucket();
    return bucket && (bucket.retentionRules?.[0]?.everySeconds ?? 0);
  }

  async create(retention: number): Promise<void> {
    // A 1.x server has no organisations.
    const found = await this.#request('GET', 'orgs', { org: this.#org }).catch(ignoreAbsent);
    const orgID = (found as { orgs?: { id: string }[] } | undefined)?.orgs?.[0]?.id;
    await this.#request('POST', 'buckets', {}, { orgID, name: this.#bucket, retentionRules: rules(retention) });
  }

  async setRetention(retention: number): Promise<void> {
    const bucket = await this.#findBucket();
    if (!bucket) throw new ServiceError(this.#address, 'the bucket is gone', { retryable: true });
    await this.#request(
      'PATCH',
      `buckets/${encodeURIComponent(bucket.id)}`,
      {},
      { name: bucket.name, retentionRules: rules(retention) },
    );
  }

  async hasPoints(measurement: string): Promise<boolean> {
    const all = this.#source({ measurement, tags: {}, from: EARLIEST, to: LATEST });
    const query = `${all} |> first() |> keep(columns: ["_time"]) |> limit(n: 1)`;
    const found = await this.#call(() => this.#client.getQueryApi(this.#org).collectRows(query)).catch(ignoreAbsent);
    return Boolean(found?.length);
  }

  /** Not by the client's write buffer, which only logs what it fails to send. */
  async write(lines: string[], cancel?: AbortSignal): Promise<void> {
    await this.#request('POST', 'write', { ...this.#target, precision: 'ms' }, lines.join('\n'), cancel);
  }

  /** Flux gives a record for each field. Its `pivot` would make a missing value and empty text look alike. */
  async *read(selection: Selection): AsyncIterable<Point[]> {
    const gather = async (signal: AbortSignal) => {
      const points = new Map<string, Point>();
      const query = `${this.#source(selection)} |> drop(columns: ["_start", "_stop", "_measurement"])`;
      for await (const { values, tableMeta } of this.#client.getQueryApi(this.#org).iterateRows(query)) {
        signal.throwIfAborted();
        const record: Record<string, string> = {};
        for (const { label, index } of tableMeta.columns) record[label] = values[index]!;
        const { result: _result, table: _table, _time, _field, _value, ...tags } = record;
        const id = JSON.stringify([_time, tags]);
        let point = points.get(id);
        if (!point) points.set(id, (point = { time: Date.parse(_time!), values: tags }));
        point.values[_field!] = _value;
      }
      return [...points.values()];
    };
    yield* chunks((await this.#call(gather).catch(ignoreAbsent)) ?? [], PAGE_POINTS);
  }

  async delete(selections: Selection[], signal?: AbortSignal): Promise<void> {
    for (const { measurement, tags, from, to } of selections) {
      const conditions = Object.entries(tags).map(([tag, [value]]) => ` AND ${identifier(tag)}=${identifier(value!)}`);
      const predicate = `_measurement=${identifier(measurement)}${conditions.join('')}`;
      // Servers differ on whether `stop` is included; no point lies within the microsecond added.
      const stop = isoTime(to).replace('Z', '001Z');
      await this.#request('POST', 'delete', this.#target, { start: isoTime(from), stop, predicate }, signal);
    }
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
    return (found as { buckets?: Bucket[] } | undefined)?.buckets?.[0];
  }

  #request(method: string, route: string, query: Record<string, string>, body?: object | string, cancel?: AbortSignal) {
    const path = `/api/v2/${route}?${new URLSearchParams(query).toString()}`;
    const headers = typeof body === 'string' ? { 'content-type': 'text/plain; charset=utf-8' } : undefined;
    return this.#call<unknown>(
      (signal) => this.#client.transport.request(path, body, { method, headers, signal }),
      cancel,
    );
  }
}

function rules(retention: number): object[] {
  return [{ type: 'expire', everySeconds: retention, shardGroupDurationSeconds: shardSeconds(retention) }];
}

function ignoreAbsent(error: unknown): undefined {
  if (!/not found|could not find bucket|no database/i.test(messageOf(error))) throw error;
}
