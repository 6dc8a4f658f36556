import type { Hints } from '../define/hints.ts';
import type { FormatId, ReadPlan } from '../define/read-plan.ts';
import { positionalLayout, type FormatOptions } from '../define/source.ts';
import { decompress, extractMembers, readStart, zipMembers, type LocalFile } from '../formats/archives/unpack.ts';
import { isZip, type ZipMember } from '../formats/archives/zip.ts';
import { openDelimited } from '../formats/csv/table.ts';
import { LEGACY, sampleText } from '../formats/encoding.ts';
import type { FileTable, Format, OpenOptions, Sample } from '../formats/format.ts';
import { refusePointer } from '../formats/pointers.ts';
import { hasProblem, InputError } from '../util/errors.ts';
import { chooseEncoding } from './encoding.ts';
import { formatOf } from './formats.ts';
import { findRenamed } from './labels.ts';
import { chooseMembers } from './tables/members.ts';
import { rankTables } from './tables/nested.ts';
import { choosePageTable } from './tables/page.ts';
import { chooseSheet } from './tables/sheets.ts';
import { openSideTable } from './tables/side-by-side.ts';
import { firstLines, openText, type ExpectedText } from './text.ts';

const SAMPLE_BYTES = 64 * 1024;
/** The head of a file without a header needs only enough records to show what they are. */
const POSITIONAL_HEAD = 40;

/** One table of a file, or of a member of a zip, with the parts of the plan that led to it. */
export interface OpenedTable extends FileTable {
  plan: Pick<ReadPlan, 'format' | 'member' | 'table' | 'digest' | 'encoding' | 'delimiter'>;
  /** The unpacked size. */
  bytes: number;
  /** Set if the file lacks the declared table, and its only table was taken instead. */
  isRenamed?: boolean;
  /** Set if the table is only some of a grid's columns. */
  isCut?: boolean;
}

export interface OpenJob
  extends
    Pick<OpenOptions, 'hasEnough' | 'headers' | 'session' | 'scratch' | 'signal'>,
    Pick<ExpectedText, 'isHeader'> {
  spec: FormatOptions;
  hints: Hints;
  /** The plan of the last accepted version. */
  previous?: ReadPlan;
}

/** Unpacks a file, and opens the wanted table in whatever format it is. A zip may give several, such as an API's pages. */
export async function openTables(file: LocalFile, job: OpenJob): Promise<OpenedTable[]> {
  const { spec, previous } = job;
  try {
    return await openFile(file, job, false);
  } catch (error) {
    // If the file had one table and has one still, the publisher has only renamed it.
    if (!hasProblem(error, 'missing-table') || !previous || previous.otherTables?.length) throw error;
    const opened = await openFile(file, { ...job, spec: { ...spec, table: undefined } }, false).catch(() => undefined);
    if (!opened || opened.some(({ table }) => table.others.length)) throw error;
    return opened.map((each) => ({ ...each, isRenamed: true }));
  }
}

async function openFile(packed: LocalFile, job: OpenJob, isMember: boolean): Promise<OpenedTable[]> {
  const file = await decompress(packed, job.scratch, job.signal);
  const { start, size } = await readStart(file.path, SAMPLE_BYTES);
  const members = isZip(start) ? await zipMembers(file) : undefined;
  const sample = { bytes: start, text: await sampleText(start), zipEntries: members?.map(({ name }) => name) ?? [] };
  refusePointer(file.name, sample.text);
  const format = positionalLayout(job.spec) ? undefined : formatOf(sample, job.spec.format ?? job.previous?.format);
  if (format || !members) {
    const { spec, previous } = job;
    const wasCut = !format && previous?.table !== undefined && ['csv', 'aligned'].includes(previous.format);
    const opened = await openSideTable(file.name, spec.table, wasCut, (table) =>
      openTable(file, sample, format, { ...job, spec: { ...spec, table } }),
    );
    return [{ file: file.name, bytes: size, ...opened }];
  }
  if (isMember) throw new InputError(file.name, undefined, 'is a zip inside a zip; unpack the outer one first');
  return openMembers(file, members, job);
}

