import { InputError } from '../../util/errors.ts';
import { LIMITS } from '../../util/limits.ts';
import { formatCount } from '../../util/text.ts';
import type { LocalFile } from '../archives/unpack.ts';
import { END_OF_FILE, textOf } from '../encoding.ts';

/** A `string` was in quotes, a `sign` is one of `=;,()[]`, and a `word` is anything else. */
export interface Token {
  kind: 'string' | 'sign' | 'word';
  text: string;
  line: number;
}

const TOKEN = new RegExp(String.raw`\n|"[^"]*"?|[=;,()[\]]|[^\s"=;,()[\]${END_OF_FILE}\0]+`, 'g');
const SIGNS = '=;,()[]';

export function cutShort(file: LocalFile, line: number, reason: string): InputError {
  return new InputError(file.name, line, `the PC-Axis file is cut short: ${reason}`, { code: 'cut-short' });
}

/** The file's tokens, a chunk at a time. */
export async function* tokensOf(file: LocalFile, encoding: string): AsyncGenerator<Token[]> {
  let [rest, line] = ['', 1];
  for await (const chunk of textOf(file.path, encoding)) {
    const text = rest + chunk;
    const tokens: Token[] = [];
    rest = '';
    for (const { 0: found, index } of text.matchAll(TOKEN)) {
      const isQuoted = found.startsWith('"');
      const isWhole = isQuoted ? found.length > 1 && found.endsWith('"') : index + found.length < text.length;
      if (found === '\n') line++;
      else if (found.length === 1 && SIGNS.includes(found)) tokens.push({ kind: 'sign', text: found, line });
      else if (!isWhole) rest = found;
      else if (!isQuoted) tokens.push({ kind: 'word', text: found, line });
      else {
        const lines = found.slice(1, -1).split('\n');
        tokens.push({ kind: 'string', text: lines.join(' '), line });
        line += lines.length - 1;
      }
    }
    if (rest.length > LIMITS.fieldCharacters) {
      const reason = `a text is longer than the limit of ${formatCount(LIMITS.fieldCharacters)} characters, or lacks its closing quote`;
      throw new InputError(file.name, line, reason);
    }
    yield tokens;
  }
  // Without a sign or a line end after it, the last number may have lost digits.
  if (rest)
    throw cutShort(file, line, rest.startsWith('"') ? 'it ends inside quotes' : `it ends in "${rest.slice(0, 40)}"`);
}
