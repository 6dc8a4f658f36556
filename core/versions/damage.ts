import { packPath, Packs, rawPath, type Damage } from '../catalog/packs.ts';
import { pathsIn, type Lake } from '../contracts/lake.ts';
import { hashStream } from '../util/hash.ts';
import { groupBy } from '../util/lists.ts';

/** What is wrong with a lake file that should have this hash, if anything. It is read from the lake, past any cache. */
export async function damageIn(
  lake: Lake,
  { path, hash }: { path: string; hash: string },
): Promise<Damage | undefined> {
  const stream = await lake.read(path);
  if (!stream) return { path, problem: 'is missing' };
  return (await hashStream(stream)).hash === hash
    ? undefined
    : { path, problem: 'is damaged: it does not match its hash' };
}

/** Reads the bytes of these versions, oldest first. For each one that a damaged file costs, gives that file by its hash. */
export async function damagedVersions(
  lake: Lake,
  source: string,
  versions: readonly { hash: string; size: number }[],
  signal?: AbortSignal,
): Promise<Map<string, Damage>> {
  const damaged = new Map<string, Damage>();
  if (!versions.length) return damaged;
  const stored = new Set([...(await pathsIn(lake, `raw/${source}`)), ...(await pathsIn(lake, `packs/${source}`))]);
  const packs = new Packs(lake, source);
  for (const hash of new Set(versions.map((version) => version.hash))) {
    signal?.throwIfAborted();
    const path = rawPath(source, hash);
    let damage = stored.has(path) ? await damageIn(lake, { path, hash }) : undefined;
    // A run may have packed the version and freed its whole file since the listing.
    const needsPack = !stored.has(path) || damage?.problem === 'is missing';
    if (needsPack || (!damage && stored.has(packPath(source, hash))))
      damage = (await packs.unpack(hash, true)) ? undefined : await packs.damageOf(hash);
    if (damage) damaged.set(hash, damage);
  }
  // A version of which nothing is left names its whole file, unless another version shows that it was a pack.
  const byPath = new Map([...damaged.values()].map((damage) => [damage.path, damage]));
  return new Map([...damaged].map(([hash, damage]) => [hash, byPath.get(packPath(source, hash)) ?? damage]));
}

/** Each of the damaged files, with the number of these versions that it affects. */
export function damagedFiles(
  versions: readonly { hash: string }[],
  damaged: ReadonlyMap<string, Damage>,
): (Damage & { affected: number })[] {
  const costs = versions.flatMap(({ hash }) => damaged.get(hash) ?? []);
  return [...groupBy(costs, ({ path }) => path).values()].flatMap(([first, ...others]) =>
    first ? { ...first, affected: 1 + others.length } : [],
  );
}
