import { readColumns, stagedColumns, type Source } from '../define/source.ts';
import { pickColumns } from '../sql/column-groups.ts';
import { quoteName, quoteText, textList, textsIn } from '../sql/dialect.ts';
import { asText } from '../sql/duckdb.ts';
import type { Columns, ColumnType } from '../table.ts';
import { packingOf } from './packed-rows.ts';
import { pairSpansSql } from './spans-sql.ts';
import { keyLabel } from './totals.ts';

export const REVISION_COLUMNS: Columns = { key: 'text', date: 'text', column: 'text', old: 'text', new: 'text' };

const NO_TEXT = 'CAST(NULL AS STRING)';

function list(columns: readonly string[], table = ''): string {
  return columns.map((column) => table + quoteName(column)).join(', ');
}

/** A condition: the rows `o` and `n` agree in these columns. A missing value matches a missing one. */
export function sameKeySql(key: readonly string[]): string {
  return (
    key.map((column) => `o.${quoteName(column)} IS NOT DISTINCT FROM n.${quoteName(column)}`).join(' AND ') || 'true'
  );
}

/** A condition: two values differ. Floating-point numbers may differ in their last digits, as sums and reprints do. */
export function differSql(was: string, is: string, type: ColumnType | undefined): string {
  const distinct = `${was} IS DISTINCT FROM ${is}`;
  if (type !== 'number') return distinct;
  return `(${distinct} AND NOT coalesce(isfinite(${was}) AND abs(${was} - ${is}) <= 1e-13 * abs(${was}), false))`;
}

/** An expression for a column's change in `_pairs`, or NULL. They go into one list, since DuckDB plans a long UNION slowly. */
function changeSql(column: string, at: number, type: ColumnType | undefined): string {
  const [was, is] = [`o.${quoteName(column)}`, `_new_${at}`];
  const fields = `"column" := ${quoteText(column)}, old := ${asText(was)}, new := ${asText(is)}`;
  return `CASE WHEN ${was} IS NOT NULL AND ${differSql(was, is, type)} THEN struct_pack(${fields}) END`;
}

/** Completes a SELECT of `_pairs` with the same changes for packed rows. `names` are those of `_list`, or empty to skip one. */
function listedChanges(pairs: string, names: readonly string[], types: Columns): string {
  const isNumber = `CAST('[${names.map((name) => types[name] === 'number').join()}]' AS BOOLEAN[])`;
  const number = (text: string): string => `TRY_CAST(${text} AS DOUBLE)`;
  const shown = (text: string): string => `CASE WHEN _is_number THEN ${asText(number(text))} ELSE ${text} END`;
  return `SELECT *, struct_pack("column" := _name, old := ${shown('_was')}, new := ${shown('_is')}) AS _change
    FROM (${pairs}, unnest(${textList(names)}) AS _name, unnest(${isNumber}) AS _is_number,
      unnest(${textsIn('_list')}) AS _was, unnest(${textsIn('_new_0')}) AS _is FROM _pairs o)
    WHERE _name <> '' AND _was IS NOT NULL AND _was IS DISTINCT FROM _is
      AND (NOT _is_number OR ${differSql(number('_was'), number('_is'), 'number')})`;
}

/**
 * A SELECT of the values in `older` that `newer` changed or removed. Rows are matched by `key`, and compared in
 * `values`. A value that was added or filled in revises nothing. If `newer` has only some of a version's rows,
 * `whole` has all of them. The rows are as `packingOf` holds them.
 */
export function revisionsSql(
  source: Source,
  { key, values }: { key: readonly string[]; values: readonly string[] },
  older: string,
  newer: string,
  whole: string = newer,
): string {
  const packing = packingOf(source);
  const types = stagedColumns(source);
  const compared = new Set([...key, ...values]);
  const hasDate = source.date !== undefined && compared.has(source.date);
  const date = hasDate ? asText(quoteName(source.date ?? '')) : NO_TEXT;
  // Of packed rows, the compared values go into one list, and only the key and the date stay columns.
  const named = packing.isPacked ? [...new Set([...key, ...(hasDate ? [source.date ?? ''] : [])])] : [...compared];
  const spansOf = (listed: readonly string[]): string => {
    const [columns, identity] = [pickColumns(types, named), values.length ? key : []];
    if (!packing.isPacked) return pairSpansSql({ columns, key: identity }, older, newer);
    const withList = (rows: string): string =>
      `SELECT *, CAST(to_json(${packing.texts(listed)}) AS STRING) AS _list FROM (${rows})`;
    return pairSpansSql({ columns: { ...columns, _list: 'text' }, key: identity }, withList(older), withList(newer));
  };

  // Without a key nothing says which new row an old one became, so a changed row shows as removed.
  if (!key.length || !values.length) {
    const inOrder = Object.keys(types).filter((column) => compared.has(column));
    const row = packing.isPacked
      ? `array_to_string([coalesce(text, '') FOR text IN ${textsIn('_list')}], ', ')`
      : `concat_ws(', ', ${inOrder.map((column) => `coalesce(CAST(${quoteName(column)} AS STRING), '')`).join(', ') || "''"})`;
    return `SELECT '' AS key, ${date} AS date, '(row)' AS "column", ${row} AS old, ${NO_TEXT} AS new
      FROM (${compared.size ? `SELECT * FROM (${spansOf(inOrder)}) WHERE _first = 0` : 'SELECT 1 WHERE false'})`;
  }

  const label = keyLabel({ ...source, key });
  const series = key.filter((column) => column !== source.date);
  // A file with a column for each period gains columns beyond the declared ones when it is read.
  const hasPeriods = Object.keys(readColumns(source)).length > Object.keys(source.columns).length;
  const changed = (ofSeries: boolean): string | undefined => {
    // In such a file, a declared column belongs to the whole series.
    const isWanted = (column: string): boolean => (hasPeriods && column in source.columns) === ofSeries;
    if (!values.some(isWanted)) return undefined;
    const pairs = `SELECT ${list(key)}, _matched, ${date} AS _date`;
    const changes = packing.isPacked
      ? listedChanges(
          pairs,
          values.map((column) => (isWanted(column) ? column : '')),
          types,
        )
      : `${pairs}, unnest([${values.flatMap((column, at) => (isWanted(column) ? changeSql(column, at, types[column]) : [])).join(', ')}]) AS _change FROM _pairs o`;
    return `(${changes}) o WHERE _change IS NOT NULL`;
  };
  const [ofRows, ofSeries] = [changed(false), changed(true)];
  const selects = [
    ofRows && `SELECT ${label} AS key, _date AS date, _change.* FROM ${ofRows}`,
    // A value of the whole series changes once, and is removed only with the series.
    ofSeries &&
      `SELECT DISTINCT ON (${list([...series, '_change'], 'o.')}) ${label} AS key, ${NO_TEXT} AS date, _change.*
        FROM ${ofSeries} AND (_matched OR NOT EXISTS (SELECT 1 FROM (${whole}) n WHERE ${sameKeySql(series)}))`,
  ];
  return `WITH _differing AS MATERIALIZED (${spansOf(values)}), _pairs AS MATERIALIZED (
      SELECT o.*, n._repeat IS NOT NULL AS _matched, ${(packing.isPacked ? ['_list'] : values).map((column, at) => `n.${quoteName(column)} AS _new_${at}`).join(', ')}
      FROM _differing o LEFT JOIN _differing n ON n._first = 1 AND ${sameKeySql([...key, '_repeat'])}
      WHERE o._first = 0)
    ${selects.flatMap((select) => (select ? `(${select})` : [])).join(' UNION ALL ')}`;
}
