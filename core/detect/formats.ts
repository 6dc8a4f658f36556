import type { FormatId } from '../define/read-plan.ts';
import type { Format, Sample } from '../formats/format.ts';
import { html } from '../formats/html/index.ts';
import { json } from '../formats/json/index.ts';
import { parquet } from '../formats/parquet/index.ts';
import { pcAxis } from '../formats/pc-axis/index.ts';
import { ods, xls, xlsx } from '../formats/workbook/index.ts';
import { xml } from '../formats/xml/index.ts';

const FORMATS: readonly Format[] = [parquet, xlsx, ods, xls, json, html, xml, pcAxis];

/** The first format whose signature a file has. Any other file is delimited or space-aligned text. */
export function formatOf(sample: Sample, expected?: FormatId): Format | undefined {
  const format = FORMATS.find((each) => each.matches(sample));
  // A bare `<table>` is XML as well, and stays so for a source that reads it as that.
  return format === html && expected === 'xml' && xml.matches(sample) ? xml : format;
}
