// The web client searches rows too, so this file imports nothing of Node's.

/**
 * Tables show 30829.706 as `30,829.71`. For a word of a search that may have been copied from one: the `digits` to look
 * for in a number that is rounded to `decimals` places.
 */
export function shownNumber(word: string): { digits: string; decimals: number } | undefined {
  const [isNumber, fraction = ''] = /^-?[\d,]*(?:\.(\d{0,20}))?$/.exec(word) ?? [];
  if (!isNumber || !/\d/.test(word) || !/[,.]/.test(word)) return undefined;
  return { digits: word.replaceAll(',', ''), decimals: Math.max(2, fraction.length) };
}
