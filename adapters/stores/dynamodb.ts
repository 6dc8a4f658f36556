import { setTimeout as sleep } from 'node:timers/promises';
import { DynamoDB, type WriteRequest } from '@aws-sdk/client-dynamodb';
import type { Store } from '../../core/contracts/store.ts';
import { ServiceError } from '../../core/errors.ts';
import { chunks, inParallel } from '../../core/lists.ts';
import { redact } from '../../core/network.ts';
import type { Filter, Row, Table } from '../../core/table.ts';
import { tableName } from '../../core/table.ts';
import { type Item, itemOf, keyCondition, keyOf, oversize, PARTITION_KEY, rowOf, SORT_KEY } from './dynamodb-layout.ts';
import type { Backend, Writer, Writing } from './remote/backend.ts';
import { type Call, callsTo, judgeHttp, type Verdict } from './remote/calls.ts';
import { readsOnePartition } from './remote/lookup.ts';
import { RemoteStore } from './remote/remote-store.ts';
import { type Environment, StoreUrl } from './remote/store-url.ts';

const CREDENTIALS = 'AWS_REGION, and AWS_PROFILE or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY';
const ITEMS_PER_REQUEST = 25;
const REQUESTS_PER_BATCH = 8;
const ROUNDS_WITHOUT_PROGRESS = 10;
const TABLE_PATIENCE_MS = 300_000;
const THROTTLED = /^(ProvisionedThroughputExceeded|Throttling|RequestLimitExceeded|LimitExceeded)/;
const DENIED = /^(UnrecognizedClient|InvalidSignature|AccessDenied|ExpiredToken|MissingAuth|CredentialsProvider)/;

export function openStore(url: string, env: Environment = process.env): Store {
  const form = { scheme: 'dynamodb', example: 'dynamodb://table-prefix', credentials: CREDENTIALS };
  return new RemoteStore(new DynamoTables(new StoreUrl(url, form), env));
}

class DynamoTables implements Backend {
  readonly address: string;
  readonly scansInOrder = readsOnePartition;
  readonly #prefix: string;
  readonly #client: DynamoDB;
  readonly #call: Call;

