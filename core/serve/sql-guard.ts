import type { DuckDb } from '../sql/duckdb.ts';
import { UsageError } from '../util/errors.ts';

/**
 * Only these table functions are allowed. Others read or write files, change settings, or run SQL that this check has
 * not seen.
 */
const TABLE_FUNCTIONS = ['range', 'generate_series', 'unnest', 'repeat', 'json_each', 'json_tree'];

/** The fields of DuckDB's syntax tree that this check reads. */
interface Node {
  type?: unknown;
  table_name?: string;
  function?: { function_name: string };
}

function* nodesOf(tree: unknown): Generator<Node> {
  if (typeof tree !== 'object' || !tree) return;
  yield tree;
  for (const child of Object.values(tree)) yield* nodesOf(child);
}

/** The names of the tables that a query reads, in lower case. Refuses anything but a single SELECT. */
export async function tablesRead(duck: DuckDb, sql: string): Promise<string[]> {
  const [row] = await duck.rows<{ tree: string }>(
    'SELECT CAST(json_serialize_sql(CAST(:sql AS STRING)) AS STRING) AS tree',
    { sql },
  );
  const parsed = JSON.parse(row?.tree ?? '{}') as {
    error_type?: string;
    error_message?: string;
    statements?: unknown[];
  };
  if (parsed.error_type === 'parser') throw new UsageError(`The query cannot be parsed: ${parsed.error_message}`);
  if (parsed.statements?.length !== 1) throw new UsageError('sql changes nothing, so it takes exactly one SELECT.');

  const names = new Set<string>();
  for (const { type, table_name: table, function: called } of nodesOf(parsed.statements)) {
    if (type === 'BASE_TABLE' && table) names.add(table.toLowerCase());
    if (type === 'TABLE_FUNCTION' && !TABLE_FUNCTIONS.includes(called?.function_name ?? '')) {
      throw new UsageError(
        `sql reads only sources and results, so it cannot call ${called?.function_name}(). Its table functions are ${TABLE_FUNCTIONS.join(', ')}.`,
      );
    }
  }
  return [...names];
}
