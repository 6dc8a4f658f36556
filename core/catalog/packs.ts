import { promisify } from 'node:util';
import { deflate, deflateSync, inflate, inflateSync } from 'node:zlib';
import { LRUCache } from 'lru-cache';
import type { Lake } from '../contracts/lake.ts';
import { orUndefined } from '../util/errors.ts';
import { hashBytes } from '../util/hash.ts';
import { shortHash } from '../util/text.ts';
import { applyDelta, encodeDelta } from './delta.ts';
import { assertKnownFormat, damagedFile } from './documents.ts';
import { awaitLease, holding } from './lease.ts';

// A pack holds one version's bytes, compressed either whole or as a delta from another version, called its base. A
// pack's file is a line of JSON and a zlib stream. Only a pack that can be unpacked becomes a base, so a chain of
// bases never loops.

const PACK_FORMAT = 1;
/** Unpacking applies at most this many deltas. */
const LONGEST_CHAIN = 50;
/** A larger version is not packed, since packing holds the version and its base in memory. */
export const MAX_PACKED_BYTES: number = 256 * 2 ** 20;

/** Below this size, handing bytes to zlib's threads costs more than it saves. */
const SMALL_BYTES = 64 * 1024;
/** How many small packs are written at once. */
const AT_ONCE = 16;
/** The pack of a version above this size is read and written one at a time, which bounds memory. */
const LARGE_BYTES = 2 ** 20;

interface Header {
  format: number;
  size: number;
  base?: string;
}

interface Pack {
  header: Header;
  content: Buffer;
}

export interface Unpacked {
  bytes: Buffer;
  /** How many deltas were applied to get these bytes. */
  depth: number;
}

/** A lake file that cannot be used. The problem completes a sentence about it. */
export interface Damage {
  path: string;
  problem: string;
}

export const IMPORT_AGAIN = 'Import its version again, or restore it from a backup.';

export function packPath(source: string, hash: string): string {
  return `packs/${source}/${hash}`;
}

export function rawPath(source: string, hash: string): string {
  return `raw/${source}/${hash}`;
}

export function packsLease(source: string): string {
  return `packs-${source}`;
}

/**
 * Runs the work under the lease on a source's packs. Every writer holds that lease, so that no base is removed while a
 * new pack builds on it.
 */
