import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { PIPELINE_ROUTES } from '../../pipelines/routes.ts';
import { startWeb } from '../../web/server/index.ts';

const servers = [];

afterAll(() => Promise.all(servers.map((server) => server.close())));

/** The web app of a runtime, in this process and on a free port. */
export async function serveWeb(runtime, options = { port: 0 }) {
  const server = await startWeb(runtime, PIPELINE_ROUTES, options);
  servers.push(server);
  /** By node:http, since fetch does not let a caller set Host. */
  const ask = (path, { body = undefined, ...init } = {}): Promise<any> =>
    new Promise((resolve, reject) => {
      request(server.url + path, init, (response) => {
        const { statusCode: status, headers } = response;
        const parse = (content) => (/json/.test(headers['content-type']) ? JSON.parse(content) : content);
        text(response).then((content) => resolve({ status, headers, body: parse(content) }), reject);
      })
        .on('error', reject)
        .end(body);
    });
  return { ...server, ask };
}
