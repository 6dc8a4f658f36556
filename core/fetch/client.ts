import type { Dispatcher } from 'undici';
import { codeOf, messageOf } from '../util/errors.ts';
import { assertReachable, basicAuthorization, isLoopback } from '../util/network.ts';
import { once } from '../util/once.ts';
import { VERSION } from '../util/version.ts';
import { proxyFor } from './proxy.ts';

export interface SendOptions {
  /** Default: GET. */
  method?: 'GET' | 'POST';
  /** Header names must be in lower case. */
  headers?: Readonly<Record<string, string | undefined>>;
  body?: string;
  /** The longest time without data that is allowed while connecting, before the answer or within it. */
  timeoutMs: number;
  /** If set, a request to any host but loopback is refused. */
  offline: boolean;
  /** Where the proxy variables are read. Default: this process's environment. */
  env?: NodeJS.ProcessEnv;
  signal?: AbortSignal;
}

export interface Answer {
  status: number;
  statusText: string;
  headers: Dispatcher.ResponseData['headers'];
  /** The caller must read the body to its end, or discard it with `dump()` or `destroy()`. */
  body: Dispatcher.ResponseData['body'];
}

const load = once(() => Promise.all([import('undici'), import('./tunnel.ts'), import('node:http')]));
/** There is one agent for each timeout and tunnel. An agent keeps its connections open for the next request. */
const agents = new Map<string, Dispatcher>();

/**
 * Sends one request, through the proxy that the environment names. It does not follow redirects, or retry after an
 * answer.
 */
export async function send(url: URL, options: SendOptions): Promise<Answer> {
  const { method = 'GET', body, timeoutMs: timeout, offline, signal } = options;
  assertReachable(url, offline);
  const named = proxyFor(url, options.env ?? process.env);
  const proxy = named && offline && !isLoopback(named.hostname) ? undefined : named;
  // Plain HTTP is handed to an HTTP proxy as it is, since many allow tunnels only to port 443.
  const forwarder = url.protocol === 'http:' && proxy?.protocol.startsWith('http') ? proxy : undefined;
  const tunnel = forwarder ? undefined : proxy;

  const [{ Agent }, { connectThrough }, { STATUS_CODES }] = await load();
  const key = `${timeout} ${tunnel?.href}`;
  const agent =
    agents.get(key) ??
    new Agent({
      connect: tunnel ? connectThrough(tunnel, timeout) : { timeout },
      headersTimeout: timeout,
      bodyTimeout: timeout,
    });
  agents.set(key, agent);

  const request = {
    origin: (forwarder ?? url).origin,
    path: `${forwarder ? url.origin : ''}${url.pathname}${url.search}`,
    headers: {
      'user-agent': `millrace/${VERSION}`,
      authorization: basicAuthorization(url),
      ...options.headers,
      ...(forwarder && { host: url.host, 'proxy-authorization': basicAuthorization(forwarder) }),
    },
    // Without this, undici would expect an HTTPS proxy's certificate to name the host in the Host header.
    servername: forwarder?.hostname.match(/^.*[a-z][^\]]*$/i)?.[0],
    method,
    body,
    signal,
  };
  try {
    const answer = await untilAborted(signal, () =>
      agent
        .request(request)
        .catch((error: unknown) =>
          method === 'GET' && hitClosedConnection(error) ? agent.request(request) : Promise.reject(error),
        ),
    );
    // A reader of the body still gets its errors. This handler keeps an error in a discarded body from ending the
    // process.
    answer.body.on('error', () => undefined);
    const { statusCode: status, headers } = answer;
    return { status, statusText: STATUS_CODES[status] ?? '', headers, body: answer.body };
  } catch (error) {
    signal?.throwIfAborted();
    const reason = isTimeout(error) ? `no data for ${timeout / 1000} s` : messageOf(error);
    const route = proxy ? ` (through the proxy ${proxy.host})` : '';
    throw Object.assign(new Error(reason + route), { code: codeOf(error) });
  }
}

/** The first value of a header. */
export function headerOf({ headers }: Pick<Answer, 'headers'>, name: string): string | undefined {
  return [headers[name]].flat()[0];
}

export function isTimeout(error: unknown): boolean {
  return /^UND_ERR_\w+_TIMEOUT$/.test(codeOf(error) ?? '');
}

/** Whether the request may have failed only because the server closed an idle connection just as it was reused. */
function hitClosedConnection(error: unknown): boolean {
  const { socket } = error as { socket?: { bytesRead?: number } };
  return codeOf(error) === 'ECONNRESET' || Boolean(socket?.bytesRead);
}

/** Rejects as soon as the signal aborts. undici by itself notices an abort only once it is connected. */
export function untilAborted<T>(signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
  signal?.throwIfAborted();
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal?.reason);
    signal?.addEventListener('abort', abort);
    void work()
      .then(resolve, reject)
      .finally(() => signal?.removeEventListener('abort', abort));
  });
}
