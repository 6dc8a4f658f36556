import { InputError } from '../../util/errors.ts';
import type { LocalFile } from '../archives/unpack.ts';
import type { Format, Sample } from '../format.ts';

/** Declarations, comments and a document type, and then the first element's name. */
const PROLOG = /\s+|<\?[^]*?\?>|<!--[^]*?-->|<!DOCTYPE[^[>]*(\[[^]*?\]\s*)?>/iy;
const ELEMENT = /<(?:[\p{L}_][\p{L}\p{N}_.-]*:)?([\p{L}_][\p{L}\p{N}_.-]*)[\s/>]/uy;
/** Web pages, and what servers answer in place of data. */
const NOT_DATA =
  /^(html|head|body|h[1-6]|p|br|div|pre|title|meta|script|center|svg|errors?|errorresponse|(service)?exceptionreport)$/i;

export const xml: Format = {
  id: 'xml',
  statedEncoding,
  matches({ text }) {
    let at = 0;
    for (PROLOG.lastIndex = 0; PROLOG.test(text);) at = PROLOG.lastIndex;
    if (/<!DOCTYPE\s+html/i.test(text.slice(0, at))) return false;
    ELEMENT.lastIndex = at;
    const root = ELEMENT.exec(text)?.[1];
    const isDeclared = /^\s*<\?xml\s/.test(text);
    // A header such as `<TICKER>,<DATE>` is not XML.
    return root === undefined ? isDeclared : !NOT_DATA.test(root) && !/^<[^<>]*>[,;\t|] *<[^<>]*>[,;\t|\n]/.test(text);
  },
  open: async (file, options) => (await import('./open.ts')).openXml(file, options),
};

async function statedEncoding(file: LocalFile, { bytes }: Sample): Promise<string | undefined> {
  const stated = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)/
    .exec(bytes.toString('latin1', 0, 1024))?.[1]
    ?.toLowerCase();
  // A prolog that could be read here is not in UTF-16, and one that names UTF-8 or ASCII is often untrue.
  if (!stated || /^(utf-?(8|16|32)|(us-)?ascii|unicode)/.test(stated)) return undefined;
  if (!(await import('iconv-lite')).default.encodingExists(stated))
    throw new InputError(file.name, 1, `declares the unknown encoding "${String(stated)}"; --encoding names another`, {
      setting: 'encoding',
    });
  // As in browsers, Latin-1 means Windows-1252.
  return stated === 'iso-8859-1' ? 'windows-1252' : stated;
}
