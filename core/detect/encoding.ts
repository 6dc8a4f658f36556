import { isAscii, isUtf8 } from 'node:buffer';
import { readStart, type LocalFile } from '../formats/archives/unpack.ts';
import { blocksOf } from '../formats/blocks.ts';
import { lastCharacterAt, LEGACY, markedEncoding, MIXED } from '../formats/encoding.ts';
import type { Note } from '../util/notes.ts';
import { guessEncoding } from './guess-encoding.ts';

const BLOCK_BYTES = 2 ** 19;
const SAMPLE_BYTES = 2 ** 16;

/** What is said about a file's encoding: by a flag, the source, the file's own prolog, and the previous plan. */
export interface EncodingClaims {
  flag?: string;
  declared?: string;
  stated?: () => Promise<string | undefined>;
  inherited?: string;
}

export interface EncodingChoice {
  encoding: string;
  notes: Note[];
}

/** A text file's encoding. A byte-order mark wins over every claim, and a guess gets a note. */
export async function chooseEncoding(file: LocalFile, claims: EncodingClaims): Promise<EncodingChoice> {
  const { flag, inherited } = claims;
  const { start } = await readStart(file.path, SAMPLE_BYTES);
  // Text in UTF-16 or UTF-32 has a zero byte in each line end.
  const declared = /^utf-?(16|32)/i.test(claims.declared ?? '') && !start.includes(0) ? undefined : claims.declared;
  const chosen = (encoding: string): EncodingChoice => ({ encoding, notes: [] });
  const isLegacy = (name: string | undefined): name is string => name !== undefined && !/^utf-?(8|16|32)/i.test(name);
  const certain = markedEncoding(start) ?? flag;
  if (certain && certain !== 'utf-8') return chosen(certain);
  const isNamed = declared !== undefined && declared !== 'utf-8';
  const stated = certain || isNamed ? undefined : await claims.stated?.();

  const content = await contentOf(file.path);
  // Text in another encoding is hardly ever valid UTF-8 beyond ASCII, so such a file overrules every claim.
  if (content === 'utf-8' || (certain && content === 'ascii')) return chosen('utf-8');
  if (stated) return chosen(stated);
  if (!certain && isNamed) return chosen(declared);
  // ASCII fits any encoding, so the inherited one is kept for the versions to come.
  if (content === 'ascii') return chosen(!declared && isLegacy(inherited) ? inherited : 'utf-8');
  // Windows-1252 is only the default among Latin code pages, so another script may replace it.
  if (!certain && isLegacy(inherited) && inherited !== LEGACY) return chosen(inherited);
  // Even a file that is marked as UTF-8 may have stray bytes.
  const encoding = certain ? MIXED : await guessEncoding(file);
  const message = `${file.name} is not UTF-8, so it was read as ${encoding}; --encoding names another encoding`;
  return { encoding, notes: [{ code: 'encoding', message }] };
}

async function contentOf(path: string): Promise<'ascii' | 'utf-8' | 'other'> {
  const wholeCharacters = (read: Buffer): number => (read.length < BLOCK_BYTES ? read.length : lastCharacterAt(read));
  let content: 'ascii' | 'utf-8' = 'ascii';
  for await (const block of blocksOf(path, BLOCK_BYTES, wholeCharacters)) {
    if (isAscii(block)) continue;
    if (!isUtf8(block)) return 'other';
    content = 'utf-8';
  }
  return content;
}
