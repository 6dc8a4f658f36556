import type { FastifyInstance } from 'fastify';
import { findStreaming } from '../../../core/stream/settings.ts';
import { streamStatus } from '../../../core/stream/status.ts';
import type { Backend } from '../backend.ts';
import { orNotFound } from '../refusal.ts';

export function streamRoutes(app: FastifyInstance, { context }: Backend): void {
  app.get<{ Params: { name: string } }>('/api/streams/:name', async ({ params: { name } }) =>
    streamStatus(
      context,
      orNotFound(() => findStreaming(context.pipelines, name)),
    ),
  );
}