export async function withPacks<T>(
  lake: Lake,
  source: string,
  signal: AbortSignal | undefined,
  work: (packs: Packs, signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const lease = await awaitLease(lake, packsLease(source), signal);
  const packs = new Packs(lake, source);
  return holding(lease, signal, (held) => work(packs, held).finally(() => packs.flush()));
}

/**
 * Reads and writes a source's packs for one task. It caches the last few versions, so that reading versions in order
 * applies one delta each.
 */
export class Packs {
  private readonly recent = new LRUCache<string, Unpacked>({
    maxSize: MAX_PACKED_BYTES + 1,
    max: 3,
    sizeCalculation: ({ bytes }) => bytes.length + 1,
  });

  private readonly writing = new Map<string, Promise<unknown>>();
  private readonly ahead = new Map<string, Promise<Pack | undefined>>();

  constructor(
    private readonly lake: Lake,
    private readonly source: string,
  ) {}

  /** A version's bytes, whether it is stored whole or packed. They are checked by their hash. */
  async bytes(hash: string): Promise<Buffer> {
    const unpacked = await this.unpack(hash, true);
    if (unpacked) return unpacked.bytes;
    const whole = await this.read(rawPath(this.source, hash));
    if (whole && hashBytes(whole) === hash) return whole;
    const { path, problem } = await this.damageOf(hash);
    const dependent = path.endsWith(hash) ? '' : `, and version ${shortHash(hash)} builds on it`;
    throw damagedFile(this.lake, path, problem + dependent, IMPORT_AGAIN);
  }

  /** The file because of which a version cannot be unpacked: its own, or that of a version that it builds on. */
  async damageOf(hash: string): Promise<Damage> {
    const chain = [hash];
    for (let base; chain.length <= 2 * LONGEST_CHAIN && (base = await this.baseOf(chain[0] ?? hash));)
      chain.unshift(base);
    let culprit = hash;
    for (const each of chain) {
      if (await this.unpack(each, true)) continue;
      culprit = each;
      break;
    }
    for (const path of [packPath(this.source, culprit), rawPath(this.source, culprit)])
      if (await this.lake.has(path)) return { path, problem: 'is damaged: it does not give the bytes of its hash' };
    // Only packs are bases.
    return { path: (culprit === hash ? rawPath : packPath)(this.source, culprit), problem: 'is missing' };
  }

  /** Starts reading the packs of the small versions in `next`, which the caller will ask for soon. */
  readAhead(next: readonly { hash: string; size: number }[]): void {
    for (const { hash, size } of next) {
      if (size > LARGE_BYTES || this.ahead.has(hash)) continue;
      const pack = this.open(hash);
      // A failed read is reported later, when `unpack` awaits this pack.
      pack.catch(() => undefined);
      this.ahead.set(hash, pack);
    }
  }

  /**
   * Rebuilds a version from its packs. Returns undefined if one is missing or the bytes do not match the hash. With
   * `orWhole`, the chain may also start at a file that is stored whole.
   */
  async unpack(hash: string, orWhole = false): Promise<Unpacked | undefined> {
    const known = this.recent.get(hash);
    if (known) return known;
    const chain: Pack[] = [];
    let start: Unpacked | undefined;
    let isFromPacks = true;
    for (let next = hash; !(start = this.recent.get(next));) {
      const pack = await (this.ahead.get(next) ?? this.open(next));
      this.ahead.delete(next);
      const whole = pack ? !pack.header.base && pack.content : orWhole && (await this.read(rawPath(this.source, next)));
      if (whole) {
        [start, isFromPacks] = [{ bytes: whole, depth: 0 }, pack !== undefined];
        break;
      }
      if (!pack?.header.base || chain.push(pack) > 2 * LONGEST_CHAIN) return undefined;
      next = pack.header.base;
    }
    const { bytes: first } = start;
    // A damaged header may give any size.
    const bytes = orUndefined(() =>
      chain.reduceRight((base, { header, content }) => applyDelta(base, content, header.size), first),
    );
    if (!bytes || hashBytes(bytes) !== hash) return undefined;
    const unpacked = { bytes, depth: start.depth + chain.length };
    // Only bytes that came from packs alone are cached, since callers take a cached version as proof that its whole
    // file can be removed.
    if (isFromPacks) this.recent.set(hash, unpacked);
    return unpacked;
  }

  /** Returns the hash of the version that this version's pack is a delta from, or undefined if the pack has no base. */
  async baseOf(hash: string): Promise<string | undefined> {
    return (await this.open(hash))?.header.base;
  }

  /** Packs the bytes, unless they are packed already. `baseHash` names a similar version, which need not be packed. */
  async add(hash: string, bytes: Buffer, baseHash?: string): Promise<void> {
    await this.addSoon(hash, bytes, baseHash);
    await this.flush();
  }

  /** Waits until the lake has all packs that were added. */
  async flush(): Promise<void> {
    const writes = [...this.writing.values()];
    this.writing.clear();
    await Promise.allSettled(writes);
    await Promise.all(writes);
  }

  /** Works like `add`, but may return before the pack is in the lake. Call `flush` to wait for it. */
  async addSoon(hash: string, bytes: Buffer, baseHash?: string): Promise<void> {
    const path = packPath(this.source, hash);
    if (this.writing.has(hash) || this.writing.size >= AT_ONCE || bytes.length > LARGE_BYTES) await this.flush();
    if (await this.lake.has(path)) {
      await this.flush();
      if (await this.unpack(hash)) return;
      await this.lake.remove(path);
    }
    const base = baseHash === undefined ? undefined : await this.unpack(baseHash);
    const delta = base && base.depth < LONGEST_CHAIN ? await encodeDelta(base.bytes, bytes) : undefined;
    // The pack may become the only copy of these bytes, so the delta is applied and compared before it is stored.
    const isDelta =
      base && delta && delta.length < bytes.length && applyDelta(base.bytes, delta, bytes.length).equals(bytes);
    const header: Header = { format: PACK_FORMAT, size: bytes.length, base: isDelta ? baseHash : undefined };
    const plain = isDelta ? delta : bytes;
    const content = plain.length < SMALL_BYTES ? deflateSync(plain) : await promisify(deflate)(plain);
    const written = this.lake.create(path, Buffer.concat([Buffer.from(`${JSON.stringify(header)}\n`), content]));
    // A failed write is reported later, by `flush`.
    written.catch(() => undefined);
    this.writing.set(hash, written);
    this.recent.set(hash, { bytes, depth: isDelta ? base.depth + 1 : 0 });
  }

  private async open(hash: string): Promise<Pack | undefined> {
    const path = packPath(this.source, hash);
    const file = await this.read(path);
    if (!file) return undefined;
    const end = file.indexOf('\n');
    const format = Number(/^\{"format":(\d+)/.exec(file.toString('latin1', 0, 20))?.[1] ?? 0);
    assertKnownFormat(`${this.lake.address}/${path}`, format, PACK_FORMAT);
    try {
      const header = JSON.parse(file.toString('utf8', 0, end)) as Header;
      const packed = file.subarray(end + 1);
      const content =
        packed.length < SMALL_BYTES ? inflateSync(packed) : await promisify(inflate)(packed, { chunkSize: 2 ** 20 });
      return { header, content };
    } catch {
      return undefined;
    }
  }

  private async read(path: string): Promise<Buffer | undefined> {
    const stream = await this.lake.read(path);
    return stream && Buffer.concat((await stream.toArray()) as Buffer[]);
  }
}
