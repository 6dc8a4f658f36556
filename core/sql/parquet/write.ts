import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { quoteText } from '../dialect.ts';
import type { Session } from '../duckdb.ts';
import { stitchParquet } from './stitch.ts';

/** Fewer than DuckDB puts into one row group, so that it never decides where one ends. */
const ROWS_PER_PART = 20_480;

/**
 * Writes one Parquet file from SELECTs that each give some columns of the same rows in the same order.
 * `options` are those of COPY. Returns the number of rows.
 */
export async function writeColumnGroups(
  session: Session,
  selects: readonly string[],
  { output, scratch, options = [] }: { output: string; scratch: string; options?: readonly string[] },
): Promise<number> {
  const copy = (select: string, file: string): Promise<number> =>
    session.run(
      `COPY (${select}\n) TO ${quoteText(file)} (${['FORMAT parquet', 'USE_TMP_FILE false', ...options].join(', ')})`,
    );
  const [only, other] = selects;
  if (only && !other) return copy(only, output);

  const folder = await mkdtemp(join(scratch, 'columns-'));
  const parts: string[][] = [];
  let rows = 0;
  for (const [group, select] of selects.entries()) {
    const fileOf = (run: number): string => ((parts[run] ??= [])[group] = join(folder, `${run}-${group}.parquet`));
    // The first group shows whether the rows fit one part, as they mostly do.
    if (group && rows <= ROWS_PER_PART) {
      await copy(select, fileOf(0));
      continue;
    }
    await session.run(`CREATE OR REPLACE TEMP TABLE _group AS ${select}`);
    rows = await session.scalar('SELECT count(*) FROM _group');
    for (let run = 0; !run || run * ROWS_PER_PART < rows; run++)
      await copy(`FROM _group LIMIT ${ROWS_PER_PART} OFFSET ${run * ROWS_PER_PART}`, fileOf(run));
    await session.run('DROP TABLE _group');
  }
  await stitchParquet(parts, output);
  await rm(folder, { recursive: true });
  return rows;
}
