import { NESTED_LIMITS } from '../nested/limits.ts';
import { blocksOf, type Input } from './input.ts';

const [LINE_FEED, QUOTE, BACKSLASH, OPEN, CLOSE] = [10, 34, 92, 123, 125];
/** This bit turns a square bracket into a curly one. */
const CURLY = 0x20;

/** Whether the JSON is nested past the limit. Counting brackets is many times as fast as parsing. */
export async function isTooDeep(input: Input, isLines: boolean): Promise<boolean> {
  let [depth, inString, escaped] = [0, false, false];
  for await (const bytes of blocksOf(input)) {
    for (let at = 0; at < bytes.length; at++) {
      const byte = bytes[at]!;
      if (byte === LINE_FEED && isLines) [depth, inString, escaped] = [0, false, false];
      else if (escaped) escaped = false;
      else if (byte === QUOTE) inString = !inString;
      else if (inString) escaped = byte === BACKSLASH;
      else if ((byte | CURLY) === CLOSE) depth--;
      else if ((byte | CURLY) === OPEN && ++depth > NESTED_LIMITS.depth) return true;
    }
  }
  return false;
}
