import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { Builder, workFolder } from '../build/builder.ts';
import { sourceInput } from '../build/inputs.ts';
import { currentRelease, resultRelation, type ResultFile, type ResultVersion } from '../catalog/releases.ts';
import type { Part } from '../catalog/source-log.ts';
import type { Context } from '../context.ts';
import { findSource, listedResults, narrowTo } from '../define/pipeline.ts';
import type { Result } from '../define/result.ts';
import type { Source } from '../define/source.ts';
import { differingSlices } from '../publish/changes.ts';
import { asText, differSql } from '../sources/revisions.ts';
import { restaged, restagedParts } from '../sources/restage.ts';
import { stagedRelation } from '../sources/stage.ts';
import { quoteName, quoteText } from '../sql/dialect.ts';
import { oneBatch, type Row } from '../table.ts';
import type { Diff } from './diff.ts';
import type { Rows } from './results.ts';

const TABLE = {
  name: 'moved-rows',
  columns: { result: 'text', key: 'text', column: 'text', old: 'text', new: 'text' },
  key: ['result', 'key', 'column'],
} as const;

/**
 * The published values that a revision moved. The results are built twice with the published options: from the old
 * version, and from the new one without the keys that it added. So a day that is merely new moves nothing here.
 */
export async function movedRows(context: Context, name: string, diff: Diff): Promise<Rows> {
  const { pipeline, source } = findSource(context.pipelines, name);
  const release = await currentRelease(context.lake, pipeline.name);
  const results = listedResults(pipeline).filter(
    (result) => result.sql && narrowTo(pipeline, result).sources.includes(source),
  );
  const run = randomUUID();
  const computed: Map<string, ResultFile[]>[] = [];
  const builderWith = async (part: Part): Promise<Builder> => {
    const builder = new Builder(context, pipeline, { pipeline: pipeline.name, run, positions: {} }, release, {
      warn: () => undefined,
    });
    const state = await builder.sourceState(source);
    const others = new Map([...state.parts].filter(([partition]) => partition !== part.version.partition));
    builder.substitute(
      name,
      sourceInput(source, [...(await restagedParts(context, source, { ...state, parts: others })), part]),
    );
    computed.push(builder.drafts);
    return builder;
  };

  try {
    const [before, after] = await Promise.all([
      restaged(context, source, diff.before),
      restaged(context, source, diff.after),
    ]);
    const builders = [
      await builderWith(before),
      await builderWith(await withoutNewKeys(context, source, before, after, run)),
    ] as const;
    const rows: Row[] = [];
    for (const result of results) {
      const moved = await movedValues(
        context,
        result,
        await builders[0].version(result.name),
        await builders[1].version(result.name),
      );
      for (const row of moved) rows.push(row);
    }
    return { table: TABLE, batches: oneBatch(rows) };
  } finally {
    const files = computed.flatMap((drafts) => [...drafts.values()].flat());
    await Promise.all([workFolder(run), ...files.map(({ path }) => path)].map((path) => context.lake.remove(path)));
  }
}

async function withoutNewKeys(context: Context, source: Source, before: Part, after: Part, run: string): Promise<Part> {
  if (!source.key) return after;
  const select = (part: Part): Promise<string> => context.files.select(stagedRelation(source, [part]));
  const sql = `SELECT * FROM (${await select(after)}) SEMI JOIN (${await select(before)}) USING (${source.key.map(quoteName).join(', ')})`;
  const file = await context.files.withScratch(async (folder) => {
    await context.duck.session((session) => session.toParquet(sql, join(folder, 'revised')));
    return context.files.keep(join(folder, 'revised'), `${workFolder(run)}/revised.parquet`);
  });
  const slices = Object.fromEntries(Object.keys(after.staged.slices).map((slice) => [slice, file.hash]));
  return { ...after, staged: { ...after.staged, file, slices } };
}

async function movedValues(
  context: Context,
  result: Result,
  before: ResultVersion,
  after: ResultVersion,
): Promise<Row[]> {
  const slices = differingSlices(before, after);
  if (!slices.size) return [];
  const [older, newer] = await Promise.all(
    [before, after].map((version) => context.files.select(resultRelation(version, slices))),
  );
  const key = result.key.map(quoteName);
  const values = Object.entries(result.columns)
    .filter(([column]) => !result.key.includes(column))
    .map(([column, type]) => {
      const [was, is] = [`o.${quoteName(column)}`, `n.${quoteName(column)}`];
      return `{'column': ${quoteText(column)}, 'old': ${asText(was)}, 'new': ${asText(is)}, 'moved': ${differSql(was, is, type)}}`;
    });
  if (!values.length) return [];
  return context.duck.rows(
    `SELECT ${quoteText(result.name)} AS result, concat_ws(' - ', ${key.join(', ')}) AS key, _value."column" AS "column", _value.old AS old, _value.new AS new
     FROM (SELECT ${key.join(', ')}, unnest([${values.join(', ')}]) AS _value FROM (${older}) o FULL JOIN (${newer}) n USING (${key.join(', ')})) changes
     WHERE _value.moved ORDER BY ${key.map((column) => `changes.${column}`).join(', ')}, 3`,
  );
}
