import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { chooseEncoding } from '../../core/detect/encoding.ts';
import { rankTables } from '../../core/detect/tables/nested.ts';
import { chooseSheet } from '../../core/detect/tables/sheets.ts';
import { DuckDb, selectRows } from '../../core/sql/duckdb.ts';
import { messagesOf } from '../../core/util/notes.ts';
import { scratchFile, scratchFolder } from './scratch.ts';

const duck = new DuckDb(scratchFolder());

afterAll(() => duck.close());

/** Opens a file in one format, whatever its signature, with the detector's choices of encoding and table. */
export async function openAs(format, file, { encoding: flag, ...options }) {
  const stated = async () => format.statedEncoding(file, { bytes: readFileSync(file.path) });
  const { encoding, notes = [] } = format.statedEncoding ? await chooseEncoding(file, { flag, stated }) : {};
  const table = await format.open(file, { scratch: scratchFolder(), encoding, chooseSheet, rankTables, ...options });
  return notes.length ? { ...table, notes: [...notes, ...table.notes] } : table;
}

/** Opens content in one format, as the reader does. Gives the table, with its records as objects or as rejects. */
export function openContent(format, content, options = {}) {
  return duck.session(async (session) => {
    const file = { path: scratchFile('feed', content), name: 'feed' };
    let table = await openAs(format, file, { session, ...options });
    for (let recoveries = 0; ; recoveries++) {
      const { fields } = table;
      const select = table.select({ places: [...fields.keys()], skip: 0, widths: [] });
      try {
        const all = await session.rows(select);
        const objectOf = (row) => Object.fromEntries(fields.map((name, place) => [name, row[`f${place}`]]));
        const malformed = await table.records(all.flatMap(({ _fits }, at) => (_fits ? [] : [at])));
        return {
          ...table,
          notes: messagesOf(table.notes),
          rows: all.filter(({ _fits }) => _fits).map(objectOf),
          malformed,
          recoveries,
        };
      } catch (error) {
        const recovered = await table.recover?.(error);
        if (!recovered || recovered === table) throw error;
        table = recovered;
      }
    }
  });
}

export const detects = (format, text) => format.matches({ bytes: Buffer.from(text), text, zipEntries: [] });

/** The bytes of a Parquet file with a query's rows. */
export async function parquetOf(select) {
  const path = join(scratchFolder(), 'table.parquet');
  await duck.session((session) => session.toParquet(select, path));
  return readFileSync(path);
}

export async function parquetOfRows(headers, rows) {
  const typeOf = (values) =>
    values.some((value) => typeof value === 'string') ? 'text' : values.every(Number.isInteger) ? 'integer' : 'number';
  const columns = Object.fromEntries(headers.map((name, at) => [name, typeOf(rows.map((row) => row[at]))]));
  return parquetOf(await selectRows(objectsOf(headers, rows), columns, join(scratchFolder(), 'rows')));
}

export const objectsOf = (headers, rows) =>
  rows.map((row) => Object.fromEntries(headers.map((name, at) => [name, row[at]])));
