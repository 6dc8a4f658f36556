import { readStart, type LocalFile } from '../archives/unpack.ts';
import { markedEncoding, textOf } from '../encoding.ts';
import type { OpenOptions } from '../format.ts';
import { writeScratch } from '../scratch.ts';

/** A file in UTF-8, and the bytes of it that hold JSON. */
export interface Input extends LocalFile {
  start: number;
  end: number;
  signal?: AbortSignal;
}

export const BLOCK_BYTES = 2 ** 20;

/** At most `length` bytes from `start` on, up to the end of a character. */
export async function readBytes({ path, end, signal }: Input, start: number, length: number): Promise<Buffer> {
  signal?.throwIfAborted();
  const { start: bytes } = await readStart(path, Math.min(length + 1, end - start), start);
  let whole = Math.min(length, bytes.length);
  while (whole < bytes.length && whole > length - 3 && (bytes.readUInt8(whole) & 0xc0) === 0x80) whole--;
  return bytes.subarray(0, whole);
}

export async function* blocksOf(input: Input, length: () => number = () => BLOCK_BYTES): AsyncIterable<Buffer> {
  for (let at = input.start; at < input.end;) {
    const bytes = await readBytes(input, at, length());
    if (!bytes.length) return;
    at += bytes.length;
    yield bytes;
  }
}

export async function readTail(input: Input, length: number): Promise<Buffer> {
  return readBytes(input, Math.max(input.start, input.end - length), length);
}

/** The line and the column of a byte, both from 1. */
export async function positionOf(input: Input, offset: number): Promise<{ line: number; column: number }> {
  let [line, column] = [1, 1];
  for await (const bytes of blocksOf({ ...input, end: offset })) {
    for (let at = bytes.indexOf(10); at >= 0; at = bytes.indexOf(10, at + 1)) [line, column] = [line + 1, 1];
    column += bytes.toString('utf8', bytes.lastIndexOf(10) + 1).length;
  }
  return { line, column };
}

/** The file itself if it is UTF-8, and otherwise a copy that is. */
export async function asUtf8(file: LocalFile, { encoding, scratch, signal }: OpenOptions): Promise<Input> {
  const path = encoding === 'utf-8' ? file.path : await writeScratch(scratch, textOf(file.path, encoding), signal);
  const { start, size } = await readStart(path, 4);
  return { ...file, path, start: markedEncoding(start) === 'utf-8' ? 3 : 0, end: size, signal };
}
