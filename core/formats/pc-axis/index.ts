import { InputError } from '../../util/errors.ts';
import type { LocalFile } from '../archives/unpack.ts';
import { LEGACY } from '../encoding.ts';
import type { Format, Sample } from '../format.ts';

const FIRST_ENTRY = /^\s*[A-Z][A-Z\d_-]*(\[[\w-]+\])?\s*(\([^=]*\))?\s*=\s*("|\w+\s*;)/;
const OWN_KEYWORD = /(^|;)\s*(AXIS-VERSION|MATRIX|STUB|HEADING|SUBJECT-CODE|CODEPAGE)\s*=\s*"/;

export const pcAxis: Format = {
  id: 'pc-axis',
  matches: ({ text }) => FIRST_ENTRY.test(text) && OWN_KEYWORD.test(text),
  statedEncoding,
  open: async (file, options) => (await import('./open.ts')).openPcAxis(file, options),
};

async function statedEncoding(file: LocalFile, { bytes }: Sample): Promise<string | undefined> {
  const text = bytes.toString('latin1');
  const stated = /(?:^|;)\s*CODEPAGE\s*=\s*"\s*([^"]+?)\s*"/.exec(text)?.[1]?.toLowerCase();
  if (!stated) return /(^|;)\s*CHARSET\s*=\s*"ANSI"/i.test(text) || !looksLikeDos(bytes) ? undefined : 'cp850';
  // A keyword that could be read here is not in UTF-16, and one that names UTF-8 is often untrue.
  if (/^(utf-?(8|16|32)|unicode|(us-)?ascii)/.test(stated)) return undefined;
  if (!(await import('iconv-lite')).default.encodingExists(stated))
    throw new InputError(
      file.name,
      undefined,
      `has the unknown CODEPAGE "${String(stated)}"; --encoding names another`,
      {
        setting: 'encoding',
      },
    );
  return stated === 'iso-8859-1' ? LEGACY : stated;
}

/** A file with no CHARSET should be DOS text, but many are not. DOS has its letters where Windows has its signs. */
function looksLikeDos(bytes: Buffer): boolean {
  const count = (low: number, high: number): number => bytes.filter((byte) => byte >= low && byte <= high).length;
  return count(0x80, 0xa5) > 2 * count(0xc0, 0xff);
}
