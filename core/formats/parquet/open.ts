import { quoteName } from '../../sql/dialect.ts';
import { DuckDbError, scanParquet, type Session } from '../../sql/duckdb.ts';
import { InputError } from '../../util/errors.ts';
import { LIMITS } from '../../util/limits.ts';
import { formatCount } from '../../util/text.ts';
import type { LocalFile } from '../archives/unpack.ts';
import type { OpenOptions, RawTable, StoredType } from '../format.ts';

interface Field {
  name: string;
  sql: string;
  /** DuckDB's name of its type. */
  stored: string;
}

/** DuckDB's errors that are no fault of the file. */
const NOT_THE_FILE = /Out of Memory|No space left|Could not write/i;

export async function openParquet(file: LocalFile, { session }: OpenOptions): Promise<RawTable> {
  const refuse = (error: unknown): never => {
    if (!(error instanceof DuckDbError) || NOT_THE_FILE.test(error.message)) throw error;
    const cause = error.message.replace('DuckDB: ', '').replaceAll(file.path, file.name);
    throw new InputError(file.name, undefined, `the Parquet file is cut short, damaged or encrypted (${cause})`);
  };
  const scan = scanParquet([file.path]);
  const fields = await fieldsOf(session, scan).catch(refuse);
  if (fields.length > LIMITS.columns)
    throw new InputError(file.name, undefined, `has more than the limit of ${formatCount(LIMITS.columns)} columns`);
  const values = fields.map(valueOf);

  const isNumber = ({ stored }: Field): boolean => /^(DOUBLE|FLOAT|DECIMAL\(.*\))$/.test(stored);
  const table: RawTable = {
    others: [],
    notes: [],
    storedNumbers: new Map(fields.flatMap((field, place) => (isNumber(field) ? [[place, []]] : []))),
    fields: fields.map(({ name }) => name),
    types: values.map(({ type }) => type),
    decimalPoint: 'certain',
    select({ places }) {
      const wanted = new Set(places);
      const list = values.flatMap(({ sql }, place) => (wanted.has(place) ? [`${sql} AS f${place}`] : []));
      return `SELECT ${[...list, 'true AS _fits'].join(', ')} FROM ${scan} _parquet_row`;
    },
    async records(indexes) {
      if (!indexes.length) return [];
      return session.rows(`
        SELECT line, 'record ' || line AS place, CAST(to_json(_parquet_row) AS VARCHAR) AS text
        FROM (SELECT row_number() OVER () AS line, _parquet_row FROM ${scan} _parquet_row LIMIT ${(indexes.at(-1) ?? 0) + 1})
        WHERE line - 1 IN (SELECT unnest(CAST('[${indexes.join(',')}]' AS BIGINT[]))) ORDER BY line`);
    },
    // The error may come from the caller's own SQL, so the file is blamed only if it fails by itself.
    async recover() {
      await session.run(`SELECT max(hash(COLUMNS(*))) FROM ${scan}`).catch(refuse);
      return table;
    },
  };
  return table;
}

/** The file's columns, or the members of one. A struct gives way to its members. */
async function fieldsOf(session: Session, scan: string, struct?: Field): Promise<Field[]> {
  const columns = await session.rows<{ column_name: string; column_type: string }>(
    `DESCRIBE SELECT ${struct ? `unnest(${struct.sql})` : '*'} FROM ${scan} _parquet_row`,
  );
  const fields: Field[] = [];
  for (const { column_name: name, column_type: stored } of columns) {
    const field = {
      name: struct ? `${struct.name}.${name}` : name,
      sql: `${struct?.sql ?? '_parquet_row'}.${quoteName(name)}`,
      stored,
    };
    fields.push(...(/^STRUCT\(.*\)$/s.test(stored) ? await fieldsOf(session, scan, field) : [field]));
  }
  return fields;
}

/** A field in one of our types where that holds it exactly, and as text otherwise. */
function valueOf({ sql, stored }: Field): { sql: string; type?: StoredType } {
  const text = `CAST(${sql} AS VARCHAR)`;
  if (/^(U?(TINYINT|SMALLINT|INTEGER)|BIGINT)$/.test(stored)) return { sql: `CAST(${sql} AS BIGINT)`, type: 'integer' };
  if (/^MAP\(|^VARIANT$|\]$/.test(stored)) return { sql: `CAST(to_json(${sql}) AS VARCHAR)` };
  switch (stored) {
    case 'DOUBLE':
      return { sql, type: 'number' };
    case 'FLOAT':
      // A direct cast would turn 0.1 into 0.10000000149.
      return { sql: `CAST(${text} AS DOUBLE)`, type: 'number' };
    case 'DATE':
      return { sql, type: 'date' };
    case 'TIMESTAMP':
    case 'TIMESTAMP_S':
    case 'TIMESTAMP_MS':
      return { sql: `CAST(${sql} AS TIMESTAMP)`, type: 'timestamp' };
    case 'TIMESTAMP WITH TIME ZONE':
      // A direct cast would give the time in this machine's zone.
      return {
        sql: `CASE WHEN isfinite(${sql}) THEN make_timestamp(epoch_us(${sql})) ELSE CAST(${text} AS TIMESTAMP) END`,
        type: 'instant',
      };
    case 'BLOB':
      // Older writers store text as plain bytes.
      return { sql: `coalesce(try(decode(${sql})), hex(${sql}))` };
    default:
      return { sql: text };
  }
}
