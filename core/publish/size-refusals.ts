import { resultRelation, type ResultVersion } from '../catalog/commits.ts';
import type { Context } from '../context.ts';
import { keyColumns, keyValues } from '../contracts/keys.ts';
import { quoteName } from '../sql/dialect.ts';
import { rowValues } from '../sql/duckdb.ts';
import { MillraceError, ServiceError } from '../util/errors.ts';
import { formatCount, shorten } from '../util/text.ts';

// A server's limits on keys and rows depend on its settings and its compression, so it is left to judge. Its refusal
// does not say which row it means.

const ABOUT_SIZE = /too (long|large|big)|exceed|maximum|length \d+ is >/i;

export function isSizeRefusal(error: unknown): error is ServiceError {
  return error instanceof ServiceError && !error.retryable && ABOUT_SIZE.test(error.message);
}

/** The refusal, with the rows that are the likeliest to have caused it. */
export async function withLargestRows(
  { files, duck }: Context,
  refusal: ServiceError,
  name: string,
  version: ResultVersion,
): Promise<MillraceError> {
  const rows = await files.select(resultRelation(version));
  const largest = async (columns: readonly string[]): Promise<string | undefined> => {
    const texts = columns.filter((column) => version.columns[column] === 'text').map(quoteName);
    if (!texts.length) return undefined;
    const [row] = await duck.rows(
      `SELECT ${rowValues(keyColumns(version))}, strlen(concat(${texts.join(', ')})) AS _bytes
        FROM (${rows}) ORDER BY _bytes DESC LIMIT 1`,
    );
    const key = row && keyValues(version, row).map((value) => (typeof value === 'string' ? shorten(value, 40) : value));
    return row && `${JSON.stringify(key)}, with ${formatCount(Number(row._bytes))} bytes of text`;
  };
  const [key, row] = [await largest(version.key), await largest(Object.keys(version.columns))];
  const found = [key && `the longest key is ${key}`, row && `the largest row is ${row}`].filter(Boolean);
  const advice = found.length
    ? `In ${name}, ${found.join(', and ')}. Shorten it, or leave it out of the result`
    : `Give ${name} fewer columns`;
  return new MillraceError(`${refusal.message.replace(/\.$/, '')}. ${advice}`, { cause: refusal });
}
