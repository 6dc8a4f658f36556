/** Works on at most `limit` items at once. After a failure it starts no more, and throws once the rest have ended. */
export async function inParallel<T>(
  items: Iterable<T> | AsyncIterable<T>,
  limit: number,
  work: (item: T) => Promise<unknown>,
): Promise<void> {
  const failures: unknown[] = [];
  let running = 0;
  let wake = () => {};
  const oneEnds = () => new Promise<void>((resolve) => (wake = resolve));
  try {
    for await (const item of items) {
      while (running >= limit) await oneEnds();
      if (failures.length) break;
      running++;
      void work(item)
        .catch((error: unknown) => failures.push(error))
        .then(() => {
          running--;
          wake();
        });
    }
  } finally {
    while (running) await oneEnds();
  }
  if (failures.length) throw failures[0];
}

export function* chunks<T>(items: readonly T[], size: number): Generator<T[]> {
  for (let at = 0; at < items.length; at += size) yield items.slice(at, at + size);
}

export function groupBy<T, Key = string>(items: Iterable<T>, keyOf: (item: T) => Key): Map<Key, T[]> {
  const groups = new Map<Key, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** The whole numbers from `start` up to but not including `end`. */
export function range(start: number, end: number): number[] {
  return Array.from({ length: end - start }, (_, at) => start + at);
}

/** How often each item occurs. */
export function tally<T>(items: Iterable<T>): Map<T, number> {
  const counts = new Map<T, number>();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return counts;
}

/** Returns the number that occurs most often. On a tie, it returns the greatest of them. */
export function commonest(numbers: Iterable<number>): number | undefined {
  return [...tally(numbers)].sort(([a, aCount], [b, bCount]) => bCount - aCount || b - a)[0]?.[0];
}

export function shareOf<T>(items: readonly T[], test: (item: T) => boolean): number {
  return items.length ? items.filter(test).length / items.length : 0;
}
