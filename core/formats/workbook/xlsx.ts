import { posix } from 'node:path';
import { getFormatFromId } from 'numfmt';
import { formatBytes } from '../../util/text.ts';
import { openZip, type Zip } from '../archives/zip.ts';
import type { DateSystem } from '../serial-dates.ts';
import { checkExpansion, WORKBOOK_LIMITS } from './limits.ts';
import { numberWriter, type NumberWriter } from './numbers.ts';
import { refusal, type Sheet, type WorkbookReader } from './workbook.ts';
import { stringCollector, xlsxSheet, type Part, type SharedParts } from './xlsx-sheet.ts';
import { parse, type XmlHandler } from './xml.ts';

/** Parses a part of the workbook that is held in memory. */
type PartParser = (path: string, handler: XmlHandler, maxBytes?: number) => Promise<void>;

interface Relation {
  id?: string;
  type?: string;
  path: string;
}

export const readXlsx: WorkbookReader = async (file, { signal }) => {
  const zip = await openZip(file.path);
  const parsePart: PartParser = async (path, handler, maxBytes = WORKBOOK_LIMITS.partBytes) => {
    const part = partAt(zip, path);
    if (part.size > maxBytes) throw refusal(file, `its ${path} expands past the limit of ${formatBytes(maxBytes)}`);
    await parse(file, part.read(), handler, signal);
  };
  try {
    await checkExpansion(file, zip);
    const main = zip.members.find(({ name }) => /^xl\/workbook\d*\.xml$/i.test(name))?.name;
    if (!main) throw refusal(file, 'is a binary workbook (xlsb), which cannot be read; save it as xlsx');
    const { entries, dateSystem, recalculates } = await readSheetList(parsePart, main);
    const relations = await readRelations(parsePart, main);
    const pathOf = (type: string): string | undefined => relations.find((each) => each.type === type)?.path;
    const shared: SharedParts = {
      strings: await readStrings(parsePart, pathOf('sharedStrings')),
      writers: await readStyles(parsePart, pathOf('styles'), dateSystem),
      recalculates,
    };
    const sheets = entries.flatMap(({ id, name, hidden }): Sheet[] => {
      const relation = relations.find((each) => each.id === id);
      // Charts and macros can have sheets of their own, which hold no cells.
      if (relation?.type !== 'worksheet') return [];
      return [{ name, hidden, ...xlsxSheet(file, partAt(zip, relation.path), shared) }];
    });
    return { sheets, dateSystem, close: () => zip.close() };
  } catch (error) {
    zip.close();
    throw error;
  }
};

function partAt(zip: Zip, path: string): Part {
  const member = zip.members.find(({ name }) => name.toLowerCase() === path.toLowerCase());
  if (!member) throw new Error(`${path} is missing`);
  return { size: member.size, read: () => zip.read(member.name) };
}

async function readSheetList(parsePart: PartParser, path: string) {
  const isSet = (flag?: string): boolean => flag === '1' || flag === 'true';
  const entries: { id?: string; name: string; hidden: boolean }[] = [];
  let [date1904, recalculates] = [false, false];
  await parsePart(path, {
    open(element, attributes) {
      if (element === 'workbookPr') date1904 ||= isSet(attributes.date1904);
      if (element === 'calcPr') recalculates = isSet(attributes.fullCalcOnLoad);
      if (element !== 'sheet') return;
      const { name = '', state = 'visible' } = attributes;
      const id = Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1];
      entries.push({ id, name, hidden: state !== 'visible' });
    },
  });
  const dateSystem: DateSystem = date1904 ? 'excel-1904' : 'excel-1900';
  return { entries, dateSystem, recalculates };
}

async function readRelations(parsePart: PartParser, main: string): Promise<Relation[]> {
  const relations: Relation[] = [];
  await parsePart(`xl/_rels/${posix.basename(main)}.rels`, {
    open(_, { Id: id, Type: type, Target: target }) {
      if (!target) return;
      const path = posix.resolve('/xl', target.replaceAll('\\', '/')).slice(1);
      relations.push({ id, type: type?.split('/').pop(), path });
    },
  });
  return relations;
}

async function readStrings(parsePart: PartParser, path?: string): Promise<string[]> {
  const strings: string[] = [];
  const collector = stringCollector();
  const close = (name: string): void => void (name === 'si' ? strings.push(collector.take()) : collector.close(name));
  if (path) await parsePart(path, { ...collector, close }, WORKBOOK_LIMITS.sharedStringBytes);
  return strings;
}

/** How each cell style writes numbers, by the style's index. */
async function readStyles(
  parsePart: PartParser,
  path: string | undefined,
  dateSystem: DateSystem,
): Promise<NumberWriter[]> {
  if (!path) return [];
  const custom = new Map<number, string>();
  const formatIds: number[] = [];
  let section: string | undefined;
  await parsePart(path, {
    open(name, { numFmtId, formatCode = '' }) {
      if (name === 'numFmts' || name === 'cellXfs') section = name;
      else if (name === 'numFmt' && section === 'numFmts') custom.set(Number(numFmtId), formatCode);
      else if (name === 'xf' && section === 'cellXfs') formatIds.push(Number(numFmtId ?? 0));
    },
    close(name) {
      if (name === section) section = undefined;
    },
  });
  const writers = new Map(
    [...new Set(formatIds)].map((id) => [id, numberWriter(custom.get(id) ?? getFormatFromId(id), dateSystem)]),
  );
  return formatIds.map((id) => writers.get(id) ?? String);
}
