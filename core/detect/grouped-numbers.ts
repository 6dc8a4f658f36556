import type { Readings, Side } from '../schema/values/parsed.ts';

/** A number may be this many times the largest of the others, and still be one of them. */
const MAX_RATIO = 10;

/**
 * A workbook keeps a number with a footnote as text, such as `548.952(1)`. If the cells around it are whole numbers, of
 * which the `largest` is of its size, its separator groups thousands. Gives the convention under which it does.
 */
export function sideAmongWholeNumbers(readings: Readings, largest: number): Side | undefined {
  const [point = 0, comma = 0] = readings.map((parsed) => Math.abs(Number(parsed?.value ?? 0)));
  if (point === comma || Math.max(point, comma) > MAX_RATIO * largest) return undefined;
  return point > comma ? 0 : 1;
}
