import { stat } from 'node:fs/promises';
import { InputError } from '../../util/errors.ts';
import { LIMITS } from '../../util/limits.ts';
import { shorten } from '../../util/text.ts';
import type { LocalFile } from '../archives/unpack.ts';
import type { OpenOptions, RawRecord, RawTable } from '../format.ts';
import { tooWide } from '../nested/limits.ts';
import { pick, spool, type RecordValues } from '../nested/spool.ts';
import { noSuchTable, otherNames } from '../nested/tables.ts';
import { Fields, textOf } from './fields.ts';
import { Outline, tablesIn, type Kind } from './outline.ts';
import { parse, type Input } from './parser.ts';
import { Collector, type Values, type XmlRecord } from './records.ts';

/** Reads the file twice: once for its kinds of element, and once for the records. */
export async function openXml(file: LocalFile, options: OpenOptions): Promise<RawTable> {
  const input: Input = {
    ...file,
    encoding: options.encoding,
    size: (await stat(file.path)).size,
    signal: options.signal,
  };
  const outline = new Outline(file.name);
  for await (const _ of parse(input, outline));
  const { root } = outline;
  if (!root) throw new InputError(file.name, undefined, 'the XML has no elements');
  const { kind, others, doubt } = chooseTable(file.name, root, options);

  let late = new Map<number, Values>();
  const records = async function* (): AsyncIterable<XmlRecord[]> {
    const collector = new Collector(file.name, root, kind, late);
    for await (const _ of parse(input, collector)) yield collector.take();
    late = collector.late;
  };
  const write = async () => {
    const fields = new Fields(kind, options.headers);
    async function* cells(): AsyncIterable<RecordValues[]> {
      for await (const batch of records()) {
        yield batch.map((record) => fields.cellsOf(record));
        if (fields.count > LIMITS.columns) throw tooWide(file.name);
      }
    }
    return { select: await spool(cells(), options.scratch), fields: fields.list() };
  };
  const first = await write();
  // Values that follow a parent's records are known only after one pass.
  const { select, fields } = late.size ? await write() : first;

  return {
    name: kind.path,
    others,
    doubt,
    notes: [],
    decimalPoint: 'likely',
    fields: fields.map(({ name }) => name),
    select(request) {
      const wanted = new Set(request.places);
      const chosen = fields.flatMap(({ place }, at) => (wanted.has(at) ? [{ place, sql: `f${place} AS f${at}` }] : []));
      const list = [...chosen.map(({ sql }) => `spooled.${sql}`), '_fits'].join(', ');
      return `SELECT ${list} FROM (${select({ ...request, places: chosen.map(({ place }) => place) })}) spooled`;
    },
    records: async (indexes) => (await pick(records(), indexes)).map(([index, record]) => rawRecord(record, index)),
  };
}

function rawRecord({ line, levels }: XmlRecord, index: number): RawRecord {
  const values = [...(levels[0] ?? [])].map(([path, list]) => [path, textOf(list)] as const);
  const text = JSON.stringify(Object.fromEntries(values));
  return { line: index + 1, place: `record ${index + 1}, line ${line}`, text };
}

function chooseTable(
  file: string,
  root: Kind,
  { table, hasEnough, headers, rankTables }: OpenOptions,
): { kind: Kind; others: string[]; doubt?: string } {
  const refuse = (reason: string): InputError => new InputError(file, undefined, reason);
  const kinds = [...root.descendants()];
  const fault = kinds.find(({ path }) => path === 'Body.Fault');
  if (fault) throw refuse(`holds an error message, not data: ${textIn(fault)}`);
  if (kinds.some(({ path }) => path === 'body.spreadsheet'))
    throw refuse('is a flat OpenDocument workbook. Save it as xlsx or ods');

  const fits = hasEnough && (({ kind }: { kind: Kind }) => hasEnough(likelyFields(kind, headers)));
  const { tables, doubt } = rankTables(tablesIn(root), fits);
  const [main] = tables;
  if (main?.kind === root && table !== '.' && !fits?.(main)) {
    // With nothing that repeats, the root is the one record. But an empty feed and a server's excuse look like that too.
    const excuse = kinds.find(({ local }) => /^(errors?|exception|Footer)$/i.test(local));
    if (excuse) throw refuse(`holds an error message, not data: ${textIn(excuse)}`);
    if (!main.measured && table === undefined) throw refuse(`the XML holds no records, only this: ${textIn(root)}`);
  }
  const kind = table === undefined ? main?.kind : kindAt(root, kinds, table);
  if (!kind) throw table === undefined ? refuse('the XML holds no records') : noSuchTable(file, table, tables);
  return { kind, others: otherNames(tables, kind.path), doubt: table === undefined ? doubt : undefined };
}

function textIn(kind: Kind): string {
  const values = [...kind.descendants()].flatMap(({ samples }) => samples).filter(([name]) => name !== 'lang');
  return shorten(values.map(([, text]) => text).join('; '), 300);
}

/** Enough of a table's fields to choose it by: its own, and those of its parents that `headers` names. */
function likelyFields(table: Kind, headers: readonly string[] = []): string[] {
  const outer = table.parent ? likelyFields(table.parent, headers).filter((name) => headers.includes(name)) : [];
  return [...new Set([...table.paths(), ...outer])];
}

/** The kind with this path. The root's name and namespace prefixes may be given, and a path's unique end is enough. */
function kindAt(root: Kind, kinds: readonly Kind[], table: string): Kind | undefined {
  const bare = (path: string): string => path.replace(/(^|\.)[^.:]+:/g, '$1');
  const wanted = bare(table);
  const ending = kinds.filter(({ path }) => bare(path).endsWith(`.${wanted}`));
  return (
    kinds.find(({ path }) => path === table) ??
    kinds.find(({ path }) => bare(path) === wanted) ??
    kinds.find(({ path }) => (path === '.' ? root.local : `${root.local}.${bare(path)}`) === wanted) ??
    (ending.length === 1 ? ending[0] : undefined)
  );
}
