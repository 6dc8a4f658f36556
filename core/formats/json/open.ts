import { InputError } from '../../util/errors.ts';
import type { LocalFile } from '../archives/unpack.ts';
import type { OpenOptions, RawTable } from '../format.ts';
import { readDocument } from './document.ts';
import { openFast } from './fast.ts';
import { asUtf8 } from './input.ts';
import { isJsonLines, readLines } from './lines.ts';
import { ShapeError } from './route.ts';
import { openTolerant } from './tolerant.ts';

/** From this size on, DuckDB parses a plain list of records. */
export const FAST_BYTES: number = 8 * 2 ** 20;

export async function openJson(file: LocalFile, options: OpenOptions): Promise<RawTable> {
  const input = await asUtf8(file, options);
  const lines = (await isJsonLines(input)) ? await readLines(input) : undefined;
  const tolerant = async (): Promise<RawTable> =>
    openTolerant(input, lines ?? (await readDocument(input)), options).catch((error: unknown) => {
      throw error instanceof ShapeError ? new InputError(file.name, undefined, error.message) : error;
    });
  const fast = input.end >= FAST_BYTES ? await openFast(input, lines, options, tolerant) : undefined;
  return fast ?? tolerant();
}
