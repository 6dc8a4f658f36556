import { PARQUET_TYPES } from '../../core/output/parquet.ts';
import { castColumns, fileList, quoteName } from '../../core/sql/dialect.ts';
import { columnTypes, rowValues, scanParquet } from '../../core/sql/duckdb.ts';
import type { Columns } from '../../core/table.ts';

export interface FolderFormat {
  /** What the descriptor says of such a file. */
  properties: object;
  /** A SELECT of the file's rows, with the types that they have in the lake. */
  select(file: string, columns: Columns): string;
  /** The select list and the options with which `COPY` writes such a file. */
  values(columns: Columns): string;
  options: string;
}

const LONGEST_LINE_BYTES = 16 * 2 ** 20;

/** By file extension. The session's time zone must be UTC. */
export const FOLDER_FORMATS = {
  parquet: {
    properties: { mediatype: 'application/vnd.apache.parquet' },
    select: (file, columns) => `SELECT ${castColumns(columns)} FROM ${scanParquet([file])}`,
    values: (columns) => castColumns(columns, quoteName, PARQUET_TYPES),
    options: 'FORMAT parquet',
  },
  csv: {
    properties: {
      // R's frictionless reads no resource without this, which is how version 1 of the standard marks a table.
      profile: 'tabular-data-resource',
      mediatype: 'text/csv',
      encoding: 'utf-8',
      dialect: { delimiter: ',', skipInitialSpace: false },
    },
    select(file, columns) {
      // Empty text is written as "", and a missing value as nothing.
      return `SELECT * FROM read_csv(${fileList([file])}, columns = ${columnTypes(columns)}, auto_detect = false,
        header = true, delim = ',', quote = '"', escape = '"', new_line = '\\n', allow_quoted_nulls = false,
        max_line_size = ${LONGEST_LINE_BYTES}, buffer_size = ${2 * LONGEST_LINE_BYTES}, hive_partitioning = false)`;
    },
    values: rowValues,
    options: 'FORMAT csv, HEADER',
  },
} as const satisfies Record<string, FolderFormat>;

export type FormatName = keyof typeof FOLDER_FORMATS;

export function isFormatName(name: string): name is FormatName {
  return Object.hasOwn(FOLDER_FORMATS, name);
}
