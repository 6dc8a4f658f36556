import assert from 'node:assert';
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import type { ResultFile } from '../catalog/commits.ts';
import type { Context, Task } from '../context.ts';
import type { DataFile, Query, Relation } from '../contracts/engine.ts';
import type { OptionValues } from '../define/option.ts';
import type { Result } from '../define/result.ts';
import { quoteName } from '../sql/dialect.ts';
import { rowValues, selectRows } from '../sql/duckdb.ts';
import { tableName, type Columns, type Row } from '../table.ts';
import { MillraceError } from '../util/errors.ts';
import { formatCount } from '../util/text.ts';

/** A result is one query, for which DuckDB reserves memory by the column and plans ever more slowly. */
const MAX_RESULT_COLUMNS = 4000;

/** Turns options into SQL parameters, with the names that the SQL uses. */
function parametersOf(options: OptionValues): Row {
  return Object.fromEntries(Object.entries(options).map(([name, value]) => [tableName(name), value]));
}

/** Runs a result's SQL, and its TypeScript if it has any, into one new file that holds the slices with these recipes. */
export async function computeFile(
  context: Context,
  result: Result,
  job: {
    tables: Record<string, Relation>;
    options: OptionValues;
    recipes: ReadonlyMap<string, string>;
    folder: string;
  },
  task: Task,
): Promise<ResultFile> {
  assert(result.sql !== undefined, 'only a result with SQL is computed');
  const width = Object.keys(result.columns).length;
  if (width > MAX_RESULT_COLUMNS) {
    throw new MillraceError(
      `${result.name} has ${formatCount(width)} columns. The limit for a result is ${formatCount(MAX_RESULT_COLUMNS)}, and a store's may be lower. Select fewer, or give the result a row for each value.`,
    );
  }
  const query: Query = {
    sql: result.sql,
    parameters: parametersOf(job.options),
    tables: job.tables,
    columns: result.columns,
  };
  const prefix = `${job.folder}/${randomUUID()}`;
  let file: DataFile;
  try {
    if (result.refine) {
      const rows = await queryRows(context, { ...query, columns: result.refine.columns }, task.signal);
      const refined = await result.refine.run(rows, {
        options: job.options,
        countryAt: context.countryAt,
        warn: task.warn,
      });
      file = await keepRows(context, refined, result.columns, `${prefix}.parquet`);
    } else {
      file = await (await context.engine()).run(query, prefix, task.signal);
    }
  } catch (error) {
    if (error instanceof MillraceError) error.message = `${result.name}: ${error.message}`;
    throw error;
  }

  const slice = result.slices ? `CAST(${quoteName(result.slices.column)} AS STRING)` : "''";
  const found = await context.duck.rows<{ slice: string; digest: string; rows: number }>(
    `SELECT ${slice} AS slice, CAST(sum(hash(${Object.keys(result.columns).map(quoteName).join(', ')})) AS STRING) AS digest, count(*) AS rows
     FROM (${await context.files.select({ columns: result.columns, files: [file] })}) GROUP BY 1`,
    {},
    task.signal,
  );
  const stray = found.find((each) => !job.recipes.has(each.slice));
  if (stray)
    throw new MillraceError(
      `${result.name}: its SQL gave rows of the slice "${stray.slice}", which none of its input slices maps to.`,
    );
  const bySlice = new Map(found.map((each) => [each.slice, each]));
  const slices = [...job.recipes].map(([name, recipe]) => {
    const { digest = '', rows = 0 } = bySlice.get(name) ?? {};
    return [name, { recipe, digest, rows }] as const;
  });
  return { ...file, slices: Object.fromEntries(slices) };
}

/** The rows of a small query on the configured engine, sorted by their columns from left to right. */
export async function queryRows(context: Context, query: Query, signal?: AbortSignal): Promise<Row[]> {
  const folder = `work/${randomUUID()}`;
  try {
    const file = await (await context.engine()).run(query, `${folder}/rows`, signal);
    const select = await context.files.select({ columns: query.columns, files: [file] });
    return await context.duck.rows(`SELECT ${rowValues(query.columns)} FROM (${select}) ORDER BY ALL`, {}, signal);
  } finally {
    await context.lake.remove(folder).catch(() => undefined);
  }
}

/** Writes rows from memory into the lake as Parquet. */
export async function keepRows(
  context: Context,
  rows: readonly Row[],
  columns: Columns,
  path: string,
): Promise<DataFile> {
  return context.files.withScratch(async (folder) => {
    const parquet = join(folder, 'rows.parquet');
    const select = await selectRows(rows, columns, join(folder, 'rows.jsonl'));
    await context.duck.session((session) => session.toParquet(select, parquet));
    return context.files.keep(parquet, path);
  });
}
