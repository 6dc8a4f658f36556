// Some APIs repeat the request's secret key in their answers, in next links or in a copy of the query. The key must not
// be stored.

/** A secret shorter than this is not masked, since the same text could be part of the data. */
const SHORTEST_SECRET = 8;
/**
 * The names that hold credentials. This matches fewer names than `redact` does, since a parameter such as `series_key`
 * names data, and the answer may rightly hold its value.
 */
export const CREDENTIAL_NAME =
  /^(key|appid|authorization|cookie)$|(api|app|access|auth|subscription).?key|token|secret|password/i;
const MASK = '***';

/** Each way in which an answer may spell the secrets, including those in the query of `location`. */
export function spellingsOf(secrets: readonly string[], location: string): string[] {
  const inQuery = [...new URL(location).searchParams].filter(([name]) => CREDENTIAL_NAME.test(name));
  const spellings = [
    ...secrets.map((value) => ({ prefix: '', value })),
    // A parameter called just `key` may name data too, so its value is masked only where it follows `key=`.
    ...inQuery.map(([name, value]) => ({ prefix: /^key$/i.test(name) ? `${name}=` : '', value })),
  ]
    .filter(({ value }) => value.length >= SHORTEST_SECRET)
    .flatMap(({ prefix, value }) =>
      [value, encodeURIComponent(value), value.replaceAll('/', '\\/')].map((spelling) => prefix + spelling),
    );
  return [...new Set(spellings)];
}

export function echoWarning(shown: string): string {
  return `${shown}: the answer repeats a secret, which is stored as ${MASK}.`;
}

/** Yields the body with the spellings masked. A binary body passes unchanged, since masking would damage it. */
export async function* withoutEchoes(
  body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  spellings: readonly string[],
  onMasked: () => void,
): AsyncIterable<Uint8Array> {
  // The end of a chunk may be the start of a secret, so it is held back until the next chunk arrives.
  const overlap = Math.max(0, ...spellings.map(({ length }) => length - 1));
  let isText: boolean | undefined;
  let held = '';
  for await (const chunk of body) {
    isText ??= spellings.length > 0 && !chunk.includes(0);
    if (!isText) {
      yield chunk;
      continue;
    }
    const received = held + Buffer.from(chunk).toString('latin1');
    const masked = spellings.reduce((text, spelling) => text.replaceAll(spelling, MASK), received);
    if (masked !== received) onMasked();
    held = masked.slice(-overlap);
    yield Buffer.from(masked.slice(0, -overlap), 'latin1');
  }
  if (held) yield Buffer.from(held, 'latin1');
}
