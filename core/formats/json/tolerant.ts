import { LIMITS } from '../../util/limits.ts';
import { someOf } from '../../util/text.ts';
import type { OpenOptions, RawRecord, RawTable } from '../format.ts';
import { tooWide } from '../nested/limits.ts';
import { pick, spool, type RecordValues } from '../nested/spool.ts';
import { lacksDate } from '../nested/tables.ts';
import { Fields, storedNumbersOf, type Field } from './fields.ts';
import type { Input } from './input.ts';
import { walk, type Visit } from './route.ts';
import { chooseTable } from './tables.ts';
import { isContainer, Malformed, toJson, type Container } from './values.ts';

/** How often the search for fields asks whether it has enough. */
const SAMPLE_RECORDS = 10_000;

/** Reads a table of any form in JavaScript: one pass for the fields, and one to write the records out for DuckDB. */
export async function openTolerant(input: Input, top: Container, options: OpenOptions): Promise<RawTable> {
  const chosen = await chooseTable(input.name, top, options);
  const { name, route, form, others, doubt } = chosen;
  const guesses = new Set<string>();
  async function* records(): AsyncIterable<Visit[]> {
    for await (const table of walk({ value: top }, route)) yield* form.read(table, guesses);
  }

  const found = new Fields(lacksDate(chosen));
  let unasked = 0;
  for await (const batch of records()) {
    for (const record of batch) found.add(record);
    if ((unasked += batch.length) < SAMPLE_RECORDS) continue;
    if (options.hasEnough?.(namesOf(input, found.list(options.headers)))) break;
    unasked = 0;
  }
  const fields = found.list(options.headers);
  const names = namesOf(input, fields);
  const repeated = found.own.repeatedKeys();
  if (repeated.length) guesses.add(`a record has a key twice, and the last value counts: ${someOf(repeated)}`);

  const cellsOf = found.reader(fields);
  // Each record has a slot for every field, so a batch of sparse ones is never held at once.
  function* cellsIn(batch: readonly Visit[]): Iterable<RecordValues> {
    for (const record of batch) yield cellsOf(record);
  }
  async function* cells(): AsyncIterable<Iterable<RecordValues>> {
    for await (const batch of records()) yield cellsIn(batch);
  }
  const select = await spool(cells(), options.scratch);
  return {
    name,
    others,
    doubt,
    notes: [...guesses].map((guess) => ({ code: 'format', message: `${input.name}: ${guess}` })),
    storedNumbers: storedNumbersOf(fields),
    fields: names,
    decimalPoint: found.own.decimalPoint,
    select,
    records: async (indexes) => (await pick(records(), indexes)).map(([index, record]) => rawRecord(record, index)),
  };
}

export function namesOf(input: Input, fields: readonly Field[]): string[] {
  if (fields.length > LIMITS.columns) throw tooWide(input.name);
  return fields.map(({ name }) => name);
}

export function rawRecord(record: Visit, index: number): RawRecord {
  const { value, key } = record;
  let line: number | undefined;
  for (let visit: Visit | undefined = record; visit && line === undefined; visit = visit.parent)
    if (isContainer(visit.value) || visit.value instanceof Malformed) line = visit.value.line;
  return {
    line: line ?? index + 1,
    place: line === undefined ? `record ${index + 1}` : `line ${line}`,
    text: key === undefined ? toJson(value) : `${JSON.stringify(key)}:${toJson(value)}`,
    problem: value instanceof Malformed ? value.problem : undefined,
  };
}
