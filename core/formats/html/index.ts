import type { Format } from '../format.ts';
import { xml } from '../xml/index.ts';
import { hasTableTags, looksLikeHtml, statedCharset } from './signature.ts';

/** Also what Excel and web applications serve as `.xls`. It must be tried before XML, which a bare table may be too. */
export const html: Format = {
  id: 'html',
  // XML may have a root such as `article` or `form`.
  matches: (sample) => looksLikeHtml(sample.text) && (hasTableTags(sample.text) || !xml.matches(sample)),
  statedEncoding: async (_, { bytes }) => statedCharset(bytes),
  open: async (file, options) => (await import('./open.ts')).openHtml(file, options),
};
