import { writeFile } from 'node:fs/promises';
import { packedShape, packingOf } from '../compare/packed-rows.ts';
import { columnList, numberedSql, spansSql, changesByStep, type Changes } from '../compare/spans-sql.ts';
import { historyColumnName, stagedColumns, type Source } from '../define/source.ts';
import { scratchPath } from '../formats/scratch.ts';
import { pickColumns, type SelectColumns } from '../sql/column-groups.ts';
import { castColumns, fileList, quoteName } from '../sql/dialect.ts';
import { scanParquet, selectRows, type Session } from '../sql/duckdb.ts';
import { groupBy } from '../util/lists.ts';
import type { StepReadings } from './read-steps.ts';
import type { HistoryStep, ReadJob } from './timeline.ts';

/** A row of `_steps`. `at` is the step's place in the batch, and is absent for a partition's rows before the batch. */
export type NumberedStep = {
  _step: number;
  _partition: string;
  _time: string | null;
  at?: number;
  /** The last step that still has its rows, because those in between only add. */
  _through: number;
};

function numberSteps(steps: readonly HistoryStep[], { readings }: StepReadings): NumberedStep[] {
  const readable = steps.flatMap((step, at) => (readings[at] && !readings[at].error ? [{ ...step, at }] : []));
  const numbered = [...groupBy(readable, ({ partition }) => partition)]
    .flatMap(([_partition, own]) => [
      { _partition, _time: null },
      ...own.map(({ time, at }) => ({ _partition, _time: time, at })),
    ])
    .map((each, _step): NumberedStep => ({ ...each, _step, _through: _step }));
  for (const each of numbered.toReversed()) {
    const next = numbered[each._step + 1];
    if (next?.at !== undefined && readings[next.at]?.adds) each._through = next._through;
  }
  return numbered;
}

/**
 * Applies a batch to the rows that held before it, which are in the local files `open`. It leaves the table `_spans` in
 * the session, as `packingOf` holds rows, with every row of those partitions that held at some time of the batch. Gives the numbered steps, with the changes of each.
 */
export async function applyBatch(
  session: Session,
  { source, scratch }: ReadJob,
  steps: readonly HistoryStep[],
  batch: StepReadings,
  open: readonly string[],
): Promise<(NumberedStep & { changes: Changes })[]> {
  const numbered = numberSteps(steps, batch);
  const newFile = (): string => scratchPath(scratch);
  const stepColumns = { _step: 'integer', _partition: 'text', _time: 'timestamp', _through: 'integer' } as const;
  await session.run(`CREATE TEMP TABLE _steps AS ${await selectRows(numbered, stepColumns, newFile())}`);

  const [packing, shape] = [packingOf(source), packedShape(source)];
  const columns = columnList(shape);
  const never = 'CAST(NULL AS TIMESTAMP) AS _from';
  const whole = [`SELECT ${castColumns(packing.columns, () => 'NULL')}, 0 AS _first, 0 AS _last, ${never} WHERE false`];
  if (open.length) {
    const rows = await packing.pack(session, historyRows(source, scanParquet(open)), SPAN_COLUMNS);
    whole.push(
      `SELECT ${columns}, _step, _through, _known_from FROM (${rows}) JOIN _steps USING (_partition) WHERE _time IS NULL`,
    );
  }
  const files = numbered.flatMap(
    ({ at = -1, _step }) => batch.readings[at]?.files.map((file) => ({ file, _step })) ?? [],
  );
  if (files.length) {
    const step = `[${files.map(({ _step }) => _step).join()}][file_index::INTEGER + 1] AS _step`;
    const scan = scanParquet(files.map(({ file }) => file));
    const rows = await packing.pack(
      session,
      (names) => `SELECT ${[...names.map(quoteName), step].join(', ')} FROM ${scan}`,
      ['_step'],
    );
    whole.push(`SELECT ${columns}, _step, _through, ${never} FROM (${rows}) JOIN _steps USING (_step)`);
  }
  const selects = [`(${numberedSql(shape, whole.join(' UNION ALL '))})`];

  const numberOf = new Map(numbered.map(({ at, _step }) => [at, _step]));
  for (const { select, stretches } of batch.shared.filter((each) => each.stretches.length)) {
    const lines: string[] = [];
    for (let at = 0; at < stretches.length; at += 4)
      lines.push(
        `${stretches[at]},${numberOf.get(stretches[at + 1])},${numberOf.get(stretches[at + 2])},${stretches[at + 3]}\n`,
      );
    const file = newFile();
    await writeFile(file, lines.join(''));
    const types = `{'_id': 'BIGINT', '_first': 'BIGINT', '_last': 'BIGINT', '_repeat': 'BIGINT'}`;
    selects.push(`SELECT ${columns}, _first, _last, ${never}, _repeat FROM (${await packing.pack(session, () => select, ['_id'])})
      JOIN read_csv(${fileList([file])}, auto_detect = false, header = false, hive_partitioning = false, columns = ${types}) USING (_id)`);
  }
  await session.run(`CREATE TEMP TABLE _stretches AS ${selects.join(' UNION ALL ')}`);
  await session.run(`CREATE TEMP TABLE _spans AS ${spansSql(shape)}; DROP TABLE _stretches`);

  const changes = await changesByStep(session);
  return numbered.map((each) => ({
    ...each,
    changes: changes.get(each._step) ?? { added: 0, revised: 0, removed: 0 },
  }));
}

/** What a row of the history has beside the source's columns, by the names that `_spans` has for it. */
export const SPAN_COLUMNS: readonly string[] = ['_known_from', '_known_until', '_ended', '_partition'];

/** Selects from a relation with the columns of the history's files, and gives them the names that they have in `_spans`. */
export function historyRows(source: Source, relation: string): SelectColumns {
  const types = stagedColumns(source);
  return (names) => {
    const own = castColumns(pickColumns(types, names), (name) => quoteName(historyColumnName(name)));
    return `SELECT known_from AS _known_from, known_until AS _known_until, ended AS _ended, _partition, ${own} FROM ${relation}`;
  };
}
