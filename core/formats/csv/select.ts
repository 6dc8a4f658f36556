import { fileList, quoteText } from '../../sql/dialect.ts';
import { LIMITS } from '../../util/limits.ts';
import { range } from '../../util/lists.ts';
import type { Selection } from '../format.ts';
import { BLANK, NO_ROW, type RegularFile } from './regular-file.ts';

export type FieldSelection = Partial<Selection> & Pick<Selection, 'places' | 'skip'>;

/** `select` for a regular file. Without `widths`, a record may have any number of fields. */
export function selectFields(file: RegularFile, { places, skip, widths, named }: FieldSelection): string {
  // The reader is told of one field more than a record may have, and pads short ones with NULL. Since no field is
  // read as NULL, the padding shows each record's width.
  const count = Math.max(0, ...(widths ?? places)) + 1;
  const hasWidth = (width: number): string =>
    `f${width - 1} IS NOT NULL AND f${width} IS NULL${named && width > named ? ` AND trim(f${width - 1}) = ''` : ''}`;
  const fits = widths?.map(hasWidth).join(' OR ') ?? 'true';
  const quote = file.dialect.quoted ? `'"'` : "''";
  return `SELECT CASE f0 WHEN '${BLANK}' THEN NULL WHEN '${NO_ROW}' THEN false ELSE ${fits} END AS _fits
      ${places.map((place) => `, f${place}`).join('')}
    FROM read_csv(${fileList([file.path])}, auto_detect = false, header = false, skip = ${skip},
      delim = ${quoteText(file.dialect.delimiter)}, quote = ${quote}, escape = ${quote},
      new_line = '${file.lineEnd === '\n' ? '\\n' : '\\r\\n'}', strict_mode = false, null_padding = true,
      parallel = ${!file.multiline}, nullstr = chr(10), allow_quoted_nulls = false, compression = 'none',
      hive_partitioning = false, max_line_size = ${3 * LIMITS.lineBytes}, buffer_size = ${4 * LIMITS.lineBytes},
      columns = {${range(0, count)
        .map((place) => `f${place}: 'VARCHAR'`)
        .join(', ')}})`;
}