  constructor(url: StoreUrl, env: Environment) {
    if (!/^[\w.-]+$/.test(url.host)) throw url.wrong('a table prefix holds only letters, digits, "_", "-" and ".".');
    if (url.ca) throw url.wrong('set NODE_EXTRA_CA_CERTS instead of the parameter "ca".');
    const endpoint = env.AWS_ENDPOINT_URL_DYNAMODB || env.AWS_ENDPOINT_URL || undefined;
    if (url.secure && endpoint?.startsWith('http:')) throw url.wrong(`${redact(endpoint)} does not use TLS.`);
    const {
      AWS_ACCESS_KEY_ID: accessKeyId,
      AWS_SECRET_ACCESS_KEY: secretAccessKey,
      AWS_SESSION_TOKEN: sessionToken,
    } = env;
    this.address = endpoint ? `${url.address} at ${redact(endpoint)}` : url.address;
    this.#prefix = url.host.replace(/[^_.-]$/, '$&_');
    this.#client = new DynamoDB({
      endpoint,
      region: env.AWS_REGION || env.AWS_DEFAULT_REGION || undefined,
      credentials:
        accessKeyId && secretAccessKey && !env.AWS_PROFILE ? { accessKeyId, secretAccessKey, sessionToken } : undefined,
      maxAttempts: 1,
    });
    const secrets = [secretAccessKey, sessionToken];
    this.#call = callsTo({ address: this.address, timeoutMs: url.timeoutMs, credentials: CREDENTIALS, secrets, judge });
  }

  async create(table: Table): Promise<void> {
    const TableName = this.#name(table);
    if (!(await this.#status(TableName))) {
      const schema = {
        TableName,
        BillingMode: 'PAY_PER_REQUEST' as const,
        AttributeDefinitions: [PARTITION_KEY, SORT_KEY].map((name) => ({
          AttributeName: name,
          AttributeType: 'S' as const,
        })),
        KeySchema: [
          { AttributeName: PARTITION_KEY, KeyType: 'HASH' as const },
          { AttributeName: SORT_KEY, KeyType: 'RANGE' as const },
        ],
      };
      await this.#call((abortSignal) =>
        this.#client.createTable(schema, { abortSignal }).catch(ignore(/^ResourceInUse/)),
      );
    }
    await this.#waitFor(TableName, (status) => status === 'ACTIVE' || status === 'UPDATING');
  }

  async drop(table: Table): Promise<void> {
    const TableName = this.#name(table);
    await this.#call((abortSignal) => this.#client.deleteTable({ TableName }, { abortSignal }).catch(ignoreAbsent));
    await this.#waitFor(TableName, (status) => !status);
  }

  async hasRows(table: Table): Promise<boolean> {
    const input = { TableName: this.#name(table), Limit: 1, ConsistentRead: true };
    const found = await this.#call((abortSignal) => this.#client.scan(input, { abortSignal }).catch(ignoreAbsent));
    return Boolean(found?.Items?.length || found?.LastEvaluatedKey);
  }

  writer(table: Table, { signal }: Writing): Writer {
    return {
      write: async ({ put, remove }) => {
        const requests: WriteRequest[] = [
          ...put.map((row) => ({ PutRequest: { Item: this.#item(table, row) } })),
          ...remove.map((row) => ({ DeleteRequest: { Key: keyOf(table, row) } })),
        ];
        const send = (some: WriteRequest[]) => this.#writeAll(this.#name(table), some, signal);
        await inParallel(chunks(requests, ITEMS_PER_REQUEST), REQUESTS_PER_BATCH, send);
      },
    };
  }

  async *scan(table: Table, filter: Filter): AsyncIterable<Row[]> {
    const condition = readsOnePartition(table, filter) && keyCondition(table, filter);
    let ExclusiveStartKey: Item | undefined;
    do {
      const input = { TableName: this.#name(table), ConsistentRead: true, ExclusiveStartKey };
      const page = await this.#call((abortSignal) => {
        const request = condition
          ? this.#client.query({ ...input, ...condition }, { abortSignal })
          : this.#client.scan(input, { abortSignal });
        return input.ExclusiveStartKey ? request : request.catch(ignoreAbsent);
      });
      yield (page?.Items ?? []).map((item) => rowOf(table, item));
      ExclusiveStartKey = page?.LastEvaluatedKey;
    } while (ExclusiveStartKey);
  }

  async ping(): Promise<void> {
    await this.#status(`${this.#prefix}millrace_marks`);
  }

  async close(): Promise<void> {
    this.#client.destroy();
  }

  #name(table: Table): string {
    return this.#prefix + tableName(table.name);
  }

  #item(table: Table, row: Row): Item {
    const item = itemOf(table, row);
    const problem = oversize(item);
    if (!problem) return item;
    const key = JSON.stringify(table.key.map((column) => row[column])).slice(0, 200);
    throw new ServiceError(this.address, `the row ${key} of ${table.name} ${problem}`, { retryable: false });
  }

  /** A busy table hands back some items of a request that succeeds, or refuses it whole. */
  async #writeAll(name: string, requests: WriteRequest[], signal?: AbortSignal): Promise<void> {
    for (let stalls = 0; ;) {
      const input = { RequestItems: { [name]: requests } };
      const answer = await this.#call(
        (abortSignal) => this.#client.batchWriteItem(input, { abortSignal }).catch(ignore(THROTTLED)),
        signal,
      );
      const left = answer ? (answer.UnprocessedItems?.[name] ?? []) : requests;
      if (!left.length) return;
      stalls = left.length < requests.length ? 0 : stalls + 1;
      if (stalls >= ROUNDS_WITHOUT_PROGRESS) {
        throw new ServiceError(this.address, `writes to ${name} keep being throttled`, { retryable: true });
      }
      requests = left;
      await sleep(25 * 2 ** stalls * (0.5 + Math.random() / 2), undefined, { signal });
    }
  }

  async #status(TableName: string): Promise<string | undefined> {
    const found = await this.#call((abortSignal) =>
      this.#client.describeTable({ TableName }, { abortSignal }).catch(ignoreAbsent),
    );
    return found?.Table?.TableStatus;
  }

  async #waitFor(name: string, ready: (status: string | undefined) => boolean): Promise<void> {
    const deadline = Date.now() + TABLE_PATIENCE_MS;
    for (let pause = 20; !ready(await this.#status(name)); pause = Math.min(pause * 2, 2000)) {
      if (Date.now() > deadline)
        throw new ServiceError(this.address, `${name} is still not ready`, { retryable: true });
      await sleep(pause);
    }
  }
}

function ignore(names: RegExp): (error: Error) => undefined {
  return (error) => {
    if (!names.test(error.name)) throw error;
  };
}

const ignoreAbsent = ignore(/^ResourceNotFound/);

function judge(error: unknown): Verdict {
  const { name, message, $metadata } = error as Error & { $metadata?: { httpStatusCode?: number } };
  if (THROTTLED.test(name)) return 'transient';
  if (DENIED.test(name) || message === 'Region is missing') return 'denied';
  return judgeHttp(error, $metadata?.httpStatusCode);
}
