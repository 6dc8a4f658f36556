import { createReadStream } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { PassThrough, pipeline } from 'node:stream';
import zlib from 'node:zlib';
import { codeOf, InputError, messageOf, MillraceError } from '../../util/errors.ts';
import { LIMITS } from '../../util/limits.ts';
import { formatBytes } from '../../util/text.ts';
import { writeScratch } from '../scratch.ts';
import { outputOf } from './program.ts';
import { openZip, UnsupportedZip, type Zip, type ZipMember } from './zip.ts';

/** A file on this machine, and what messages call it. */
export interface LocalFile {
  path: string;
  name: string;
}

const CHUNK_BYTES = 2 ** 20;
/** Fastest first. Each is several times as fast as the JavaScript decoder, which is the fallback. */
const BZIP2_PROGRAMS = ['lbzip2', 'bzip2'];

/** At most so many bytes from `position` on, and the size of the file. */
export async function readStart(path: string, bytes: number, position = 0): Promise<{ start: Buffer; size: number }> {
  const handle = await open(path);
  try {
    const { size } = await handle.stat();
    const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(Math.min(bytes, size)), { position });
    return { start: buffer.subarray(0, bytesRead), size };
  } finally {
    await handle.close();
  }
}

/** The most bytes that an archive of this size may expand to. */
function expansionLimit(size: number): number {
  return Math.min(LIMITS.fileBytes, Math.max(LIMITS.expandedBytesAlways, size * LIMITS.expansionRatio));
}

/** How a file is compressed, by its first ten bytes. */
export function packingOf(start: Buffer): 'gz' | 'bz2' | undefined {
  const magic = start.toString('latin1');
  return magic.startsWith('\x1f\x8b') ? 'gz' : /^BZh\d1AY&SY/.test(magic) ? 'bz2' : undefined;
}

/** The content of a gzip or bzip2 file, known by its first bytes. Any other file is returned as it is. */
export async function decompress(file: LocalFile, scratch: string, signal?: AbortSignal): Promise<LocalFile> {
  const { start, size } = await readStart(file.path, 10);
  if (size > LIMITS.fileBytes)
    throw new InputError(file.name, undefined, `is larger than the limit of ${formatBytes(LIMITS.fileBytes)}`);
  const packing = packingOf(start);
  if (!packing) return file;
  const expand = packing === 'gz' ? gunzip : bunzip;

  const limit = expansionLimit(size);
  async function* withinLimit(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
    let total = 0;
    for await (const chunk of chunks) {
      if ((total += chunk.length) > limit) throw expandsTooFar(file, limit);
      yield chunk;
    }
  }
  const path = await writeScratch(scratch, withinLimit(expand(file)), signal).catch((error: unknown) => {
    throw blame(file, 'archive', error, signal);
  });
  return { path, name: file.name };
}

/** The files in a zip, without its folders. */
export function zipMembers(file: LocalFile): Promise<ZipMember[]> {
  return withZip(file, async ({ members }) => members);
}

/** Unpacks some members of a zip. The expansion limit applies to their total size. */
export function extractMembers(
  file: LocalFile,
  names: readonly string[],
  scratch: string,
  signal?: AbortSignal,
): Promise<LocalFile[]> {
  const extract = async (zip: Zip): Promise<LocalFile[]> => {
    const limit = expansionLimit((await stat(file.path)).size);
    const wanted = new Set(names);
    // The declared sizes can be trusted, because reading a member fails as soon as it passes its own.
    const total = zip.members.reduce((sum, { name, size }) => sum + (wanted.has(name) ? size : 0), 0);
    if (total > limit) throw expandsTooFar(file, limit);
    const extracted: LocalFile[] = [];
    for (const name of names) {
      // The path never holds the member's name, which could point outside the folder.
      const path = await writeScratch(scratch, zip.read(name), signal);
      extracted.push({ path, name: zip.members.length > 1 ? `${file.name} (${name})` : file.name });
    }
    return extracted;
  };
  return withZip(file, extract, signal);
}

async function withZip<T>(file: LocalFile, use: (zip: Zip) => Promise<T>, signal?: AbortSignal): Promise<T> {
  let zip: Zip | undefined;
  try {
    return await use((zip = await openZip(file.path)));
  } catch (error) {
    throw blame(file, 'archive', error, signal);
  } finally {
    zip?.close();
  }
}

function expandsTooFar(file: LocalFile, limit: number): InputError {
  const reason = `expands past the limit of ${formatBytes(limit)} for an archive of its size`;
  return new InputError(file.name, undefined, reason);
}

/** Blames the file for an error, unless the cause is a cancellation or a full disk. */
export function blame(file: LocalFile, kind: 'archive' | 'workbook', error: unknown, signal?: AbortSignal): unknown {
  if (error instanceof MillraceError || signal?.aborted || codeOf(error) === 'ENOSPC') return error;
  const problem = error instanceof UnsupportedZip ? error.message : `is cut short or damaged (${messageOf(error)})`;
  return new InputError(file.name, undefined, `the ${kind} ${problem}, so none of it was loaded`);
}

/** A failure at any step reaches whoever reads the result. The last step lets an old-style decoder be iterated. */
async function* through(file: LocalFile, decoder: NodeJS.ReadWriteStream): AsyncIterable<Buffer> {
  const source = createReadStream(file.path, { highWaterMark: CHUNK_BYTES });
  yield* pipeline(source, decoder, new PassThrough(), () => undefined);
}

function gunzip(file: LocalFile): AsyncIterable<Buffer> {
  return through(file, zlib.createGunzip({ chunkSize: CHUNK_BYTES }));
}

async function* bunzip(file: LocalFile): AsyncIterable<Buffer> {
  for (const program of BZIP2_PROGRAMS) {
    const output = await outputOf(program, ['-d', '-c'], file.path);
    if (output) return yield* output;
  }
  const { default: decoder } = await import('unbzip2-stream');
  yield* through(file, decoder());
}
