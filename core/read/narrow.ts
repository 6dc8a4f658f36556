import { isUtf8 } from 'node:buffer';
import type { Layout } from '../define/source.ts';
import { LIMITS } from '../limits.ts';

export type Fixed = NonNullable<Layout['fixed']>;

const [NUL, LINE_FEED, RETURN] = [0, 10, 13];
/** Used again for each text, since large buffers that come and go set off full garbage collections. */
let workspace = Buffer.alloc(0);

function usedPlaces({ places }: Fixed): number[] {
  return [...new Set(Object.values(places))].sort((a, b) => a - b);
}

/** The layout of what `narrow` gives. */
export function narrowLayout(fixed: Fixed): Fixed {
  const used = usedPlaces(fixed);
  const places = Object.entries(fixed.places).map(([name, place]) => [name, used.indexOf(place)] as const);
  return { delimiter: fixed.delimiter, width: used.length, places: Object.fromEntries(places) };
}

/**
 * Unquoted text with only the fields that are used. Where those are few, this pass costs less than it saves DuckDB.
 * Undefined unless the text is UTF-8 with plain line feeds, and every line has the right width.
 */
export function narrow(text: Buffer, fixed: Fixed): Buffer | undefined {
  const { width } = fixed;
  if (Buffer.byteLength(fixed.delimiter) !== 1 || text.at(-1) !== LINE_FEED) return undefined;
  if (text.includes(RETURN) || text.includes(NUL) || !isUtf8(text)) return undefined;
  const delimiter = fixed.delimiter.charCodeAt(0);
  const used = usedPlaces(fixed);
  const words = new DataView(text.buffer, text.byteOffset, text.length);
  if (workspace.length < text.length) workspace = Buffer.allocUnsafe(text.length);
  const kept = workspace;
  let length = 0;
  for (let at = 0; at < text.length;) {
    const end = text.indexOf(LINE_FEED, at);
    if (end === at || end - at > LIMITS.fieldCharacters) return undefined;
    let field = 0;
    // One turn more than there are used fields, which counts those that follow the last.
    for (let turn = 0; turn <= used.length; turn++) {
      const place = turn < used.length ? used[turn]! : width;
      for (; at + 4 <= end; at += 4) {
        const passed = field + countIn(words.getInt32(at, true), delimiter);
        if (passed >= place) break;
        field = passed;
      }
      while (field < place && at < end) if (text[at++] === delimiter) field++;
      if (field !== Math.min(place, width - 1)) return undefined;
      if (place === width) break;
      while (at < end && text[at] !== delimiter) kept[length++] = text[at++]!;
      kept[length++] = delimiter;
    }
    kept[length - 1] = LINE_FEED;
    at = end + 1;
  }
  return Buffer.from(kept.subarray(0, length));
}

/** How many of a word's four bytes are this one. */
function countIn(word: number, byte: number): number {
  const differs = word ^ Math.imul(byte, 0x01010101);
  const highBitOfZeros = ~(((differs & 0x7f7f7f7f) + 0x7f7f7f7f) | differs | 0x7f7f7f7f);
  return Math.imul(highBitOfZeros >>> 7, 0x01010101) >>> 24;
}
