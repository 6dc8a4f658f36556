import helmet from '@fastify/helmet';
import rateLimit from '@fastify/rate-limit';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { isLoopback } from '../../core/util/network.ts';
import { HttpError, tooMany } from './errors.ts';
import { WEB_LIMITS } from './limits.ts';

export const SESSION_ROUTE = '/api/session';

/** A script sends neither header. A browser sends both, and a page cannot forge them. */
function isFromAnotherOrigin({ headers }: FastifyRequest): boolean {
  const { origin, host } = headers;
  if (origin !== undefined && !(URL.canParse(origin) && new URL(origin).host === host?.toLowerCase())) return true;
  return ['cross-site', 'same-site'].includes(String(headers['sec-fetch-site']));
}

/** With `hasToken`, requests are authenticated, so the server may answer to any host name. */
export async function addGuards(app: FastifyInstance, hasToken: boolean): Promise<void> {
  const [self, none] = ["'self'", "'none'"];
  await app.register(helmet, {
    contentSecurityPolicy: {
      useDefaults: false,
      directives: { defaultSrc: self, objectSrc: none, baseUri: none, formAction: self, frameAncestors: none },
    },
    // Helmet's default would blank the Origin header of our own pages' requests.
    referrerPolicy: { policy: 'same-origin' },
    // These three need HTTPS, which is a proxy's job.
    strictTransportSecurity: false,
    crossOriginOpenerPolicy: false,
    originAgentCluster: false,
  });
  await app.register(rateLimit, {
    global: false,
    max: WEB_LIMITS.requests,
    timeWindow: WEB_LIMITS.windowSeconds * 1000,
    errorResponseBuilder: (_request, { max, ttl }) => tooMany(`${max} requests`, Math.ceil(ttl / 1000)),
  });
  // As a hook, it also counts requests that match no route or that a guard refuses.
  app.addHook('onRequest', app.rateLimit());
  // A form on another site can post plain text without a preflight, but not JSON.
  app.removeContentTypeParser('text/plain');

  app.addHook('onRequest', async (request, reply) => {
    void reply.header('cache-control', 'no-store');
    // Against DNS rebinding: another site can point its own name at 127.0.0.1, and then read as well as write.
    if (!hasToken && !isLoopback(request.hostname)) {
      throw new HttpError(
        403,
        'This server answers only to localhost. To reach it by another name, set MILLRACE_WEB_TOKEN.',
      );
    }
    if (request.method !== 'GET' && request.method !== 'HEAD' && isFromAnotherOrigin(request)) {
      throw new HttpError(403, 'A request that changes something is refused from another origin.');
    }
  });
  app.get(SESSION_ROUTE, async () => ({ needsToken: hasToken }));
}
