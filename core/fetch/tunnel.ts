import { lookup } from 'node:dns/promises';
import type { Socket } from 'node:net';
import { buildConnector, Client } from 'undici';
import { basicAuthorization, percentDecoded } from '../util/network.ts';
import { bareHost, portOf } from './proxy.ts';

// undici's ProxyAgent is not used, since it has no SOCKS and reconnects endlessly when a proxy hangs up on a CONNECT.

async function httpTunnel(proxy: URL, host: string, port: number, timeout: number): Promise<Socket> {
  const authority = `${host.includes(':') ? `[${host}]` : host}:${port}`;
  const client = new Client(proxy.origin, { connect: { timeout }, headersTimeout: timeout });
  try {
    const headers = { host: authority, 'proxy-authorization': basicAuthorization(proxy) };
    const { statusCode, socket } = await client.connect({ path: authority, headers });
    if (statusCode >= 200 && statusCode < 300) return socket as Socket;
    socket.on('error', () => undefined).destroy();
    throw new Error(`the tunnel was refused with ${statusCode}`);
  } finally {
    await client.destroy();
  }
}

async function socksTunnel(proxy: URL, host: string, port: number, timeout: number): Promise<Socket> {
  const { SocksClient } = await import('socks');
  const type = proxy.protocol.startsWith('socks4') ? 4 : 5;
  const proxyResolves = /[ah]:$/.test(proxy.protocol);
  const { socket } = await SocksClient.createConnection({
    command: 'connect',
    timeout,
    destination: { host: proxyResolves ? host : (await lookup(host, type === 4 ? 4 : 0)).address, port },
    proxy: {
      type,
      host: bareHost(proxy.hostname),
      port: Number(proxy.port),
      userId: percentDecoded(proxy.username),
      password: percentDecoded(proxy.password),
    },
  });
  return socket;
}

/** Makes an agent's connections through the proxy. TLS is still negotiated with the server itself. */
export function connectThrough(proxy: URL, timeout: number): buildConnector.connector {
  const tunnel = proxy.protocol.startsWith('socks') ? socksTunnel : httpTunnel;
  const startTls = buildConnector({ timeout });
  return (options, callback) =>
    void tunnel(proxy, bareHost(options.hostname), portOf(options), timeout).then(
      (socket) =>
        options.protocol === 'https:' ? startTls({ ...options, httpSocket: socket }, callback) : callback(null, socket),
      // The error is copied, since undici reconnects when it sees certain errors of its own.
      (error: Error) => callback(new Error(error.message), null),
    );
}
