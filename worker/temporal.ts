import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Client, TLSConfig } from '@temporalio/client';
import { messageOf, ServiceError, UsageError } from '../core/util/errors.ts';
import { withRetries } from '../core/util/retry.ts';
import type { Settings } from '../runtime/settings.ts';
import { joinDevServer, runningServer, type DevServer, type DevServerOptions } from './dev-server.ts';
import { LOG_FILE } from './server-process.ts';

export interface ConnectionOptions {
  address: string;
  apiKey?: string;
  tls?: TLSConfig | boolean;
}

/** A connection to Temporal: the configured server, or the home's own. */
export interface Temporal {
  client: Client;
  connection: ConnectionOptions;
  /** Known for the home's own server, and otherwise from TEMPORAL_UI_URL. */
  uiUrl?: string;
  /** Rejects if the home's own server dies and cannot be started again. */
  lost: Promise<never>;
  close(): Promise<void>;
}

export type OpenOptions = Pick<DevServerOptions, 'say' | 'ports' | 'meanwhile'>;

/** Of ten seconds each. The embedded server is known to be running, so it is only slow, or about to be restarted. */
const EMBEDDED_CONNECT_ATTEMPTS = 12;

const DAY_SECONDS = 86_400;
const RETENTION_DAYS = 14;

/** From Temporal's usual variables. */
function configuredConnection(address: string, env: NodeJS.ProcessEnv): ConnectionOptions {
  const material = (name: string): Buffer | undefined => {
    const [path, data] = [env[`TEMPORAL_TLS_${name}_PATH`], env[`TEMPORAL_TLS_${name}_DATA`]];
    try {
      return path ? readFileSync(path) : data ? Buffer.from(data) : undefined;
    } catch (error) {
      throw new UsageError(`TEMPORAL_TLS_${name}_PATH: ${messageOf(error)}`);
    }
  };
  const [crt, key, serverRootCACertificate] = ['CLIENT_CERT', 'CLIENT_KEY', 'SERVER_CA_CERT'].map(material);
  const { TEMPORAL_API_KEY: apiKey, TEMPORAL_TLS: asked, TEMPORAL_TLS_SERVER_NAME: serverNameOverride } = env;
  const secure = asked
    ? !/^(0|false)$/i.test(asked)
    : Boolean(apiKey || crt || serverRootCACertificate || serverNameOverride);
  const clientCertPair = crt && key && { crt, key };
  return {
    address,
    apiKey: apiKey || undefined,
    tls: secure && { serverNameOverride, serverRootCACertificate, clientCertPair },
  };
}

/** `advice` ends the message if the server does not answer. */
async function connect(connection: ConnectionOptions, namespace: string, advice: string): Promise<Client> {
  // Loaded late, so that the embedded server can be starting in the meantime.
  const { Client, Connection } = await import('@temporalio/client');
  const { retryingInterceptors } = await import('./call-retries.ts');
  const lazy = Connection.lazy({ ...connection, connectTimeout: '10s', interceptors: retryingInterceptors() });
  try {
    await lazy.ensureConnected();
    return new Client({ connection: lazy, namespace });
  } catch (error) {
    await lazy.close();
    throw new ServiceError(`Temporal at ${connection.address}`, `no answer (${messageOf(error)}). ${advice}`, {
      retryable: true,
    });
  }
}

function embeddedAdvice(home: string): string {
  return `This is Millrace's own server, so the machine may be overloaded. See ${join(home, 'temporal', LOG_FILE)}.`;
}

/** The dev server deletes a history after a day, and has no flag for longer. Any other period is the user's choice. */
async function extendRetention({ workflowService, options: { namespace } }: Client): Promise<void> {
  const { config } = await workflowService.describeNamespace({ namespace });
  if (Number(config?.workflowExecutionRetentionTtl?.seconds) !== DAY_SECONDS) return;
  const { msToTs } = await import('@temporalio/common');
  const workflowExecutionRetentionTtl = msToTs(RETENTION_DAYS * DAY_SECONDS * 1000);
  await workflowService.updateNamespace({ namespace, config: { workflowExecutionRetentionTtl } });
}

/** For a server that this process neither started nor keeps alive. */
function unmanaged(client: Client, connection: ConnectionOptions, uiUrl?: string): Temporal {
  return { client, connection, uiUrl, lost: new Promise(() => undefined), close: () => client.connection.close() };
}

async function openConfigured({ temporal, env }: Settings, address: string): Promise<Temporal> {
  const connection = configuredConnection(address, env);
  const client = await connect(connection, temporal.namespace, 'Start it, or check TEMPORAL_ADDRESS.');
  return unmanaged(client, connection, env.TEMPORAL_UI_URL);
}

/** Connects to the configured server, or else joins or starts the home's own and keeps it alive. */
export async function openTemporal(settings: Settings, options: OpenOptions): Promise<Temporal> {
  const { address, namespace } = settings.temporal;
  if (address) return openConfigured(settings, address);
  const server = await joinDevServer({ ...settings, ...options, namespace });
  const connection = { address: server.address };
  const watch = keepAlive(server, options.say);
  const leave = (): Promise<void> => watch.stop().then(() => server.leave());
  const connecting = withRetries(() => connect(connection, namespace, embeddedAdvice(settings.home)), {
    attempts: EMBEDDED_CONNECT_ATTEMPTS,
    longestDelayMs: 1000,
  });
  const client = await Promise.race([connecting, watch.lost]).catch(async (error: unknown) => {
    await leave();
    throw error;
  });
  // Commands that start together race for this, and the next one tries again.
  await extendRetention(client).catch(() => undefined);
  return {
    client,
    connection,
    uiUrl: server.uiUrl,
    lost: watch.lost,
    async close() {
      await Promise.all([client.connection.close(), leave()]);
    },
  };
}

/** Connects only to a server that is configured or running already. */
export async function findTemporal(settings: Settings): Promise<Temporal | undefined> {
  const { address, namespace } = settings.temporal;
  if (address) return openConfigured(settings, address);
  const server = runningServer(settings.home);
  if (!server) return undefined;
  const connection = { address: server.address };
  return unmanaged(await connect(connection, namespace, embeddedAdvice(settings.home)), connection, server.uiUrl);
}

function keepAlive(server: DevServer, say: (message: string) => void): { lost: Promise<never>; stop(): Promise<void> } {
  let timer: NodeJS.Timeout | undefined;
  let reviving: Promise<void> | undefined;
  const lost = new Promise<never>((_, reject) => {
    timer = setInterval(() => {
      if (reviving || server.isRunning()) return;
      say('The Temporal server stopped. Starting it again.');
      reviving = server.revive().then(() => (reviving = undefined), reject);
    }, 500).unref();
  });
  lost.catch(() => undefined);
  return {
    lost,
    async stop() {
      clearInterval(timer);
      await reviving;
    },
  };
}
