import type { FastifyInstance } from 'fastify';
import { currentRelease, resultRelation } from '../../../core/catalog/releases.ts';
import { rowsInLake } from '../../../core/serve/lake-rows.ts';
import { findStreaming, settingsInForce } from '../../../core/stream/settings.ts';
import { collect } from '../../../core/table.ts';
import { gridOf } from '../../../pipelines/geo/grid.ts';
import { keywordsOf } from '../../../pipelines/geo/keywords.ts';
import type { GridView } from '../../api.ts';
import type { Backend } from '../backend.ts';
import { recentAnswers } from '../recent.ts';

export function geoRoutes(app: FastifyInstance, { context }: Backend): void {
  // The lines and the counts come from one release, so a change of settings never shows one grid's counts on another.
  const remember = recentAnswers<GridView['cells']>(1);
  app.get('/api/grid', async (): Promise<GridView> => {
    const version = (await currentRelease(context.lake, 'geo'))?.results['grid-counts'];
    const { options } = version ?? (await settingsInForce(context, findStreaming(context.pipelines, 'geo')));
    const cells = await remember([version?.id], async () =>
      version
        ? ((await collect(rowsInLake(context, resultRelation(version), version.key, {}))) as GridView['cells'])
        : [],
    );
    return { ...gridOf(options), keywords: keywordsOf(String(options.keywords)), cells };
  });
}
