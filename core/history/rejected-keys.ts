import type { Part } from '../catalog/source-log.ts';
import { sameKeySql } from '../compare/revisions-sql.ts';
import type { Context } from '../context.ts';
import { sourceColumns, stagedColumns, type Source } from '../define/source.ts';
import { matchHeaders, wantedHeaders } from '../detect/header/match.ts';
import { splitRecord } from '../formats/csv/fields.ts';
import type { Comparison } from './comparison.ts';
import { valueParser } from '../schema/values/index.ts';
import { PART_SEPARATOR } from '../schema/values/times.ts';
import { quoteName, SQL_TYPES, textList } from '../sql/dialect.ts';
import { reread } from '../versions/readings.ts';
import { rejectsIn } from '../versions/rejects.ts';
import { stagedRelation } from '../versions/stage.ts';

// A rejected row is missing from a version's rows just as a removed one is. Only its key tells the two apart.

/** The fields of a source that may name a column outside its key, and `key` itself, whose repeats would be rejected. */
const LEFT_OUT = ['dateHeaders', 'rules', 'clean', 'key', 'date', 'totals', 'sliceBy', 'rolling'] as const;

export interface RejectedKeys {
  /** How many of the newer version's rejected rows stand for rows of the older one. */
  count: number;
  /** A SELECT of those among some rows of the older version (`SEMI`), or of the others (`ANTI`). */
  among(rows: string, join: 'SEMI' | 'ANTI'): string;
}

/** Finds the rows of the older version that the newer one lacks only because they were rejected, if there are any. */
export async function rejectedKeys(
  context: Context,
  source: Source,
  { after, key: wholeKey, columnsOf: [older, newer] }: Comparison,
): Promise<RejectedKeys | undefined> {
  // A record with a column for each period is rejected with all its periods.
  const key = wholeKey.filter((name) => name !== source.dateHeaders?.date && name !== source.dateHeaders?.period);
  const columns = sourceColumns(source).filter(([name]) => key.includes(name));
  if (!after.staged.rejected || after.version.gathered || !key.length || columns.length < key.length) return undefined;
  const keysOnly: Source = {
    ...source,
    ...Object.fromEntries(LEFT_OUT.map((field) => [field, undefined])),
    columns: Object.fromEntries(columns),
    maxRejectedShare: 1,
  };
  const types = stagedColumns(source);
  const typed = (textsOf: (name: string, at: number) => string): string =>
    key
      .map((name, at) => {
        const text = textsOf(name, at);
        const type = types[name] ?? 'text';
        return `${type === 'text' ? `coalesce(${text}, '')` : `TRY_CAST(${text} AS ${SQL_TYPES[type]})`} AS ${quoteName(name)}`;
      })
      .join(', ');
  const listed = (keys: readonly string[][]): string =>
    `SELECT ${typed((_, at) => `unnest(${textList(keys.map((texts) => texts[at] ?? ''))})`)}`;
  const asTexts = (name: string): string => `CAST(${quoteName(name)} AS STRING)`;

  let inFile: string;
  const delimiter = after.staged.plan?.format === 'csv' ? after.staged.plan.delimiter : undefined;
  if (delimiter && !columns.some(([, { split }]) => split)) {
    inFile = listed(await keysInLines(context, keysOnly, key, after, delimiter));
  } else {
    // Without the other columns, a bad value in one of them rejects nothing.
    const reading = await reread(context, keysOnly, after);
    if ('error' in reading) return undefined;
    inFile = `SELECT ${typed(asTexts)} FROM (${await context.files.select(stagedRelation(keysOnly, [reading]))})`;
  }
  const join = (rows: string, kind: string, others: string): string =>
    `SELECT * FROM (${rows}) o ${kind} JOIN (${others}) n ON ${sameKeySql(key)}`;
  const gone = await context.duck.rows<{ texts: string[] }>(
    `SELECT DISTINCT [${key.map(asTexts).join(', ')}] AS texts FROM (${join(join(inFile, 'SEMI', older(key)), 'ANTI', newer(key))})`,
  );
  if (!gone.length) return undefined;
  const keys = listed(gone.map(({ texts }) => texts));
  return { count: gone.length, among: (rows, kind) => join(rows, kind, keys) };
}

/** The keys in rejected lines, also in those with too few or too many fields, as each convention reads them. */
async function keysInLines(
  context: Context,
  keysOnly: Source,
  key: readonly string[],
  { staged }: Part,
  delimiter: string,
): Promise<string[][]> {
  const fields = staged.header.map((name) => [name]);
  const { places } = matchHeaders(wantedHeaders(keysOnly), fields);
  if (!key.every((name) => places.has(name))) return [];
  const parsers = new Map(sourceColumns(keysOnly).map(([name, column]) => [name, valueParser(column)]));
  return (await rejectsIn(context, staged.rejects)).flatMap(({ text }) => {
    const line = text ?? '';
    const cells = splitRecord(line, { delimiter, quoted: true }) ?? line.split(delimiter);
    const textOf = (name: string): string => (places.get(name) ?? []).map((at) => cells[at]).join(PART_SEPARATOR);
    const readings = key.map((name) => parsers.get(name)?.(textOf(name)));
    return [0, 1].map((side) => readings.map((each) => String(each?.[side]?.value ?? '')));
  });
}
