import { stagedColumns, type Source } from '../define/source.ts';
import { quoteName } from '../sql/dialect.ts';
import type { Session } from '../sql/duckdb.ts';

// The one definition of what a version changed, for runs, `diff` and the history alike.
//
// The table `_steps` numbers versions: each partition has a run of numbers, of which the first stands for the rows that
// it had already. A *stretch* is a row that was in the steps `_first` to `_last`. A *span* joins the adjacent stretches
// of a key that have equal values, and ends as `revised` or `removed` in the step `_next`.

/** The parts of a source that say what its rows are. */
export type RowShape = Pick<Source, 'columns' | 'dateHeaders' | 'clean' | 'key' | 'rolling' | 'date'>;

/** What a step did to the rows of its partition. */
export interface Changes {
  added: number;
  revised: number;
  removed: number;
}

export function columnList(source: RowShape): string {
  return Object.keys(stagedColumns(source)).map(quoteName).join(', ');
}

/** Without a key, all of a row identifies it. */
export function identityOf(source: RowShape): string[] {
  return source.key?.length ? [...source.key] : Object.keys(stagedColumns(source));
}

export function identityList(source: RowShape): string {
  return identityOf(source).map(quoteName).join(', ');
}

/**
 * Gives stretches a `_repeat`, which tells apart the rows of one version that have the same key.
 * Among the files of one partition, a key counts once, in the first file that has it.
 */
export function numberedSql(source: RowShape, stretches: string): string {
  const key = identityList(source);
  const firsts = source.key?.length ? `QUALIFY _first = min(_first) OVER (PARTITION BY _last, ${key})` : '';
  return `SELECT *, row_number() OVER (PARTITION BY _last, ${key} ORDER BY ${columnList(source)}, _first, _from) AS _repeat
    FROM (SELECT * FROM (${stretches}) ${firsts})`;
}

/** A row that leaves a rolling window stays, until its key returns or a version that starts before its date lacks it. */
function rolledSql(key: string, date: string): string {
  return `WITH _starts AS MATERIALIZED (
      SELECT _step, min(${date}) AS _start FROM _steps JOIN _stretches ON _step BETWEEN _first AND _last GROUP BY 1)
    SELECT * REPLACE (least(
        lead(_first) OVER (PARTITION BY ${key}, _repeat ORDER BY _first),
        (SELECT min(_step) FROM _starts WHERE _step > _row._last AND _start < _row.${date}),
        (SELECT max(_step) + 1 FROM _steps)) - 1 AS _last)
    FROM _stretches _row`;
}

/** Joins the adjacent stretches of `_stretches` that have equal values. Each row of the answer is one of the history. */
export function spansSql(source: RowShape): string {
  const key = identityList(source);
  const values = `row(${columnList(source)})`;
  const stretches = source.rolling && source.date ? rolledSql(key, quoteName(source.date)) : 'SELECT * FROM _stretches';
  const byRow = `(PARTITION BY _partition, ${key}, _repeat ORDER BY _first)`;
  return `WITH _placed AS (SELECT _row.*, _partition FROM (${stretches}) _row JOIN _steps ON _step = _first),
    _edges AS (
      SELECT *,
        coalesce(lead(_first) OVER _by_row = _last + 1, false) AS _is_followed,
        coalesce(lag(_last) OVER _by_row = _first - 1, false) AS _revises,
        lag(_last) OVER _by_row IS DISTINCT FROM _first - 1 OR lag(${values}) OVER _by_row IS DISTINCT FROM ${values} AS _starts,
        NOT _is_followed OR lead(${values}) OVER _by_row IS DISTINCT FROM ${values} AS _ends
      FROM _placed WINDOW _by_row AS ${byRow} QUALIFY _starts OR _ends),
    _joined AS (
      SELECT ${columnList(source)}, _partition, _first, _from, _repeat, _revises,
        CASE WHEN _ends THEN _last ELSE lead(_last) OVER _by_row END + 1 AS _next,
        CASE WHEN _ends THEN _is_followed ELSE lead(_is_followed) OVER _by_row END AS _is_revised
      FROM _edges WINDOW _by_row AS ${byRow} QUALIFY _starts)
    SELECT _joined.*, coalesce(_from, _start._time) AS _known_from, _end._time AS _known_until,
      CASE WHEN _end._step IS NULL THEN NULL WHEN _is_revised THEN 'revised' ELSE 'removed' END AS _ended
    FROM _joined JOIN _steps _start ON _start._step = _first
      LEFT JOIN _steps _end ON _end._step = _next AND _end._partition = _joined._partition`;
}

/** The spans of the rows in which two versions differ. Those of the older one begin in step 0, and the others in step 1. */
export function pairSpansSql(source: RowShape, older: string, newer: string): string {
  const shape = { ...source, rolling: false };
  const columns = columnList(shape);
  // Equal rows cancel out first, so an unchanged row is never reported, even if its key repeats.
  const only = (rows: string, others: string, step: number): string =>
    `SELECT *, ${step} AS _first, ${step} AS _last, CAST(NULL AS TIMESTAMP) AS _from
      FROM (SELECT ${columns} FROM (${rows}) EXCEPT ALL SELECT ${columns} FROM (${others}))`;
  return `WITH _steps AS (SELECT unnest([0, 1]) AS _step, '' AS _partition, CAST(NULL AS TIMESTAMP) AS _time),
    _stretches AS (${numberedSql(shape, `${only(older, newer, 0)} UNION ALL ${only(newer, older, 1)}`)})
    SELECT * FROM (${spansSql(shape)})`;
}

/** What each step did to the rows in the table `_spans`. A step that changed nothing is absent. */
export async function changesByStep(session: Session): Promise<Map<number, Changes>> {
  const changes = await session.rows<Changes & { step: number }>(
    `SELECT step, count_if(kind = 'added') AS added, count_if(kind = 'revised') AS revised, count_if(kind = 'removed') AS removed
      FROM (SELECT _first AS step, 'added' AS kind FROM _spans WHERE NOT _revises
        UNION ALL SELECT _next, _ended FROM _spans WHERE _ended IS NOT NULL)
      GROUP BY 1`,
  );
  return new Map(changes.map(({ step, ...counts }) => [step, counts]));
}
