import { historyOf } from '../../core/history/history.ts';
import { addPastVersions, makeNewestCurrent } from '../../core/import/past-versions.ts';
import { rowValues } from '../../core/sql/duckdb.ts';

export const day = (number) => new Date(Date.UTC(2020, 0, number)).toISOString();

/** Imports `[day, text]` pairs into the runtime's first source. */
export async function importDays(runtime, versions) {
  const [source] = runtime.pipelines[0].sources;
  const past = versions.map(([number, text]) => ({
    time: day(number),
    url: `day-${number}`,
    partition: '',
    content: Buffer.from(text),
  }));
  const counts = await addPastVersions(runtime, source, past);
  await makeNewestCurrent(runtime, source);
  return counts;
}

export async function rowsIn(runtime, relation) {
  return runtime.duck.rows(`SELECT ${rowValues(relation.columns)} FROM (${await runtime.files.select(relation)})`);
}

/** The history as sorted lines, with each time as the number of its version. */
export async function historyLines(runtime, source = runtime.pipelines[0].sources[0], options = {}) {
  const { relation, versions } = await historyOf(runtime, source, options);
  const numberOf = (time) => (time ? versions.findIndex((each) => each.time === time) : '');
  return (await rowsIn(runtime, relation))
    .map(({ known_from: from, known_until: until, ended, ...values }) =>
      `${Object.values(values).join()} ${numberOf(from)}-${numberOf(until)} ${ended ?? ''}`.trim(),
    )
    .sort();
}
