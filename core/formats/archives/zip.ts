import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import zlib from 'node:zlib';
import type { Entry } from 'yauzl';
import { once } from '../../util/once.ts';

/** A file in a zip. `size` is its unpacked size in bytes. */
export interface ZipMember {
  name: string;
  size: number;
}

export interface Zip {
  members: ZipMember[];
  /** A member's bytes, checked against its size and checksum. */
  read(name: string): AsyncIterable<Buffer>;
  close(): void;
}

/** A sound zip that uses a feature which is not supported. */
export class UnsupportedZip extends Error {}

// Node has zlib.crc32 from 20.15. Before that, only the size is checked.
const crc32 = zlib.crc32 as typeof zlib.crc32 | undefined;
const DEFLATED = 8;
/** Each chunk costs a trip to another thread, and zlib's own are only 16 KiB. */
const CHUNK_BYTES = 2 ** 16;
// If yauzl decodes the names, it refuses paths such as `../a.csv`. They are harmless here: no name is used as a path.
const RAW_NAMES = { decodeStrings: false };
const loadYauzl = once(() => import('yauzl'));

export function isZip(start: Buffer): boolean {
  return start.toString('latin1', 0, 4) === 'PK\x03\x04';
}

export async function openZip(path: string): Promise<Zip> {
  const yauzl = await loadYauzl();
  const zip = await yauzl.openPromise(path, { ...RAW_NAMES, autoClose: false });
  const entries = new Map<string, Entry>();
  try {
    for await (const entry of zip.eachEntry()) {
      const { generalPurposeBitFlag: flags, fileNameRaw: raw, extraFields } = entry;
      // Many programs write UTF-8 names without setting the flag for it.
      const decoded = isUtf8(raw) ? String(raw) : yauzl.getFileNameLowLevel(flags, raw, extraFields, false);
      const name = decoded.replaceAll('\\', '/');
      if (!name.endsWith('/')) entries.set(name, entry);
    }
  } catch (error) {
    zip.close();
    throw error;
  }

  async function* read(name: string): AsyncIterable<Buffer> {
    const entry = entries.get(name);
    if (!entry) throw new Error(`${name} is missing`);
    if (entry.isEncrypted()) throw new UnsupportedZip('is password-protected');
    if (!entry.canDecodeFileData())
      throw new UnsupportedZip(`uses zip compression method ${entry.compressionMethod}, and only deflate is supported`);
    const { fileDataStart } = await zip.readLocalFileHeaderPromise(entry, { minimal: true });
    let [size, checksum] = [0, 0];
    for await (const chunk of contentOf(path, entry, fileDataStart)) {
      if ((size += chunk.length) > entry.uncompressedSize) throw new Error(`${name} is longer than its stated size`);
      if (crc32) checksum = crc32(chunk, checksum);
      yield chunk;
    }
    if (size < entry.uncompressedSize) throw new Error(`${name} is shorter than its stated size`);
    if (crc32 && checksum !== entry.crc32) throw new Error('wrong checksum');
  }
  const members = [...entries].map(([name, entry]) => ({ name, size: entry.uncompressedSize }));
  return { members, read, close: () => zip.close() };
}

/**
 * A member's unpacked bytes. Each has a file handle of its own: yauzl's streams share one, and can crash the process if
 * one of them is abandoned, as a sheet's sample is, while it waits for its turn.
 */
async function* contentOf(path: string, entry: Entry, start: number): AsyncIterable<Buffer> {
  if (!entry.compressedSize) return;
  const stored = createReadStream(path, { start, end: start + entry.compressedSize - 1 });
  if (entry.compressionMethod !== DEFLATED) return yield* stored;
  yield* pipeline(stored, zlib.createInflateRaw({ chunkSize: CHUNK_BYTES }), () => undefined);
}

/**
 * A fast path for a zip of one small CSV or TSV: inflating it in one call is far cheaper than streaming it.
 * Any other zip, or a damaged one, gives undefined. The caller then uses `openZip`, which reports what is wrong.
 */
export async function smallTableIn(archive: Buffer, maxBytes: number): Promise<Buffer | undefined> {
  if (!isZip(archive)) return undefined;
  const yauzl = await loadYauzl();
  try {
    const zip = await yauzl.fromBufferPromise(archive, RAW_NAMES);
    if (zip.entryCount !== 1) return undefined;
    for await (const entry of zip.eachEntry()) {
      const { fileNameRaw, compressionMethod, compressedSize, uncompressedSize: size } = entry;
      if (!/\.[ct]sv$/i.test(String(fileNameRaw))) return undefined;
      if (compressionMethod !== DEFLATED || entry.isEncrypted() || size > maxBytes) return undefined;
      const { fileDataStart } = await zip.readLocalFileHeaderPromise(entry, { minimal: true });
      const deflated = archive.subarray(fileDataStart, fileDataStart + compressedSize);
      // This takes half the processor time of the asynchronous call.
      const content = zlib.inflateRawSync(deflated, { chunkSize: size + 64, maxOutputLength: size });
      if (content.length === size && (!crc32 || crc32(content) === entry.crc32)) return content;
    }
    return undefined;
  } catch {
    return undefined;
  }
}
