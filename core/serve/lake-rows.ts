import { randomUUID } from 'node:crypto';
import { Builder } from '../build/builder.ts';
import type { Release } from '../catalog/releases.ts';
import type { Context } from '../context.ts';
import type { Relation } from '../contracts/engine.ts';
import type { Pipeline } from '../define/pipeline.ts';
import type { Result } from '../define/result.ts';
import { quoteName } from '../sql/dialect.ts';
import { rowValues } from '../sql/duckdb.ts';
import { tableName, type Filter, type Row, type Value } from '../table.ts';

/** A SELECT of the relation's matching rows, and its parameters. */
async function matching(context: Context, relation: Relation, { equals = {}, range }: Filter): Promise<[string, Row]> {
  const tests = [
    ...Object.entries(equals).map(([column, value]) => [column, '=', value] as const),
    ...(range?.from === undefined ? [] : [[range.column, '>=', range.from] as const]),
    ...(range?.to === undefined ? [] : [[range.column, '<=', range.to] as const]),
  ];
  const where = tests.map(([column, operator, value], at) =>
    value === null ? `${quoteName(column)} IS NULL` : `${quoteName(column)} ${operator} :value_${at}`,
  );
  return [
    `SELECT * FROM (${await context.files.select(relation)}) WHERE ${where.join(' AND ') || 'true'}`,
    Object.fromEntries(tests.map(([, , value], at) => [`value_${at}`, value])),
  ];
}

/** The matching rows of Parquet files in the lake, in key order. */
export async function* rowsInLake(
  context: Context,
  relation: Relation,
  key: readonly string[],
  filter: Filter,
): AsyncIterable<Row[]> {
  const [rows, parameters] = await matching(context, relation, filter);
  yield* context.duck.stream(
    `SELECT ${rowValues(relation.columns)} FROM (${rows}) ORDER BY ${key.map(quoteName).join(', ')}`,
    parameters,
  );
}

/** The least few distinct values of a column among the matching rows, in order. */
export async function valuesInLake(
  context: Context,
  relation: Relation,
  { column, filter, most }: { column: string; filter: Filter; most: number },
): Promise<Value[]> {
  const [rows, parameters] = await matching(context, relation, filter);
  const found = await context.duck.rows(
    `SELECT * FROM (SELECT DISTINCT ${rowValues({ [column]: relation.columns[column]! })} FROM (${rows}))
     WHERE ${quoteName(column)} IS NOT NULL ORDER BY 1 LIMIT ${most}`,
    parameters,
  );
  return found.map((row) => row[column]!);
}

/** Runs SQL on the engine over the inputs that a release gave a result, without keeping anything. */
export async function* computeRows(
  context: Context,
  { pipeline, result, release }: { pipeline: Pipeline; result: Result; release: Release },
  query: { sql: string; parameters: Row; filter: Filter; slices?: (slice: string) => boolean },
): AsyncIterable<Row[]> {
  const run = randomUUID();
  const builder = new Builder(context, pipeline, { pipeline: pipeline.name, run, positions: {} }, release, {
    warn: () => undefined,
  });
  const tables = await Promise.all(
    result.inputs.map(async (name) => {
      const input = await builder.input(name);
      const slices = query.slices && new Set([...input.slices().keys()].filter(query.slices));
      return [tableName(name), input.relation(slices)] as const;
    }),
  );
  const { columns, key } = result;
  try {
    const file = await (
      await context.engine()
    ).run({ ...query, tables: Object.fromEntries(tables), columns }, `work/${run}/rows`);
    yield* rowsInLake(context, { columns, files: [file] }, key, query.filter);
  } finally {
    await context.lake.remove(`work/${run}`);
  }
}
