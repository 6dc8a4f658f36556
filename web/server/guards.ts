import type { FastifyInstance, FastifyRequest } from 'fastify';
import { isLoopback } from '../../core/network.ts';
import { WEB_LIMITS } from './limits.ts';
import { RateLimit } from './rate.ts';
import { Refusal } from './refusal.ts';

const HEADERS = {
  'content-security-policy':
    "default-src 'self'; object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
};

/** A script sends neither header. A browser sends both, and a page cannot forge them. */
function isFromAnotherOrigin({ headers }: FastifyRequest): boolean {
  const { origin, host } = headers;
  if (origin !== undefined && !(URL.canParse(origin) && new URL(origin).host === host?.toLowerCase())) return true;
  return ['cross-site', 'same-site'].includes(String(headers['sec-fetch-site']));
}

/** `hasToken`: requests prove themselves with a token, so the server may go by any name. */
export function addGuards(app: FastifyInstance, hasToken: boolean): void {
  const requests = new RateLimit(WEB_LIMITS.requests, 'requests');
  // A form on another site can post plain text without asking first, but not JSON.
  app.removeContentTypeParser('text/plain');

  app.addHook('onRequest', async (request, reply) => {
    void reply.headers(HEADERS);
    requests.check(request.ip, reply);
    requests.count(request.ip);
    // Another site can point its own name at 127.0.0.1, and then reads as well as writes.
    if (!hasToken && !isLoopback(request.hostname)) {
      throw new Refusal(
        403,
        'This server answers only to localhost. To reach it by another name, set MILLRACE_WEB_TOKEN.',
      );
    }
    if (request.method !== 'GET' && request.method !== 'HEAD' && isFromAnotherOrigin(request)) {
      throw new Refusal(403, 'A request that changes something is refused from another origin.');
    }
  });
}
