/** A time may lie this far ahead, since machines' clocks differ. */
const CLOCK_SKEW_MS = 5 * 60_000;

export function isFuture(time: string | number): boolean {
  return new Date(time).getTime() > Date.now() + CLOCK_SKEW_MS;
}
