import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import cassandra from 'cassandra-driver';
import { messageOf } from '../../core/errors.ts';
import { isCertificateFailure } from '../connection.ts';
import { type Call, callsTo, type Verdict } from './remote/calls.ts';
import type { Environment, StoreUrl } from './remote/store-url.ts';

const { auth, errors, policies, types } = cassandra;
const codes = types.responseErrorCodes;

export const CREDENTIALS = 'CASSANDRA_USERNAME and CASSANDRA_PASSWORD';
// Those that serve both reads and writes.
const CONSISTENCIES: Record<string, number> = {
  one: types.consistencies.one,
  two: types.consistencies.two,
  three: types.consistencies.three,
  quorum: types.consistencies.quorum,
  all: types.consistencies.all,
  local_one: types.consistencies.localOne,
  local_quorum: types.consistencies.localQuorum,
};
const TRANSIENT_CODES: number[] = [
  codes.serverError,
  codes.unavailableException,
  codes.overloaded,
  codes.isBootstrapping,
  codes.writeTimeout,
  codes.readTimeout,
];

/** Connects when first needed, and again after a failure. */
export class Session {
  readonly datacenter: string;
  readonly #options: cassandra.ClientOptions;
  readonly #call: Call;
  #current: { client: cassandra.Client; connected: Promise<void> } | undefined;

  constructor(url: StoreUrl, { CASSANDRA_USERNAME: username, CASSANDRA_PASSWORD: password }: Environment) {
    const level = (url.parameter('consistency') ?? 'local_quorum').toLowerCase();
    if (!Object.hasOwn(CONSISTENCIES, level)) {
      throw url.wrong(`unknown consistency "${level}". Choose from: ${Object.keys(CONSISTENCIES).join(', ')}.`);
    }
    const { address, timeoutMs } = url;
    // The driver dials each node's IP address, which a certificate for the URL's host need not list.
    const checkName = (node: string, certificate: PeerCertificate) =>
      checkServerIdentity(url.host, certificate) && checkServerIdentity(node, certificate);
    this.datacenter = url.parameter('datacenter') ?? 'datacenter1';
    this.#call = callsTo({ address, timeoutMs, credentials: CREDENTIALS, secrets: [password], judge });
    this.#options = {
      contactPoints: [url.hostAndPort],
      localDataCenter: this.datacenter,
      authProvider: username ? new auth.PlainTextAuthProvider(username, password ?? '') : undefined,
      sslOptions: url.secure ? { rejectUnauthorized: true, ca: url.ca, checkServerIdentity: checkName } : undefined,
      queryOptions: { consistency: CONSISTENCIES[level], isIdempotent: true },
      socketOptions: { connectTimeout: timeoutMs, readTimeout: timeoutMs },
      policies: { reconnection: new policies.reconnection.ConstantReconnectionPolicy(500) },
    };
  }

  run<T>(request: (client: cassandra.Client) => Promise<T>, signal?: AbortSignal): Promise<T> {
    return this.#call(async () => {
      try {
        return await request(await this.#connect());
      } catch (error) {
        throw innermost(error);
      }
    }, signal);
  }

  async close(): Promise<void> {
    const current = this.#current;
    this.#current = undefined;
    // Shutting down does nothing to a client that is still connecting.
    await current?.connected.then(
      () => current.client.shutdown(),
      () => {},
    );
  }

  async #connect(): Promise<cassandra.Client> {
    if (!this.#current) {
      const client = new cassandra.Client(this.#options);
      const connected = client.connect().catch(async (error: unknown) => {
        if (this.#current?.client === client) this.#current = undefined;
        abandon(client);
        throw error;
      });
      this.#current = { client, connected };
    }
    const { client, connected } = this.#current;
    await connected;
    return client;
  }
}

/** After a failure to connect, the driver may leave its first connection open, which would keep the process alive. */
function abandon(client: cassandra.Client): void {
  type Control = { shutdown(): void; connection?: { close(): void } };
  const { controlConnection } = client as unknown as { controlConnection: Control };
  controlConnection.shutdown();
  controlConnection.connection?.close();
}

export function isAbsent(error: unknown): boolean {
  return /unconfigured table|(keyspace|table) \S+ does ?n.t exist/i.test(messageOf(error));
}

/** The driver wraps why each node failed. */
function innermost(error: unknown): unknown {
  if (!(error instanceof errors.NoHostAvailableError)) return error;
  return (
    Object.values((error.innerErrors ?? {}) as object).find((inner) => typeof inner === 'object' && inner) ?? error
  );
}

function judge(error: unknown): Verdict {
  if (error instanceof errors.AuthenticationError) return 'denied';
  if (error instanceof errors.ResponseError) {
    if (error.code === codes.badCredentials || error.code === codes.unauthorized) return 'denied';
    return TRANSIENT_CODES.includes(error.code) ? 'transient' : 'permanent';
  }
  return error instanceof errors.ArgumentError || error instanceof TypeError || isCertificateFailure(error)
    ? 'permanent'
    : 'transient';
}
