import { stagedColumns, type Source } from '../define/source.ts';
import { quoteName } from '../sql/dialect.ts';
import { isNumeric, type Columns, type ColumnType, type Table } from '../table.ts';
import { keyName } from './revision-terms.ts';

function measuresOf(type: ColumnType): Columns {
  const values = { first: type, latest: type, min: type, max: type };
  return { revisions: 'integer', ...values, first_lag: 'integer', settled_lag: 'integer' };
}

export function revisionsTable(source: Source, column: string): Table {
  const { name, key = [] } = source;
  const typeOf = (each: string): ColumnType => stagedColumns(source)[each] ?? 'text';
  const keyColumns = Object.fromEntries(key.map((each) => [keyName(each), typeOf(each)]));
  return {
    name: `${name}-revisions`,
    columns: { ...keyColumns, ...measuresOf(typeOf(column)) },
    key: key.map(keyName),
  };
}

/** The days from a row's date to the day on which it became known. A year or month that is text counts from its first day. */
function lagSql(source: Source): string {
  const type = source.date && stagedColumns(source)[source.date];
  if (!source.date || isNumeric(type)) return 'CAST(NULL AS BIGINT)';
  const date = quoteName(source.date);
  const day = type === 'text' ? `TRY_CAST(left(${date} || '-01-01', 10) AS DATE)` : `CAST(${date} AS DATE)`;
  return `CAST(_from AS DATE) - ${day}`;
}

/**
 * Returns a SELECT with `revisionsTable`'s columns. `history` is a SELECT from `statesSql`. The SQL takes the parameter
 * `:within`.
 */
export function keyRevisionsSql(source: Source, column: string, history: string): string {
  const { key = [] } = source;
  const keys = key.map(quoteName).join(', ');
  const inOrder = `(PARTITION BY ${keys} ORDER BY _step)`;
  const [value, latest] = ['CAST(_value AS DOUBLE)', 'CAST(_latest AS DOUBLE)'];
  const isFar = isNumeric(stagedColumns(source)[column])
    ? `_value <> _latest AND abs(${value} - ${latest}) >= :within * abs(${latest})`
    : '_value <> _latest';
  return `WITH _known AS (
      SELECT ${keys}, ${quoteName(column)} AS _value, ${lagSql(source)} AS _lag,
        row_number() OVER (PARTITION BY ${keys} ORDER BY _from, _until NULLS LAST) AS _step
      FROM (${history}) WHERE ${quoteName(column)} IS NOT NULL),
    _distinct AS (SELECT * FROM _known QUALIFY _value IS DISTINCT FROM lag(_value) OVER ${inOrder}),
    _values AS (
      SELECT *, lead(_lag) OVER ${inOrder} AS _next_lag, arg_max(_value, _step) OVER (PARTITION BY ${keys}) AS _latest
      FROM _distinct)
    SELECT ${key.map((each) => `_values.${quoteName(each)} AS ${quoteName(keyName(each))}`).join(', ')},
      count(*) - 1 AS revisions, arg_min(_value, _step) AS "first", arg_max(_value, _step) AS latest,
      min(_value) AS "min", max(_value) AS "max", arg_min_null(_lag, _step) AS first_lag,
      CASE WHEN bool_or(${isFar}) THEN arg_max_null(_next_lag, _step) FILTER (${isFar})
        ELSE arg_min_null(_lag, _step) END AS settled_lag
    FROM _values GROUP BY ${key.map((each) => `_values.${quoteName(each)}`).join(', ')}`;
}
