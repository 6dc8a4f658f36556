import { once } from 'node:events';

const closers = [];
afterEach(() => Promise.all(closers.splice(0).map((close) => close())));

/** Puts a server on loopback, by default on a free port, until the test ends. */
export async function listen(server, port = 0) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const close = () => {
    for (const socket of sockets) socket.destroy();
    return new Promise((resolve) => server.close(resolve));
  };
  closers.push(close);
  return { port: server.address().port, sockets, close };
}
