import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';

/** A short fingerprint of anything that JSON can hold. */
export function fingerprint(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 24);
}

export async function hashFile(path: string): Promise<{ hash: string; size: number }> {
  return hashStream(createReadStream(path, { highWaterMark: 2 ** 20 }));
}

export async function hashStream(chunks: AsyncIterable<Buffer> | Buffer[]): Promise<{ hash: string; size: number }> {
  const hash = createHash('sha256');
  let size = 0;
  for await (const chunk of chunks) {
    hash.update(chunk);
    size += chunk.length;
  }
  return { hash: hash.digest('hex'), size };
}

export function hashBytes(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex');
}
