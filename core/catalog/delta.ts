import { setImmediate } from 'node:timers/promises';
import { createDelta } from 'fossil-delta';

// A delta is a list of blocks in Fossil's delta format. Each block copies from a window of the base, which bounds the
// encoder's memory and the time for which it holds the thread.

const BLOCK_BYTES = 2 * 2 ** 20;
/** How far a block's window reaches beyond the same place in the base. */
const MARGIN_BYTES = 2 ** 20;
const DIGITS = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz~';
const DIGIT_VALUES = Int8Array.from({ length: 256 }, (_, code) => DIGITS.indexOf(String.fromCharCode(code)));
const [COPY, INSERT] = [64, 58];

export async function encodeDelta(base: Buffer, target: Buffer): Promise<Buffer> {
  const blocks: Uint8Array[] = [];
  const inBase = (offset: number): number => Math.round((offset / target.length) * base.length);
  for (let offset = 0; offset < target.length; offset += BLOCK_BYTES) {
    const start = Math.max(0, inBase(offset) - MARGIN_BYTES);
    const window = base.subarray(start, start + BLOCK_BYTES + 2 * MARGIN_BYTES);
    const head = Buffer.alloc(4);
    head.writeUInt32BE(start);
    blocks.push(head, createDelta<Uint8Array>(window, target.subarray(offset, offset + BLOCK_BYTES)));
    await setImmediate();
  }
  return Buffer.concat(blocks);
}

/**
 * Rebuilds a file from its base and a delta. The library's decoder is not used, since it copies byte by byte, which
 * takes 200 ms and 400 MB for a file of 10 MB.
 */
export function applyDelta(base: Buffer, delta: Buffer, size: number): Buffer {
  const target = Buffer.alloc(size);
  let [at, written] = [0, 0];
  /** Reads a number, and moves past the character that ends it. */
  const number = (): number => {
    let value = 0;
    for (let digit; (digit = DIGIT_VALUES[delta[at++] ?? 0] ?? -1) >= 0;) value = value * 64 + digit;
    return value;
  };
  while (at < delta.length) {
    const start = delta.readUInt32BE(at);
    at += 4;
    number();
    // The last number of a block is a checksum. The caller checks the whole file's hash instead.
    for (let count = number(); delta[at - 1] === COPY || delta[at - 1] === INSERT; count = number()) {
      if (delta[at - 1] === INSERT) written += delta.copy(target, written, at, (at += count));
      else {
        const from = start + number();
        written += base.copy(target, written, from, from + count);
      }
    }
  }
  return target;
}
