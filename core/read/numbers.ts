import { BadValue, halfWidth, type Form } from './forms.ts';

export type DecimalMark = 'point' | 'comma';

const PLAIN_INTEGER = /^-?\d{1,15}$/;
const SPELLINGS: Record<DecimalMark, RegExp> = {
  point: /^(\d+|[1-9]\d{0,2}(,\d{2,3})*,\d{3})?(\.\d*)?(e[+-]?\d+)?$/i,
  comma: /^(\d+|[1-9]\d{0,2}(\.\d{3})+)?(,\d+)?(e[+-]?\d+)?$/i,
};

function valueAs(mark: DecimalMark, digits: string): number {
  if (!SPELLINGS[mark].test(digits) || !/^[.,]?\d/.test(digits)) return NaN;
  return Number(mark === 'point' ? digits.replaceAll(',', '') : digits.replaceAll('.', '').replace(',', '.'));
}

/** Reads a number in any usual spelling: grouped, with a decimal comma, with an exponent, or with an odd sign. */
export function readNumber(text: string, whole: boolean, form: Form<DecimalMark>, line: number): number {
  if (PLAIN_INTEGER.test(text)) return Number(text);

  const signed = halfWidth(text)
    .replace(/^'|^="(.*)"$/, '$1')
    .replace(/^\((.*)\)$|^(.*)-$/, '-$1$2')
    .replace(/^[−–]/, '-');
  const digits = signed.replace(/^[+-]/, '').replace(/(?<=\d)[\s'’](?=\d{3}(\D|$))/g, '');
  const fits = (value: number): boolean => (whole ? Number.isSafeInteger(value) : Number.isFinite(value));
  const values = { point: valueAs('point', digits), comma: valueAs('comma', digits) };
  const marks = (['point', 'comma'] as const).filter((mark) => fits(values[mark]));

  let mark = marks[0];
  if (marks.length === 2 && values.point !== values.comma) mark = form.choose(text, line, 'point');
  else if (marks.length === 1 && !form.notice(marks[0]!)) mark = undefined;
  if (!mark) throw new BadValue(text, whole ? 'a whole number' : 'a number');
  return signed.startsWith('-') ? 0 - values[mark] : values[mark];
}
