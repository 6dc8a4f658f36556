import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import { cachedDocument } from '../catalog/documents.ts';
import type { Part, Staged } from '../catalog/source-log.ts';
import type { Context } from '../context.ts';
import type { Source } from '../define/source.ts';
import { quoteName } from '../sql/dialect.ts';
import { compareValues, type Value } from '../table.ts';
import { fingerprint } from '../util/hash.ts';
import { keepSelect, stagedFolder, stagedRelation } from './stage.ts';

/** The comparisons that found no repeated key, which is nearly all of them, by the hashes of their files. */
const withoutOverlap = new LRUCache<string, true>({ max: 20_000 });

/**
 * Drops from each part the rows whose key an earlier part has. Only parts whose key ranges overlap are compared, and
 * only once, so this is nearly free when keys rise over time.
 */
export async function withoutRepeats(
  context: Context,
  source: Source,
  parts: readonly Part[],
  signal?: AbortSignal,
): Promise<Part[]> {
  let highest: Value = null;
  const withEarlier = parts.map((part, at) => {
    if (!part.staged.keyRange) return { part, earlier: [] };
    const [low, high] = part.staged.keyRange;
    const mayOverlap = compareValues(low, highest) <= 0;
    if (compareValues(high, highest) > 0) highest = high;
    const overlaps = ({ staged: { keyRange: other } }: Part): boolean =>
      other !== undefined && compareValues(other[0], high) <= 0 && compareValues(low, other[1]) <= 0;
    return { part, earlier: mayOverlap ? parts.slice(0, at).filter(overlaps) : [] };
  });

  return pLimit(4).map(withEarlier, async ({ part, earlier }) => {
    if (!earlier.length) return part;
    const name = fingerprint([part, ...earlier].map(({ staged }) => staged.file.hash));
    if (withoutOverlap.get(name)) return part;
    const folder = stagedFolder(source.name, part.version.hash);
    const change = await cachedDocument<Partial<Staged>>(context.lake, `${folder}/${name}.json`, async () => {
      const own = await context.files.select(stagedRelation(source, [part]));
      const others = await context.files.select(stagedRelation(source, earlier));
      const joined = (kind: string): string =>
        `SELECT * FROM (${own}) ${kind} JOIN (${others}) USING (${source.key?.map(quoteName).join(', ')})`;
      const [repeat] = await context.duck.rows(`${joined('SEMI')} LIMIT 1`, {}, signal);
      return repeat ? keepSelect(context, source, joined('ANTI'), folder, signal) : {};
    });
    if (!change.file) withoutOverlap.set(name, true);
    return { ...part, staged: { ...part.staged, ...change } };
  });
}
