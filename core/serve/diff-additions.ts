import { packingOf } from '../compare/packed-rows.ts';
import { revisionsSql, sameKeySql } from '../compare/revisions-sql.ts';
import type { Context } from '../context.ts';
import { stagedColumns, type Source } from '../define/source.ts';
import type { Comparison } from '../history/comparison.ts';
import { quoteName } from '../sql/dialect.ts';
import { emptyColumns } from '../versions/conform.ts';

/**
 * A SELECT of a comparison's revisions and of what the newer version added, each with its kind in `change`. Its `rows`
 * are packed. `rejected` are further rows of the older version, which the newer one has among its rejects.
 */
export async function allChangesSql(
  context: Context,
  source: Source,
  comparison: Comparison,
  rejected?: string,
): Promise<string> {
  const {
    after,
    key,
    rows: [older, newer],
  } = comparison;
  const sql = revisionsSql(source, comparison, older, newer);
  const others = Object.keys(stagedColumns(source)).filter((column) => !key.includes(column));

  // What the newer version added is what a step back to the older one would remove.
  const gained = (change: string, rows: string, values: readonly string[]): string =>
    `SELECT key, date, "column", new AS old, old AS new, '${change}' AS change
     FROM (${revisionsSql(source, { key, values }, rows, older)}) _back WHERE _back.new IS NULL`;
  const selects = [`SELECT *, CASE WHEN new IS NULL THEN 'removed' ELSE 'revised' END AS change FROM (${sql})`];
  if (rejected)
    selects.push(`SELECT *, 'rejected' AS change FROM (${revisionsSql(source, comparison, rejected, newer)})`);
  if (key.length && others.length) {
    const rows = (join: string): string => `SELECT * FROM (${newer}) n ${join} JOIN (${older}) o ON ${sameKeySql(key)}`;
    const packing = packingOf(source);
    const onlyKey = packing.isPacked
      ? `list_count(${packing.texts(others)}) = 0`
      : others.map((column) => `${quoteName(column)} IS NULL`).join(' AND ');
    selects.push(
      gained('filled', rows('SEMI'), others),
      gained('added', rows('ANTI'), others),
      gained('added', `SELECT * FROM (${rows('ANTI')}) WHERE ${onlyKey}`, []),
    );
  } else {
    // Whole rows are compared, so a column that one version lacks would make every row look new.
    const lacking = new Set([
      ...(await emptyColumns(context, source, comparison.columnsOf[0])),
      ...(after.staged.partial?.missing ?? []),
    ]);
    const shared = others.filter((column) => !lacking.has(column));
    selects.push(gained('added', newer, shared));
  }
  return selects.map((select) => `(${select})`).join(' UNION ALL ');
}
