import { fileList } from '../../sql/dialect.ts';
import type { Selection } from '../format.ts';
import { writeScratch } from '../scratch.ts';

/** A record's values by the numbers of their fields, or undefined for a malformed record. */
export type RecordValues = readonly (string | null | undefined)[] | undefined;

/** DuckDB's default. Its buffers grow with this, so it is raised only for a file that needs it. */
const OBJECT_BYTES = 2 ** 24;
const ESCAPED_LONE_SURROGATE = /(?<!\\)((?:\\\\)*)\\ud[89a-f][\da-f]{2}/g;

function lineOf(cells: RecordValues): string {
  if (!cells) return '{"_fits":false}\n';
  let line = '{"_fits":true';
  cells.forEach((cell, place) => {
    if (cell != null) line += `,"f${place}":${JSON.stringify(cell)}`;
  });
  // DuckDB refuses half of a surrogate pair, which a publisher leaves by cutting text short.
  return `${line.includes('\\ud') ? line.replace(ESCAPED_LONE_SURROGATE, '$1\ufffd') : line}}\n`;
}

/** Hands records that JavaScript parsed over to DuckDB, through a file. Gives the table's `select`. */
export async function spool(
  batches: AsyncIterable<Iterable<RecordValues>>,
  scratch: string,
): Promise<(request: Selection) => string> {
  let longest = 0;
  async function* texts(): AsyncIterable<string> {
    let text = '';
    for await (const batch of batches) {
      for (const cells of batch) {
        const line = lineOf(cells);
        longest = Math.max(longest, line.length);
        text += line;
        if (text.length < 2 ** 18) continue;
        yield text;
        text = '';
      }
    }
    yield text;
  }
  const path = await writeScratch(scratch, texts());
  return ({ places }) => {
    const columns = [...[...new Set(places)].map((place) => `f${place}: 'VARCHAR'`), "_fits: 'BOOLEAN'"];
    return `SELECT * FROM read_json(${fileList([path])}, format = 'newline_delimited', hive_partitioning = false,
      maximum_object_size = ${Math.max(OBJECT_BYTES, 3 * longest)}, columns = {${columns.join(', ')}})`;
  };
}

/** The items at these places of a stream, which is read no further than the last of them. */
export async function pick<T>(
  batches: AsyncIterable<readonly T[]>,
  indexes: readonly number[],
): Promise<[number, T][]> {
  const found: [number, T][] = [];
  if (!indexes.length) return found;
  let index = 0;
  for await (const batch of batches) {
    for (const item of batch) {
      while (indexes[found.length] === index) found.push([index, item]);
      index++;
    }
    if (found.length === indexes.length) break;
  }
  return found;
}
