// Writes an xlsx file of one sheet as a stream. SheetJS is not used, since it can only write a workbook that is whole
// in memory.

import { createWriteStream } from 'node:fs';
import { PassThrough, Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { ZipFile } from 'yazl';
import type { Row, Table } from '../table.ts';
import { escapeXml, sheetXml, SPREADSHEET_NAMESPACE, STYLES_XML } from './sheet.ts';

const DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
const PACKAGE = 'http://schemas.openxmlformats.org/package/2006';
const RELATIONSHIPS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
const CONTENT_TYPE = 'application/vnd.openxmlformats-officedocument.spreadsheetml';
const SHEET = 'worksheets/sheet1.xml';
const SHEET_NAME_LENGTH = 31;

function relationships(targets: Record<string, string>): string {
  const links = Object.entries(targets).map(
    ([type, target], at) => `<Relationship Id="rId${at + 1}" Type="${RELATIONSHIPS}/${type}" Target="${target}"/>`,
  );
  return `<Relationships xmlns="${PACKAGE}/relationships">${links.join('')}</Relationships>`;
}

/** Returns every file of the workbook's zip except the sheet, by path. */
function partsAround(tableName: string): Record<string, string> {
  // Excel reserves the sheet name History.
  const name = tableName === 'history' ? 'history rows' : tableName.replace(/[[\]:*?/\\']/g, ' ');
  return {
    '[Content_Types].xml': `<Types xmlns="${PACKAGE}/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Default Extension="xml" ContentType="application/xml"/>
<Override PartName="/xl/workbook.xml" ContentType="${CONTENT_TYPE}.sheet.main+xml"/>
<Override PartName="/xl/${SHEET}" ContentType="${CONTENT_TYPE}.worksheet+xml"/>
<Override PartName="/xl/styles.xml" ContentType="${CONTENT_TYPE}.styles+xml"/>
</Types>`,
    '_rels/.rels': relationships({ officeDocument: 'xl/workbook.xml' }),
    'xl/workbook.xml': `<workbook xmlns="${SPREADSHEET_NAMESPACE}" xmlns:r="${RELATIONSHIPS}">
<bookViews><workbookView/></bookViews>
<sheets><sheet name="${escapeXml(name.slice(0, SHEET_NAME_LENGTH))}" sheetId="1" r:id="rId1"/></sheets>
</workbook>`,
    'xl/_rels/workbook.xml.rels': relationships({ worksheet: SHEET, styles: 'styles.xml' }),
    'xl/styles.xml': STYLES_XML,
  };
}

export async function writeWorkbook(
  table: Table,
  batches: AsyncIterable<readonly Row[]>,
  file: string,
  warn: (message: string) => void,
): Promise<void> {
  const zip = new ZipFile();
  for (const [path, xml] of Object.entries(partsAround(table.name)))
    zip.addBuffer(Buffer.from(DECLARATION + xml), path);
  const sheet = new PassThrough();
  sheet.write(DECLARATION);
  zip.addReadStream(sheet, `xl/${SHEET}`);
  zip.end();

  // The zip does not pass errors along, so a failure of its input or its output has to stop the other explicitly.
  const stop = new AbortController();
  const { signal } = stop;
  const sides = [
    pipeline(Readable.from(sheetXml(table, batches, warn), { objectMode: false }), sheet, { signal }),
    pipeline(zip.outputStream, createWriteStream(file), { signal }),
  ];
  await Promise.all(sides).finally(async () => {
    stop.abort();
    await Promise.allSettled(sides);
  });
}
