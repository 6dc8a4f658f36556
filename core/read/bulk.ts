import pLimit from 'p-limit';
import { sourceColumns, type Layout } from '../define/source.ts';
import { LIMITS } from '../limits.ts';
import { fileList, quoteName, quoteText, SQL_TYPES } from '../sql/dialect.ts';
import { DuckDbError, scanParquet, type Session } from '../sql/duckdb.ts';
import { firstLines, type Header } from './header.ts';
import type { Hints } from './hints.ts';
import { GIVE_UP, numberIn, plainValue, type Spelling } from './plain-values.ts';
import { brokenRuleSql, enforcedKey, stagedSql, textValue } from './staging-sql.ts';
import { surveyFile, type Survey } from './survey.ts';

function plainRows(paths: readonly string[], header: Header, layout: Layout, spelling: Spelling): string {
  const width = header.widths[0]!;
  const fields = Array.from({ length: width + 1 }, (_, place) => `f${place}: 'VARCHAR'`);
  const quote = header.names.length ? `'"'` : "''";
  // DuckDB forgives a row its extra empty fields. So it is told of one column more and pads the rows, and with a null
  // marker that no field can have, the padding shows each row's width.
  const fits = `f${width - 1} IS NOT NULL AND f${width} IS NULL AS _fits`;
  const scan = `read_csv(${fileList(paths)}, auto_detect = false, header = false, skip = ${header.linesBefore},
    delim = ${quoteText(header.delimiter)}, quote = ${quote}, escape = ${quote}, strict_mode = true,
    null_padding = true, nullstr = chr(10), allow_quoted_nulls = false,
    compression = 'none', hive_partitioning = false, max_line_size = ${LIMITS.fieldCharacters}, buffer_size = ${4 * LIMITS.lineBytes},
    columns = {${fields.join(', ')}})`;
  const columns = sourceColumns(layout);
  const placed = columns.flatMap(([name, { type }]) =>
    name in header.places ? [{ type, field: `f${header.places[name]}` }] : [],
  );
  const numbers = placed
    .filter(({ type }) => type === 'integer' || type === 'number')
    .map(({ field }) => numberIn(field));
  const read = new Set([...placed.map(({ field }) => field), ...numbers, fits]);
  const values = columns.map(([name, column]) => {
    const place = header.places[name];
    const absent = `CAST(${column.required ? GIVE_UP : 'NULL'} AS ${SQL_TYPES[column.type]})`;
    const value = place === undefined ? absent : plainValue(`f${place}`, column, spelling);
    return `${column.type === 'text' ? textValue(layout, name, value) : value} AS ${quoteName(name)}`;
  });
  const blank = columns.some(([, { required }]) => required)
    ? 'false'
    : columns.map(([name]) => `coalesce(CAST(${quoteName(name)} AS STRING), '') = ''`).join(' AND ');
  return `SELECT * EXCLUDE (_fits) FROM (SELECT _fits, ${values.join(', ')} FROM (SELECT ${[...read].join(', ')} FROM ${scan}))
    WHERE CASE WHEN NOT _fits OR ${blank} OR ${brokenRuleSql(layout)} IS NOT NULL THEN ${GIVE_UP} ELSE true END`;
}

/** DuckDB skips records, not lines, and a quote can make the two differ. */
async function quotesAboveRows(path: string, { line, linesBefore }: Header): Promise<boolean> {
  if (line < linesBefore) return true;
  const lines = await firstLines({ path, name: path }, 'utf-8');
  return lines.slice(0, line - 1).some((title) => title.includes('"'));
}

/**
 * Stages files that share a header with DuckDB's own reader, which is ten times as quick, and gives their row count.
 * At the first thing that is not plain it gives up with undefined, and leaves the file to the careful reader.
 */
export async function readBulk(
  session: Session,
  paths: readonly string[],
  header: Header,
  layout: Layout,
  job: { output: string; partition: string; hints?: Hints; survey?: Survey },
): Promise<number | undefined> {
  const { output, partition, hints = {} } = job;
  const surveys = job.survey ? [job.survey] : await pLimit(8).map(paths, (path) => surveyFile(path));
  const utf8 = surveys.every((survey) => survey.utf8);
  // Only a caller that has seen the survey can tell the user of another encoding.
  if ((!utf8 && !job.survey) || (!layout.fixed && surveys.some(({ oddQuotes }) => oddQuotes))) return undefined;
  if (header.linesBefore > 1 && (await quotesAboveRows(paths[0]!, header))) return undefined;
  const rows = plainRows(paths, header, layout, { utf8, dateOrder: hints['date-order'] });
  const key = enforcedKey(layout);
  const repeatsKey = async (table: string): Promise<boolean> =>
    Boolean(key) &&
    (await session.rows(`SELECT 1 FROM ${table} GROUP BY ${key} HAVING count(*) > 1 LIMIT 1`)).length > 0;
  try {
    if (layout.clean && !layout.clean.rowForRow) {
      const count = await session.run(`CREATE OR REPLACE TEMP TABLE bulk AS ${rows}`);
      if (await repeatsKey('bulk')) return undefined;
      await session.toParquet(stagedSql(layout, 'FROM bulk'), output, { partition });
      return count;
    }
    const count = await session.toParquet(stagedSql(layout, rows), output, { partition });
    return (await repeatsKey(scanParquet([output]))) ? undefined : count;
  } catch (error) {
    if (error instanceof DuckDbError) return undefined;
    throw error;
  }
}
