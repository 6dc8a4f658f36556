import { InputError } from '../../util/errors.ts';
import { formatCount } from '../../util/text.ts';
import type { LocalFile } from '../archives/unpack.ts';
import { cutShort, type Token } from './tokens.ts';

// A file starts with entries such as `VALUES[en]("region")="North","South";`, and its last entry is `DATA`.

/** The entries that the rows need. The others, such as notes, are passed over. */
const NEEDED = new Set(['LANGUAGE', 'LANGUAGES', 'STUB', 'HEADING', 'VALUES', 'CODES', 'TIMEVAL', 'KEYS']);
/** They are held in memory. */
const MAX_TOKENS = 4_000_000;

export interface Entry {
  keyword: string;
  language?: string;
  variable?: string;
  /** What follows the `=`. */
  value: Token[];
  line: number;
}

const isSign = (token: Token | undefined, sign: string): boolean => token?.kind === 'sign' && token.text === sign;

/** Reads up to `DATA=`, and leaves the later batches unread. `data` is the rest of the batch that has it. */
export async function readEntries(
  file: LocalFile,
  batches: AsyncIterator<Token[]>,
): Promise<{ entries: Entry[]; data: Token[] }> {
  const entries: Entry[] = [];
  let [tokens, held, line] = [[] as Token[], 0, 1];
  for (let batch = await batches.next(); !batch.done; batch = await batches.next()) {
    for (const [at, token] of batch.value.entries()) {
      line = token.line;
      // The entry before may lack its semicolon.
      const last = tokens.at(-1);
      const isData = isSign(token, '=') && last?.kind === 'word' && last.text === 'DATA';
      if (!isData && !isSign(token, ';')) {
        if (tokens.push(token) + held > MAX_TOKENS)
          throw new InputError(
            file.name,
            line,
            `the keywords have more parts than the limit of ${formatCount(MAX_TOKENS)}`,
          );
        continue;
      }
      const entry = entryOf(file, isData ? tokens.slice(0, -1) : tokens);
      if (entry) entries.push(entry);
      if (isData) return { entries, data: batch.value.slice(at + 1) };
      held += entry?.value.length ?? 0;
      tokens = [];
    }
  }
  throw cutShort(file, line, 'it has no DATA');
}

function entryOf(file: LocalFile, tokens: readonly Token[]): Entry | undefined {
  const [first] = tokens;
  if (first?.kind !== 'word' || !NEEDED.has(first.text)) return undefined;
  const equals = tokens.findIndex((token) => isSign(token, '='));
  const [key, value] = [tokens.slice(1, equals), tokens.slice(equals + 1)];
  if (equals < 0 || value.some((token) => isSign(token, '=')))
    throw new InputError(
      file.name,
      first.line,
      `${first.text} is not written as ${first.text}=…; with a semicolon at its end`,
    );
  return {
    keyword: first.text,
    language: isSign(key[0], '[') ? key[1]?.text : undefined,
    variable: stringsIn(key)[0],
    value,
    line: first.line,
  };
}

/** The strings of a list. Strings with no comma between them are the parts of a long one. */
export function stringsIn(tokens: readonly Token[]): string[] {
  const strings: string[] = [];
  for (const [at, { kind, text }] of tokens.entries()) {
    if (kind === 'string') strings.push(tokens[at - 1]?.kind === 'string' ? `${strings.pop()}${text}` : text);
  }
  return strings.map((text) => text.trim());
}
