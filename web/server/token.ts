import { createHmac, timingSafeEqual } from 'node:crypto';
import cookie from '@fastify/cookie';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { LRUCache } from 'lru-cache';
import { HttpError, tooMany } from './errors.ts';
import { SESSION_ROUTE } from './guards.ts';
import { WEB_LIMITS } from './limits.ts';

const COOKIE = 'millrace_session';

/** What the cookie holds, so that the token itself is not stored in the browser. */
function sessionOf(token: string): string {
  return createHmac('sha256', token).update(COOKIE).digest('hex');
}

/** Requires the token on all of the API: as a bearer token, or as the cookie that signing in sets. */
export async function requireToken(app: FastifyInstance, token: string): Promise<void> {
  await app.register(cookie);
  const session = Buffer.from(sessionOf(token));
  const wrongTokens = app.createRateLimit({ max: WEB_LIMITS.wrongTokens });
  // Open pages keep sending the cookie of an earlier token. A value that has been refused once is no new guess. One that
  // came past the limit is not kept, or its next reply would tell whether it was right.
  const refused = new LRUCache<string, true>({ max: 1000 });

  const verify = async (offered: string, request: FastifyRequest, reply: FastifyReply): Promise<void> => {
    const isRight = Buffer.byteLength(offered) === session.length && timingSafeEqual(Buffer.from(offered), session);
    // Past the limit the right token is refused too, or the reply would tell a guess from a hit.
    const limit = await wrongTokens(request, { increment: !isRight });
    if (!limit.isAllowed && limit.isExceeded) {
      void reply.header('retry-after', limit.ttlInSeconds);
      throw tooMany(`${limit.max} wrong tokens`, limit.ttlInSeconds);
    }
    if (isRight) return;
    refused.set(sessionOf(offered), true);
    throw new HttpError(401, 'That is not the token.');
  };

  app.addHook('onRequest', async (request, reply) => {
    // By the matched route, since the URL can spell the same path in other ways.
    const route = request.routeOptions.url;
    if (!route?.startsWith('/api/') || route === SESSION_ROUTE) return;
    const bearer = /^Bearer (.+)$/i.exec(request.headers.authorization ?? '')?.[1];
    if (bearer) return verify(sessionOf(bearer), request, reply);
    const offered = request.cookies[COOKIE];
    if (offered && !refused.has(sessionOf(offered))) return verify(offered, request, reply);
    void reply.header('www-authenticate', 'Bearer');
    throw new HttpError(401, 'This server needs its token. Send it as Authorization: Bearer <token>.');
  });

  app.post<{ Body: { token?: unknown } | null }>(SESSION_ROUTE, async (request, reply) => {
    const given = request.body?.token;
    await verify(sessionOf(typeof given === 'string' ? given : ''), request, reply);
    const secure = request.headers.origin?.startsWith('https:');
    void reply.setCookie(COOKIE, sessionOf(token), { path: '/', httpOnly: true, sameSite: 'strict', secure });
    return reply.code(204).send();
  });

  app.delete(SESSION_ROUTE, async (_request, reply) => reply.clearCookie(COOKIE, { path: '/' }).code(204).send());
}