async function openMembers(file: LocalFile, members: readonly ZipMember[], job: OpenJob): Promise<OpenedTable[]> {
  const { spec, previous, scratch, signal } = job;
  const { names, others, doubt, table } = chooseMembers(file, members, spec.table, previous?.member);
  const opened: OpenedTable[] = [];
  for (const member of await extractMembers(file, names, scratch, signal)) {
    // In XML, a page with one record does not show which element the records are.
    const [first] = opened;
    const inner = table ?? (first?.plan.format === 'xml' ? first.table.name : undefined);
    opened.push(...(await openFile(member, { ...job, spec: { ...spec, table: inner } }, true)));
  }
  const member = spec.table && names.length > 1 ? spec.table : names[0];
  return opened.map(({ table: inner, plan, ...each }) => {
    const name = others.length ? [member, inner.name].filter(Boolean).join('/') : inner.name;
    const choice = { name, others: [...others, ...inner.others], doubt: doubt ?? inner.doubt };
    return { ...each, plan: { ...plan, member }, table: { ...inner, ...choice } };
  });
}

async function openTable(
  file: LocalFile,
  sample: Sample,
  format: Format | undefined,
  job: OpenJob,
): Promise<Pick<OpenedTable, 'plan' | 'table'>> {
  const { spec, hints, previous, isHeader, ...rest } = job;
  const claims = {
    flag: hints.encoding,
    declared: spec.encoding,
    stated: async () => format?.statedEncoding?.(file, sample),
    inherited: previous?.encoding,
  };
  const optionsFor = (encoding: string): OpenOptions => ({
    ...rest,
    table: spec.table,
    encoding,
    chooseSheet,
    choosePageTable: (_, page) => choosePageTable(file, page, job),
    rankTables,
  });
  const text =
    format && !format.statedEncoding
      ? undefined
      : await chooseEncoding(file, claims).catch(async (error: unknown) => {
          if (!hasProblem(error, 'doubtful-encoding')) throw error;
          // A PDF, a binary file or an error page may have no clear encoding either, and that cause says more.
          if (!format) await firstLines(file, LEGACY);
          const cause: unknown =
            format?.id === 'html' && (await format.open(file, optionsFor(LEGACY)).catch((each: unknown) => each));
          throw hasProblem(cause, 'web-page') ? cause : error;
        });
  const options = optionsFor(text?.encoding ?? 'utf-8');

  const positional = positionalLayout(spec);
  let opened: { format: FormatId; delimiter?: string; table: FileTable['table'] };
  if (format) opened = { format: format.id, table: await openInherited(format, file, options, previous?.table) };
  else if (positional) {
    const { delimiter } = positional;
    await firstLines(file, options.encoding);
    opened = {
      format: 'csv',
      delimiter,
      table: await openDelimited(file, { delimiter, quoted: false }, options, POSITIONAL_HEAD),
    };
  } else {
    const expected = { format: spec.format ?? previous?.format, delimiter: spec.delimiter ?? previous?.delimiter };
    opened = await openText(file, sample.text, { ...expected, headerRow: spec.headerRow, isHeader }, options);
  }
  const { table, ...plan } = opened;
  return {
    plan: { ...plan, table: table.name, digest: table.digest, encoding: text?.encoding },
    table: { ...table, notes: [...(text?.notes ?? []), ...table.notes] },
  };
}

/** Opens the declared table, or else the one that the previous version had, or else the likeliest. */
async function openInherited(
  format: Format,
  file: LocalFile,
  options: OpenOptions,
  inherited: string | undefined,
): Promise<FileTable['table']> {
  if (options.table !== undefined || inherited === undefined) return format.open(file, options);
  return format.open(file, {
    ...options,
    chooseSheet: (_, sheets) =>
      chooseSheet(
        file,
        sheets,
        findRenamed(
          inherited,
          sheets.map(({ name }) => name),
        ),
      ),
    rankTables(candidates, fits) {
      const ranking = rankTables(candidates, fits);
      const same = ranking.tables.find((each) => each.name === inherited && (fits?.(each) ?? true));
      return same ? { tables: [same, ...ranking.tables.filter((each) => each !== same)] } : ranking;
    },
  });
}
