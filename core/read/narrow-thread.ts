import { narrow, type Fixed } from './narrow.ts';
import { smallTableIn } from './zip.ts';

export interface NarrowTask {
  bytes: Uint8Array;
  fixed: Fixed;
}

/** An archive that holds more is unpacked on disk. */
const MAX_TABLE_BYTES = 16 * 2 ** 20;

/** What a thread of `narrowFile`'s pool runs. */
export default async function narrowTask({ bytes, fixed }: NarrowTask): Promise<Uint8Array | undefined> {
  const file = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  return narrow((await smallTableIn(file, MAX_TABLE_BYTES)) ?? file, fixed);
}
