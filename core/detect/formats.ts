import type { Format } from '../formats/format.ts';
import { json } from '../formats/json/index.ts';
import { parquet } from '../formats/parquet/index.ts';
import { ods, xls, xlsx } from '../formats/workbook/index.ts';
import { xml } from '../formats/xml/index.ts';

/** The first whose signature a file has reads it. Any other file is delimited or space-aligned text. */
export const FORMATS: readonly Format[] = [parquet, xlsx, ods, xls, json, xml];
