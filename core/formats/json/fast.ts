import { fileList, quoteText } from '../../sql/dialect.ts';
import { DuckDbError, type Session } from '../../sql/duckdb.ts';
import { LIMITS } from '../../util/limits.ts';
import type { OpenOptions, RawRecord, RawTable, Selection } from '../format.ts';
import { tooWide } from '../nested/limits.ts';
import { pick } from '../nested/spool.ts';
import { lacksDate } from '../nested/tables.ts';
import { isTooDeep } from './depth.ts';
import { Fields, storedNumbersOf } from './fields.ts';
import type { Input } from './input.ts';
import { findLargeList } from './large-list.ts';
import { linesIn, valueOfLine } from './lines.ts';
import { parseText } from './parser.ts';
import { copyOf, piecesOf } from './pieces.ts';
import { asRecord } from './records.ts';
import { ITEMS, stepFrom, type Visit } from './route.ts';
import { chooseTable } from './tables.ts';
import { namesOf, rawRecord } from './tolerant.ts';
import { pointerTo, transformOf } from './transform.ts';
import { isObject, Malformed, type Container, type Json } from './values.ts';

/**
 * Leaves the parsing of a large list of objects to DuckDB. Undefined if the table is anything else.
 * `lines` is the start of a file of JSON Lines, and `tolerant` reads what DuckDB cannot.
 */
export async function openFast(
  input: Input,
  lines: Container | undefined,
  options: OpenOptions,
  tolerant: () => Promise<RawTable>,
): Promise<RawTable | undefined> {
  const large = lines ? { top: lines, list: lines, part: input } : await findLargeList(input);
  if (!large) return undefined;
  // The start of a file may not show the table, or a fault in it. The tolerant parser sees all of it.
  const chosen = await chooseTable(input.name, large.top, options).catch(() => undefined);
  const [table, ...more] = chosen?.samples ?? [];
  if (chosen?.form.kind !== 'records' || table?.value !== large.list || more.length) return undefined;

  const { session, scratch, headers, hasEnough } = options;
  const files = lines
    ? [input.start ? await copyOf(input, scratch) : input.path]
    : await piecesOf(large.part, large.list, scratch);
  const source = `${fileList(files)}, hive_partitioning = false,
    format = '${lines ? 'newline_delimited' : 'array'}'`;
  const texts = `read_json_objects(${source}, ignore_errors = ${!!lines})`;
  const visitOf = (value: Json): Visit => ({ value: asRecord(value), parent: table, step: ITEMS });

  const found = new Fields(lacksDate(chosen));
  for (const { value } of stepFrom(table, ITEMS)) found.add(visitOf(value));
  if (!hasEnough?.(namesOf(input, found.list(headers)))) {
    // DuckDB finds a record's shape by recursion, and a very deep one would crash the process.
    if (await isTooDeep(large.part, Boolean(lines))) return undefined;
    try {
      for await (const batch of oneOfEachShape(session, texts, found)) {
        for (const value of batch) found.add(visitOf(value));
        if (found.own.members.size > LIMITS.columns) throw tooWide(input.name);
      }
    } catch (error) {
      if (error instanceof DuckDbError) return undefined;
      throw error;
    }
  }
  if (found.own.repeatedKeys().length) return undefined;
  const fields = found.list(headers);
  const handedDown = found.reader(fields)({ value: null, parent: table });

  /** The strict read is the quicker by a third. It fails at the first record that is broken or of another shape. */
  const selectOf = (strict: boolean) => (request: Selection) => {
    const places = [...new Set(request.places)];
    const paths = places.flatMap((place) => {
      const field = fields[place];
      return field?.leaf && !field.level ? [{ place, path: field.leaf.path }] : [];
    });
    const { type, structure, values } = transformOf(paths, 'record');
    const own = new Map(values);
    const list = places.map((place) => `${own.get(place) ?? literal(handedDown?.[place])} AS f${place}`);
    // With `ignore_errors`, read_json loses the line after a broken one too. So that option reads only the lines' text.
    const records =
      strict && type !== 'JSON'
        ? `SELECT record, record IS NOT NULL AS _fits
           FROM read_json(${source}, records = false, columns = {record: ${quoteText(type)}})`
        : `SELECT json_transform(json, ${quoteText(JSON.stringify(structure))}) AS record,
           coalesce(starts_with(json, '{'), false) AS _fits FROM ${texts}`;
    return `SELECT ${[...list, '_fits'].join(', ')} FROM (${records})`;
  };

  async function records(indexes: readonly number[]): Promise<RawRecord[]> {
    const values: [number, Json][] = lines
      ? (await pick(linesIn(input), indexes)).map(([index, line]) => [index, valueOfLine(input.name, line)])
      : await itemsAt(session, texts, indexes);
    return values.map(([index, value]) => rawRecord(visitOf(value), index));
  }
  const { name, others, doubt } = chosen;
  const common = {
    name,
    others,
    doubt,
    notes: [],
    fields: namesOf(input, fields),
    storedNumbers: storedNumbersOf(fields),
    decimalPoint: found.own.decimalPoint,
    records,
  } as const;
  const lenient: RawTable = { ...common, select: selectOf(false), recover: tolerant };
  return {
    ...common,
    select: selectOf(true),
    // Of a repeated key, DuckDB's lenient read would take the first value without a word.
    recover: async ({ message }) => (/duplicate key/i.test(message) ? tolerant() : lenient),
  };
}

const literal = (text: string | null | undefined): string => (text == null ? 'CAST(NULL AS VARCHAR)' : quoteText(text));

/** A record for each set of keys and types in the whole file, in the order in which they first appear. */
async function* oneOfEachShape(session: Session, texts: string, known: Fields): AsyncIterable<Json[]> {
  const lists = known.own.shortLists().map(pointerTo);
  const lengths = lists.length ? `, json_array_length(json, [${lists.join(', ')}])` : '';
  const batches = session.stream<{ text: string }>(`
    SELECT CAST(arg_min(json, place) AS VARCHAR) AS text
    FROM (SELECT json, row_number() OVER () AS place FROM ${texts}) WHERE starts_with(json, '{')
    GROUP BY hash(json_structure(json)${lengths}) ORDER BY min(place)`);
  for await (const batch of batches) yield batch.map(({ text }) => parseText(text)).filter(isObject);
}

async function itemsAt(session: Session, texts: string, indexes: readonly number[]): Promise<[number, Json][]> {
  if (!indexes.length) return [];
  const rows = await session.rows<{ place: number; text: string }>(`
    SELECT place, CAST(json AS VARCHAR) AS text FROM (SELECT json, row_number() OVER () - 1 AS place FROM ${texts})
    WHERE place IN (SELECT unnest(CAST('[${indexes.join(',')}]' AS BIGINT[]))) ORDER BY place`);
  return rows.map(({ place, text }) => {
    const list = parseText(`[${text}]`);
    return [place, list instanceof Error ? new Malformed(list.message, text) : (list.items[0] ?? null)];
  });
}
