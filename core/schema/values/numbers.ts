import { either, halfWidth, mapReadings, type Parsed, type Readings, type Remarks } from './parsed.ts';

const WITH_POINT = /^(\d+|[1-9]\d{0,2}(,\d{2,3})*,\d{3})?(\.\d*)?(e[+-]?\d+)?$/i;
const WITH_COMMA = /^(\d+|[1-9]\d{0,2}(\.\d{3})+)?(,\d+)?(e[+-]?\d+)?$/i;
/** Symbols, a bracketed note, or Eurostat's letters. `k`, `m` and `bn` are multipliers, and so are never flags. */
const USUAL_FLAG = /(?:\s*[*#†‡¹²³]+|\s*\([a-jn-z]\)|\s*\[[\w ,]{1,12}\]|\s+(?!bn)[bcdefnprsuz]{1,3})$/i;
/** A footnote's number: `(1)`, `(1)(2)`, `1)` after a space, or `¹⁾`. After a space, two digits are likelier a share. */
const FOOTNOTE = /(?<=\d)(?:(?:\([1-9]\d?\))+|\s\(?[1-9]\)|\s?⁽?[¹²³⁴-⁹]⁾)$/;
const SIGN = /(?:US|[AC]|NZ|HK|R)?\p{Sc}|[%‰]/u;

/** The text without a flag that follows its number. */
function withoutFlag(text: string, declared: readonly string[]): { rest: string; flag?: string } {
  const usual = USUAL_FLAG.exec(text)?.[0];
  const footnote = text.startsWith('(') ? undefined : FOOTNOTE.exec(text)?.[0];
  // `5 B` may be five billion, and `10²` a hundred.
  const flag =
    declared.find((each) => text.endsWith(each)) ??
    footnote ??
    (/^\s+[A-Z]|^[¹²³]/.test(usual ?? '') ? undefined : usual);
  return flag && text.length > flag.length
    ? { rest: text.slice(0, -flag.length).trim(), flag: flag.trim() }
    : { rest: text };
}

/** Reads a number in any usual spelling: grouped, with a decimal comma, an exponent, a currency sign or a flag. */
export function parseNumber(text: string, flags: readonly string[] = []): Readings {
  const { rest, flag } = withoutFlag(halfWidth(text), flags);
  const sign = SIGN.exec(rest);
  const isInside = sign && /\d/.test(rest.slice(0, sign.index)) && /\d/.test(rest.slice(sign.index));
  const signed = (sign && !isInside ? rest.replace(sign[0], '').replace(/(?<!\d)\s+|\s+(?!\d)/g, '') : rest)
    .replace(/^'|^="(.*)"$/, '$1')
    .replace(/^\((.*)\)$|^(.*)-$/, '-$1$2')
    .replace(/^[−–]/, '-');
  const digits = signed.replace(/^[+-] ?/, '').replace(/(?<=\d)[\s'’](?=\d{3}(\D|$))/g, '');
  if (!/^[.,]?\d/.test(digits)) return [undefined, undefined];

  const remarks: Remarks | undefined = flag || sign ? { flag, sign: sign?.[0] } : undefined;
  const parsed = (plain: string): Parsed => {
    const value = Number(plain);
    if (!Number.isFinite(value)) return { cause: 'is too large for a number' };
    return { value: signed.startsWith('-') ? 0 - value : value, remarks };
  };
  const point = WITH_POINT.test(digits) ? parsed(digits.replaceAll(',', '')) : undefined;
  const comma = WITH_COMMA.test(digits) ? parsed(digits.replaceAll('.', '').replace(',', '.')) : undefined;
  return point && comma && point.value === comma.value ? either(point) : [point, comma];
}

/** Reads a whole number. A fraction rejects a reading, but is no evidence for the other convention. */
export function parseInteger(text: string, flags?: readonly string[]): Readings {
  return mapReadings(parseNumber(text, flags), (parsed) => {
    if (Number.isSafeInteger(parsed.value)) return parsed;
    if (!Number.isInteger(parsed.value)) return { cause: 'is not a whole number' };
    return { cause: "is too large: an integer goes up to 9,007,199,254,740,991. A code fits the type 'text'" };
  });
}

export function parseBoolean(text: string): Readings {
  if (/^(true|t|yes|y|1)$/i.test(text)) return either({ value: 1 });
  return /^(false|f|no|n|0)$/i.test(text) ? either({ value: 0 }) : [undefined, undefined];
}
