import { currentRelease, resultRelation } from '../../core/catalog/releases.ts';
import type { Context } from '../../core/context.ts';
import { storedResults, type Pipeline } from '../../core/define/pipeline.ts';
import type { Result } from '../../core/define/result.ts';
import { valuesInLake } from '../../core/serve/lake-rows.ts';
import { filterOf, type RowRequest } from '../../core/serve/request.ts';
import { readResult } from '../../core/serve/results.ts';
import { compareValues, type Value } from '../../core/table.ts';
import { WEB_LIMITS } from './limits.ts';
import { recentAnswers } from './recent.ts';
import { takingTurns } from './send-rows.ts';

export interface AskedRows {
  pipeline: Pipeline;
  result: Result;
  rows: RowRequest;
  store?: string;
}

async function valuesInStore(context: Context, { result, rows, store }: AskedRows, column: string): Promise<Value[]> {
  const values = new Set<Value>();
  for await (const batch of takingTurns((await readResult(context, result.name, rows, { store })).batches)) {
    for (const row of batch) values.add(row[column] ?? null);
    if (values.size > WEB_LIMITS.distinctValues) break;
  }
  values.delete(null);
  return [...values].sort(compareValues).slice(0, WEB_LIMITS.distinctValues);
}

/** Gives a function that lists a column's distinct values, and remembers them until the rows change. */
export function distinctValues(context: Context): (asked: AskedRows, column: string) => Promise<Value[]> {
  const remember = recentAnswers<Value[]>(100);
  return async (asked, column) => {
    const { pipeline, result, rows, store } = asked;
    // The stores go on serving while the lake is down, but then nothing says whether an answer is still good.
    const release = await currentRelease(context.lake, pipeline.name).catch(() => undefined);
    if (!release || store) return valuesInStore(context, asked, column);

    const question = [result.name, column, rows];
    const version = release.results[result.name];
    if (!result.lookup && version && Object.keys(result.columns).every((name) => name in version.columns)) {
      const wanted = { column, filter: filterOf(result, rows), most: WEB_LIMITS.distinctValues };
      return remember([question, version.id], () => valuesInLake(context, resultRelation(version), wanted));
    }
    // A lookup reads the store, which gets a release a moment after the lake does.
    const embedded = await context.stores[0].open();
    const marks = await Promise.all(storedResults(pipeline).map((each) => embedded.mark(each)));
    return remember([question, release.number, release.at, marks], () => valuesInStore(context, asked, column));
  };
}
