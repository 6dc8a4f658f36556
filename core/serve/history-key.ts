import { identityOf } from '../compare/spans-sql.ts';
import type { Context } from '../context.ts';
import { findSource } from '../define/pipeline.ts';
import type { Source } from '../define/source.ts';
import { partsAsOf } from '../history/as-of.ts';
import type { HistoryVersion } from '../history/history.ts';
import { rowValues } from '../sql/duckdb.ts';
import type { Row } from '../table.ts';
import { UsageError } from '../util/errors.ts';
import { groupBy } from '../util/lists.ts';
import { stagedRelation } from '../versions/stage.ts';
import type { KeyState } from './history-types.ts';
import { requireHistory, statesSql } from './history.ts';
import { matching } from './lake-rows.ts';
import { filterOf } from './request.ts';
import { sourceTable } from './source-rows.ts';

/** Refuses a request that leaves out one of the columns which pick a row or a series. */
export function requireColumns(subject: string, columns: readonly string[], where: object = {}): void {
  const missing = columns.filter((column) => !Object.hasOwn(where, column));
  if (missing.length) throw new UsageError(`To pick ${subject}, give a value for ${missing.join(', ')}.`);
}

/**
 * Reads one key's states, oldest first, each with the version that brought it. If the source has no key, all its
 * columns together identify a row.
 */
export async function readKeyHistory(
  context: Context,
  name: string,
  where: Readonly<Record<string, string>>,
): Promise<KeyState[]> {
  const { source } = findSource(context.pipelines, name);
  requireColumns(`a row of ${name}`, identityOf(source), where);
  const table = sourceTable(source);
  const filter = filterOf(table, { where });
  const history = await requireHistory(context, name);
  const [rows, parameters] = await matching(context, await statesSql(context, source, history), filter);
  const values = rowValues({ ...table.columns, _from: 'timestamp', _until: 'timestamp', _ended: 'text' });
  const byTime = groupBy(
    history.versions.filter(({ error }) => !error),
    ({ time }) => time,
  );

  const states: KeyState[] = [];
  for (const stored of await context.duck.rows(`SELECT ${values} FROM (${rows}) ORDER BY _from, _until`, parameters)) {
    const { _from: from, _until: knownUntil, _ended: ended, ...row } = stored;
    const knownFrom = String(from);
    const found = await versionWith(context, source, row, byTime.get(knownFrom) ?? []);
    const version = found && { partition: found.partition, hash: found.hash, size: found.size, url: found.url };
    states.push({ row, knownFrom, knownUntil, ended, version } as KeyState);
  }
  return states;
}

/**
 * Finds the version that brought this row. If several of a source's files have the same time, their rows are searched
 * for it.
 */
async function versionWith(
  context: Context,
  source: Source,
  row: Row,
  candidates: readonly HistoryVersion[],
): Promise<HistoryVersion | undefined> {
  const [first, second] = candidates;
  if (!first || !second) return first;
  const equals = Object.fromEntries(identityOf(source).map((column) => [column, row[column] ?? null]));
  for (const part of await partsAsOf(context, source, first.time)) {
    const { partition, hash } = part.version;
    const candidate = candidates.find((each) => each.partition === partition && each.hash === hash);
    if (!candidate) continue;
    const [rows, parameters] = await matching(context, stagedRelation(source, [part]), { equals });
    if ((await context.duck.rows(`${rows} LIMIT 1`, parameters)).length) return candidate;
  }
  return undefined;
}
