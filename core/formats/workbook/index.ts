import type { Format } from '../format.ts';
import type { WorkbookReader } from './workbook.ts';

const COMPOUND_FILE = 'd0cf11e0a1b11ae1';
/** Before Excel 5, a file was a bare stream of records that starts with a BOF record. */
const BARE_RECORDS = /^09(000400|020600|040600|080800|081000)/;

function openWith(load: () => Promise<WorkbookReader>): Format['open'] {
  return async (file, options) => (await import('./open-sheet.ts')).openSheet(await load(), file, options);
}

export const xlsx: Format = {
  id: 'xlsx',
  matches: ({ zipEntries }) => zipEntries.some((name) => /^xl\/workbook\d*\.(xml|bin)$/i.test(name)),
  open: openWith(async () => (await import('./xlsx.ts')).readXlsx),
};

export const ods: Format = {
  id: 'ods',
  matches: ({ zipEntries }) =>
    zipEntries.includes('META-INF/manifest.xml') &&
    (zipEntries.includes('content.xml') || zipEntries.includes('encrypted-package')),
  open: openWith(async () => (await import('./ods.ts')).readOds),
};

/** Also Excel 2003's XML, which sites serve as `.xls`, so this format must be tried before XML. */
export const xls: Format = {
  id: 'xls',
  matches({ bytes, text }) {
    const magic = bytes.toString('hex', 0, 8);
    if (magic === COMPOUND_FILE || BARE_RECORDS.test(magic)) return true;
    return /^\s*</.test(text) && /<(\w+:)?Workbook\s[^>]*urn:schemas-microsoft-com:office:spreadsheet/.test(text);
  },
  open: openWith(async () => (await import('./xls.ts')).readXls),
};
