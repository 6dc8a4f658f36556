import { isAscii } from 'node:buffer';
import type { LocalFile } from '../formats/archives/unpack.ts';
import { blocksOf } from '../formats/blocks.ts';
import { CHARACTER_OR_BYTE, LEGACY, MIXED } from '../formats/encoding.ts';
import { InputError } from '../util/errors.ts';
import { shareOf } from '../util/lists.ts';
import { shorten } from '../util/text.ts';

const BLOCK_BYTES = 2 ** 20;
/** From a byte beyond ASCII to the word's end. The second byte of a Chinese or Japanese character may be 0x40 or more. */
const WORD = /[\x80-\xff][\x40-\xff]*/g;
/** Windows-1252's quotes, dashes, dots and currency signs. */
const COMMON_SIGNS = /^[\x80\x85\x91-\x97\xa0\xa3\xab\xb7\xbb]+$/;
/** What is left of a UTF-8 character that was cut off. */
const MAX_CUT_BYTES = 2;
const ENOUGH_WORDS = 5000;
const NON_LATIN = /^(shift_jis|euc-|gb18030|big5|koi8|windows-(125[1356]|874)|iso-8859-[5-8]$)/;

/** What words have when they are read in the wrong encoding, and seldom otherwise. */
const GARBLED = [
  /\p{Ll}\p{Lu}|\p{Lu}{2}\p{Ll}/u,
  // Hebrew's and Greek's final letters.
  /[ךםןףץς]\p{L}/u,
  /\p{sc=Hangul}\p{sc=Han}|\p{sc=Han}\p{sc=Hangul}/u,
  // Signs, accented Latin letters and half-width kana.
  /[\p{S}\p{C}\p{No}\xc0-\xff\uff61-\uff9f]/u,
];
const MAX_GARBLED_SHARE = 0.15;
// With less text, or less of a lead over the next reading, chardet often names the wrong script.
const MIN_FOREIGN_BYTES = 30;
const MIN_LEAD = 1.5;
/** Japanese and Korean prose has many signs and also reads well as Chinese, but chardet knows it for certain. */
const CERTAIN = { confidence: 85, bytes: 200, lead: 1.1 };

/** The encoding of a file that is not UTF-8 and has no mark. A doubtful guess refuses the file. */
export async function guessEncoding(file: LocalFile): Promise<string> {
  let words: string[] = [];
  for await (const block of blocksOf(file.path, BLOCK_BYTES, wholeWords)) {
    if (isAscii(block)) continue;
    const found = block.toString('latin1').match(WORD) ?? [];
    if (!words.length && isMostlyUtf8(found)) return MIXED;
    words = words.concat(found);
    if (words.length >= ENOUGH_WORDS) break;
  }
  const foreign = words.filter(isForeign);
  // Latin code pages are too alike to be told apart.
  if (!foreign[0] || 2 * highBytes(foreign.join('')).length < highBytes(words.join('')).length) return LEGACY;
  const encoding = await otherScript([...new Set(words)].slice(0, ENOUGH_WORDS));
  if (!encoding) throw await doubt(file, foreign[0]);
  return encoding;
}

function wholeWords(read: Buffer): number {
  return read.length < BLOCK_BYTES ? read.length : read.findLastIndex((byte) => byte < 0x40) + 1 || read.length;
}

/** Other encodings spell a UTF-8 character only by chance, and then among several bytes that spell none. */
function isMostlyUtf8(words: readonly string[]): boolean {
  let [characters, strays] = [0, 0];
  for (const word of words) {
    const found = word.match(CHARACTER_OR_BYTE) ?? [];
    const bytes = found.filter(({ length }) => length === 1).length;
    strays += bytes;
    if (bytes <= MAX_CUT_BYTES) characters += found.length - bytes;
  }
  return characters >= strays;
}

const highBytes = (text: string): string => text.replace(/[^\x80-\xff]/g, '');

/** An accented letter stands among plain ones, while the bytes of other scripts come in runs. */
function isForeign(word: string): boolean {
  const { length } = highBytes(word);
  if (length < 3 || 2 * length < word.length || COMMON_SIGNS.test(word)) return false;
  return !/[a-z]/i.test(word) || (length > 3 && /[\x80-\xbf]|[\xc0-\xff]{4}/.test(word));
}

/** The encoding of words that are not in Latin letters, if they leave little doubt. */
async function otherScript(words: readonly string[]): Promise<string | undefined> {
  const sample = Buffer.from(` ${words.join(' ')} `, 'latin1');
  if (highBytes(words.join('')).length < MIN_FOREIGN_BYTES) return undefined;
  const [{ analyse }, { default: iconv }] = await Promise.all([import('chardet'), import('iconv-lite')]);
  const readings = analyse(sample).flatMap(({ name, confidence }) => {
    const encoding = likeliestVariant(name.toLowerCase(), sample);
    if (!NON_LATIN.test(encoding) || !iconv.encodingExists(encoding)) return [];
    const text = iconv.decode(sample, encoding);
    const isCertain = confidence >= CERTAIN.confidence && sample.length >= CERTAIN.bytes;
    return !text.includes('\ufffd') && (isCertain || !isGarbled(text))
      ? [{ encoding, confidence, text, isCertain }]
      : [];
  });
  const [best] = readings;
  const next = readings.find(({ text }) => text !== best?.text);
  const lead = best?.isCertain ? CERTAIN.lead : MIN_LEAD;
  return best && best.confidence >= lead * (next?.confidence ?? 0) ? best.encoding : undefined;
}

function isGarbled(text: string): boolean {
  const words = text.trim().split(' ');
  return shareOf(words, (word) => GARBLED.some((pattern) => pattern.test(word))) > MAX_GARBLED_SHARE;
}

/** chardet names the ISO code page unless a control byte rules it out, though a few letters and signs differ. */
function likeliestVariant(encoding: string, sample: Buffer): string {
  if (encoding === 'iso-8859-8') return 'windows-1255';
  // Ά is 0xB6 in the one, and 0xA2 in the other.
  return encoding === 'iso-8859-7' && !sample.includes(0xb6) ? 'windows-1253' : encoding;
}

async function doubt(file: LocalFile, word: string): Promise<InputError> {
  let line = 1;
  for await (const block of blocksOf(file.path, BLOCK_BYTES, wholeWords)) {
    const [before = '', ...found] = block.toString('latin1').split(word, 2);
    line += before.match(/\n/g)?.length ?? 0;
    if (found.length) break;
  }
  const { default: iconv } = await import('iconv-lite');
  const shown = shorten(iconv.decode(Buffer.from(word, 'latin1'), LEGACY), 20);
  return new InputError(
    file.name,
    line,
    `"${shown}" is not UTF-8, and the file's text does not show which encoding it is in. Name it with --encoding or the source's \`encoding\`, such as windows-1251, gbk or shift_jis`,
    { code: 'doubtful-encoding', setting: 'encoding' },
  );
}
