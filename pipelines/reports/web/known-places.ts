import { currentCommit, resultRelation } from '../../../core/catalog/commits.ts';
import type { Context } from '../../../core/context.ts';
import { newCache } from '../../../web/server/cache.ts';
import type { Place } from '../spelling.ts';

/** Returns a function that lists the published places: those of the files, and then those that were only submitted. */
export function knownPlaces(context: Context): () => Promise<Place[]> {
  const cached = newCache<Place[]>(1);
  return async () => {
    const version = (await currentCommit(context.lake, 'reports'))?.results['region-daily'];
    if (!version) return [];
    return cached([version.id], async () =>
      context.duck.rows<Place>(
        `SELECT country, state FROM (${await context.files.select(resultRelation(version))})
         GROUP BY country, state ORDER BY min(origin), country, state`,
      ),
    );
  };
}
