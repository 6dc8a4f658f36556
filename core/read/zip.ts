import type { Readable } from 'node:stream';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import type { Entry, Options, ZipFile } from 'yauzl';
import { once } from '../once.ts';

// Node has zlib.crc32 from 20.15. Before that, only the size is checked.
const crc32 = zlib.crc32 as typeof zlib.crc32 | undefined;
const DEFLATED = 8;
const loadYauzl = once(() => import('yauzl'));

async function entriesOf(zip: ZipFile): Promise<Entry[]> {
  const entries: Entry[] = [];
  await new Promise((resolve, reject) =>
    zip
      .on('entry', (entry: Entry) => entries.push(entry))
      .on('end', resolve)
      .on('error', reject),
  );
  return entries;
}

/**
 * The content of a sound zip that holds one small table, inflated in one call, which is far cheaper than streaming it.
 * Anything else gives undefined, and is left to `zipEntry`, which can say what is wrong.
 */
export async function smallTableIn(archive: Buffer, maxBytes: number): Promise<Buffer | undefined> {
  if (archive.toString('latin1', 0, 4) !== 'PK\x03\x04') return undefined;
  const yauzl = await loadYauzl();
  try {
    const zip = await promisify<Buffer, Options, ZipFile>(yauzl.fromBuffer)(archive, { decodeStrings: false });
    const [entry, other] = await entriesOf(zip);
    if (!entry || other || !/\.[ct]sv$/i.test(String(entry.fileName as unknown))) return undefined;
    const { compressionMethod, compressedSize, uncompressedSize: size } = entry;
    if (compressionMethod !== DEFLATED || entry.isEncrypted() || size > maxBytes) return undefined;
    const { fileDataStart } = await new Promise<{ fileDataStart: number }>((resolve, reject) =>
      zip.readLocalFileHeader(entry, { minimal: true }, (error, header) => (error ? reject(error) : resolve(header))),
    );
    const deflated = archive.subarray(fileDataStart, fileDataStart + compressedSize);
    // This takes half the processor time of the asynchronous call.
    const content = zlib.inflateRawSync(deflated, { chunkSize: size + 64, maxOutputLength: size });
    return content.length === size && (crc32?.(content) ?? entry.crc32) === entry.crc32 ? content : undefined;
  } catch {
    return undefined;
  }
}

/** The bytes of the entry that `choose` picks from the archive's names, checked against its size and checksum. */
export async function* zipEntry(path: string, choose: (names: string[]) => string): AsyncIterable<Buffer> {
  const yauzl = await loadYauzl();
  // Undecoded names spare us the library's refusal of odd paths, which are never used as paths here.
  const zip = await promisify<string, Options, ZipFile>(yauzl.open)(path, { autoClose: false, decodeStrings: false });
  try {
    const entries = await entriesOf(zip);
    const names = entries.map((entry) => String(entry.fileName as unknown));
    const entry = entries[names.indexOf(choose(names))]!;
    const content = await promisify<Entry, Readable>(zip.openReadStream.bind(zip))(entry);
    let checksum = 0;
    for await (const chunk of content as AsyncIterable<Buffer>) {
      if (crc32) checksum = crc32(chunk, checksum);
      yield chunk;
    }
    if (crc32 && checksum !== entry.crc32) throw new Error('wrong checksum');
  } finally {
    zip.close();
  }
}
