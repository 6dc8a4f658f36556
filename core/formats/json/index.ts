import type { Format } from '../format.ts';

/** An object, or lists that start with a value or with more lists. A header such as `[Date],[Value]` or a note `[1] …` is neither. */
const START =
  /^\s*(\{\s*["'}\n]|(\[\s*)+(\{|\]|"|(-?\d[\d.eE+-]*|null|true|false)\s*(,|\]\s*([,\]]|$)))|\[\s*\n|(\[\s*){4})/;

/** The parser skips comments, and refuses a Markdown fence by name. */
const PREFACE = /^(\s*(\/\/.*\n|\/\*[^]*?\*\/|```\w*\n))*/;

export const json: Format = {
  id: 'json',
  statedEncoding: async () => undefined,
  matches: ({ text }) => START.test(text.replace(PREFACE, '')),
  open: async (file, options) => (await import('./open.ts')).openJson(file, options),
};
