import type { FastifyInstance } from 'fastify';
import { SourceLog } from '../../../core/catalog/source-log.ts';
import { byColumns, oneBatch } from '../../../core/table.ts';
import type { Backend } from '../backend.ts';
import { Parameters } from '../parameters.ts';
import { sendRows } from '../send-rows.ts';

const COVERAGE = {
  name: 'gdelt-coverage',
  columns: { day: 'date', english: 'integer', translated: 'integer' },
  key: ['day'],
} as const;

export function gdeltRoutes(app: FastifyInstance, { context }: Backend): void {
  app.get('/api/gdelt/actors', async () => (await import('../../../pipelines/gdelt/actors.ts')).cameoActors());

  app.get('/api/gdelt/coverage', (request, reply) =>
    sendRows(reply, new Parameters(request), async () => {
      const { parts } = await SourceLog.of(context.lake, 'events').state();
      const rows = [...parts].map(([day, { version }]) => {
        const { english = 0, translated = 0 } = version.gathered?.kinds ?? {};
        return { day, english, translated };
      });
      return { table: COVERAGE, batches: oneBatch(rows.sort(byColumns(COVERAGE.key))) };
    }),
  );
}
