import { readStart, zipMembers, type LocalFile } from '../core/formats/archives/unpack.ts';
import { isZip } from '../core/formats/archives/zip.ts';
import type { DraftSource } from './draft/draft.ts';

/** The formats whose id is not their usual extension. */
const EXTENSIONS: Readonly<Record<string, string>> = { aligned: 'txt', 'pc-axis': 'px' };

/** The name of a feed's copy in the project. It goes by the content, since the address may be a page's or an API's. */
export async function sampleName(file: LocalFile, { format = 'csv', delimiter }: DraftSource): Promise<string> {
  const extension = format === 'csv' && delimiter === '\t' ? 'tsv' : (EXTENSIONS[format] ?? format);
  const { start } = await readStart(file.path, 10);
  if (isZip(start)) {
    // These workbooks are zips themselves.
    const isWorkbook =
      (format === 'xlsx' || format === 'ods') &&
      (await zipMembers(file)).some(
        ({ name }) => name === '[Content_Types].xml' || name === 'content.xml' || name.startsWith('xl/'),
      );
    return isWorkbook ? `sample.${extension}` : 'sample.zip';
  }
  const magic = start.toString('latin1');
  const packing = magic.startsWith('\x1f\x8b') ? '.gz' : /^BZh\d1AY&SY/.test(magic) ? '.bz2' : '';
  return `sample.${extension}${packing}`;
}
