import type { SourceColumn } from '../define/source.ts';
import { quoteText } from '../sql/dialect.ts';

export const GIVE_UP = "error('not plain')";

/** How the file is to be read, as far as that changes what a spelling means. */
export interface Spelling {
  utf8: boolean;
  dateOrder?: string;
}

const ISO_DAY = String.raw`[1-9]\d{3}-\d\d-\d\d`;
const CLOCK = String.raw`([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?`;
/** Letters, marks, digits, punctuation and symbols: nothing that either reader might trim. */
const VISIBLE = String.raw`[\pL\pM\pN\pP\pS]`;

/** A field's number, which is worked out once, ahead of `plainValue`. */
export function numberIn(field: string): string {
  return `TRY_CAST(${field} AS DOUBLE) AS ${field}_number`;
}

/** The value of a field in a spelling that can mean only one thing. Any other spelling stops the query. */
export function plainValue(field: string, column: SourceColumn, spelling: Spelling): string {
  const { nulls = [], required } = column;
  const missing = `IN (${['', ...nulls].map(quoteText).join(', ')})`;
  const cases = plainCases(field, column, spelling).map(([when, value]) => `WHEN ${when} THEN ${value}`);
  const isMissing = (value: string): string => `WHEN ${value} ${missing} THEN ${required ? GIVE_UP : 'NULL'}`;
  const isMissingOnceTrimmed = isMissing(`trim(${field}, ' ')`);
  const inOrder = (...all: string[]): string => `CASE ${all.join(' ')} ELSE ${GIVE_UP} END`;
  // Each case costs only the rows that reach it, so the commonest goes first where no marker could pass for it.
  if (column.type !== 'text') {
    const at = nulls.some((marker) => /\d/.test(marker)) ? 0 : 1;
    return inOrder(...cases.slice(0, at), isMissing(field), ...cases.slice(at));
  }
  if (nulls.length) return inOrder(isMissingOnceTrimmed, ...cases);
  // Only the last case takes padded text, so the others need no trimming.
  return inOrder(isMissing(field), ...cases.slice(0, -1), isMissingOnceTrimmed, ...cases.slice(-1));
}

function plainCases(field: string, column: SourceColumn, spelling: Spelling): [when: string, value: string][] {
  const is = (pattern: string): string => `regexp_full_match(${field}, '${pattern}')`;
  const number = `${field}_number`;
  // DuckDB takes `1_000` and `+-1` for numbers.
  const digitsOnly = `NOT contains(${field}, '_') AND NOT contains(${field}, '+-')`;
  switch (column.type) {
    case 'integer':
      return [
        [`${number} = trunc(${number}) AND abs(${number}) < 1e15 AND ${digitsOnly}`, `CAST(${number} AS BIGINT)`],
      ];
    case 'number':
      return [[`isfinite(${number}) AND ${digitsOnly}`, `CASE WHEN ${number} = 0 THEN 0 ELSE ${number} END`]];
    case 'text': {
      const padded = spelling.utf8 ? ` *${VISIBLE}([^\\r\\x00]*${VISIBLE})? *` : ' *[!-~][ -~]*';
      return [
        // Codes of countries and airports, which need no costly regular expression.
        [`${field} GLOB '[A-Z][A-Z][A-Z]'`, field],
        [is('[!#-~]([ !#-~]*[!#-~])?'), field],
        [is(padded), `trim(${field}, ' ')`],
      ];
    }
    case 'timestamp':
      return [[is(String.raw`${ISO_DAY}[ T]([01]\d|2[0-3]):[0-5]\d:[0-5]\d`), `CAST(${field} AS TIMESTAMP)`]];
    case 'date': {
      const digits = `CAST(${field} AS INTEGER)`;
      const cases: [string, string][] = [
        // First, since its length rules it out at almost no cost.
        [
          `strlen(${field}) = 8 AND ${field} GLOB '[1-9]${'[0-9]'.repeat(7)}'`,
          `make_date(${digits} // 10000, ${digits} // 100 % 100, ${digits} % 100)`,
        ],
        [is(`${ISO_DAY}([ T]${CLOCK})?`), `CAST(left(${field}, 10) AS DATE)`],
      ];
      const order = spelling.dateOrder || column.dateOrder;
      if (!order) return cases;
      const format = order === 'mdy' ? '%m/%d/%Y' : '%d/%m/%Y';
      const slashed = String.raw`\d\d?/\d\d?/[1-9]\d{3}( ${CLOCK}( [AP]M)?)?`;
      return [...cases, [is(slashed), `CAST(strptime(split_part(${field}, ' ', 1), '${format}') AS DATE)`]];
    }
  }
}
