import { createHash } from 'node:crypto';
import { open, type FileHandle } from 'node:fs/promises';
import { InputError } from '../util/errors.ts';
import { LIMITS } from '../util/limits.ts';
import { redact } from '../util/network.ts';
import { formatBytes, formatCount } from '../util/text.ts';
import { CutShort, Unreachable } from './errors.ts';
import type { Incoming } from './transport.ts';

/** A file to download, with what its list says about it. */
export interface Wanted {
  location: string;
  partition?: string;
  size?: number;
  md5?: string;
  /** The origin of the list that named the file. */
  listedBy?: string;
}

export interface Saved {
  /** The SHA-256 of the content. */
  hash: string;
  size: number;
  /** The content, if it was small enough to be kept in memory instead of written to a file. */
  bytes?: Buffer;
}

async function lastLineNumber(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<number> {
  let line = 1;
  for await (const chunk of chunks) for (let at = chunk.indexOf(10); at >= 0; at = chunk.indexOf(10, at + 1)) line++;
  return line;
}

/**
 * Writes a body to `path`, unless it is under `inMemoryBelow` bytes. Throws if the body is cut short, is too large, or
 * differs from its listed size or MD5.
 */
export async function saveBody(
  { body, size: announced }: Incoming,
  wanted: Wanted,
  path: string,
  inMemoryBelow = 0,
): Promise<Saved> {
  const refuse = (reason: string): InputError => new InputError(redact(wanted.location), undefined, reason);
  const sha256 = createHash('sha256');
  const md5 = wanted.md5 ? createHash('md5') : undefined;
  const held: Uint8Array[] = [];
  let size = 0;
  let file: FileHandle | undefined = inMemoryBelow ? undefined : await open(path, 'w+');
  try {
    for await (const chunk of body ?? []) {
      size += chunk.length;
      if (Math.max(size, announced ?? 0) > LIMITS.fileBytes)
        throw refuse(`is larger than the limit of ${formatBytes(LIMITS.fileBytes)}`);
      if (!file && size >= inMemoryBelow) {
        file = await open(path, 'w+');
        await file.appendFile(Buffer.concat(held.splice(0)));
      }
      // The chunk is hashed while it is being written.
      const written = file?.appendFile(chunk);
      if (!file) held.push(chunk);
      sha256.update(chunk);
      md5?.update(chunk);
      await written;
    }
  } catch (error) {
    if (!(error instanceof CutShort)) throw error;
    const line = await lastLineNumber(file?.createReadStream({ start: 0, autoClose: false }) ?? held);
    const received = `${formatCount(size)}${announced ? ` of ${formatCount(announced)}` : ''} bytes`;
    throw new Unreachable(`${redact(wanted.location)}, line ${line}: the download was cut short after ${received}`, {
      retryable: true,
    });
  } finally {
    await file?.close();
  }
  if (wanted.size !== undefined && size !== wanted.size)
    throw refuse(`has ${formatCount(size)} bytes, but its list says ${formatCount(wanted.size)}`);
  const digest = md5?.digest('hex');
  if (digest && digest !== wanted.md5?.toLowerCase())
    throw refuse(`has the MD5 ${digest}, but its list says ${wanted.md5}`);
  return { hash: sha256.digest('hex'), size, ...(!file && { bytes: Buffer.concat(held) }) };
}
