import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';

const servers = [];

afterAll(() => {
  for (const server of servers) server.close().closeAllConnections();
});

/** A server on loopback for injecting faults, which notes each request. With a certificate it speaks TLS. */
export async function standIn(handle, certificate?) {
  const requests = [];
  const listener = (request, response) => {
    requests.push(`${request.method} ${request.url}`);
    handle(request, response, requests.length);
  };
  const server = certificate ? https.createServer(certificate, listener) : http.createServer(listener);
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { host: `127.0.0.1:${server.address().port}`, requests, server };
}

/** An address at which a server of ours listened a moment ago. */
export async function closedHost() {
  const { host, server } = await standIn(() => {});
  await once(server.close(), 'close');
  return host;
}
