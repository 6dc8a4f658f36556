import { packingOf, readStart, zipMembers, type LocalFile } from '../core/formats/archives/unpack.ts';
import { isZip } from '../core/formats/archives/zip.ts';
import { ods, xlsx } from '../core/formats/workbook/index.ts';
import type { DraftSource } from './draft/draft.ts';

/** The formats whose id is not their usual extension. */
const EXTENSIONS: Readonly<Record<string, string>> = { aligned: 'txt', 'pc-axis': 'px' };

/** The name of a feed's copy in the project. It goes by the content, since the address may be a page's or an API's. */
export async function sampleName(file: LocalFile, { format = 'csv', delimiter }: DraftSource): Promise<string> {
  const extension = format === 'csv' && delimiter === '\t' ? 'tsv' : (EXTENSIONS[format] ?? format);
  const { start } = await readStart(file.path, 10);
  if (!isZip(start)) return ['sample', extension, packingOf(start)].filter(Boolean).join('.');
  // These workbooks are zips themselves.
  const sample = { bytes: start, text: '', zipEntries: (await zipMembers(file)).map(({ name }) => name) };
  return [xlsx, ods].some((each) => each.matches(sample)) ? `sample.${extension}` : 'sample.zip';
}
