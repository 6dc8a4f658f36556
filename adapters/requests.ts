/** Servers limit a request's bytes. At up to three bytes a character, this stays below Cassandra's 16 MiB and InfluxDB's 25 MB. */
const REQUEST_CHARACTERS = 4 * 2 ** 20;

/** Parts the items into requests of at most `count`, or fewer where they are large. */
export function* requestsOf<T>(items: readonly T[], count: number, charactersOf: (item: T) => number): Generator<T[]> {
  let request: T[] = [];
  let total = 0;
  for (const item of items) {
    const characters = charactersOf(item);
    if (request.length === count || (request.length && total + characters > REQUEST_CHARACTERS)) {
      yield request;
      [request, total] = [[], 0];
    }
    request.push(item);
    total += characters;
  }
  if (request.length) yield request;
}
