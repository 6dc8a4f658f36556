import type { FormatId } from '../define/read-plan.ts';
import { DuckDbError, type Session } from '../sql/duckdb.ts';
import type { ColumnType } from '../table.ts';
import { InputError } from '../util/errors.ts';
import type { Note } from '../util/notes.ts';
import type { LocalFile } from './archives/unpack.ts';
import type { DateSystem } from './serial-dates.ts';

/** The texts of one record of a grid. */
export type Cells = readonly string[];

/** A file format that its content gives away. It splits a table into fields; the schema names and types them. */
export interface Format {
  id: FormatId;
  /** Whether the content has this format's signature. It loads no library, since every file passes here. */
  matches(sample: Sample): boolean;
  /** Set for a format that is text. It gives the encoding that the file names for itself, if any. */
  statedEncoding?(file: LocalFile, sample: Sample): Promise<string | undefined>;
  /** Throws an `InputError` for a damaged file, a limit that is passed, or a `table` that the file lacks. */
  open(file: LocalFile, options: OpenOptions): Promise<RawTable>;
}

/** The start of a file, once it is unpacked. */
export interface Sample {
  /** The first 64 KiB. */
  bytes: Buffer;
  /** The same as text, without a byte-order mark and with `\n` for each line end. */
  text: string;
  /** The entries' names, if the file is a zip, as xlsx and ods files are. */
  zipEntries: readonly string[];
}

/** What the detector has decided about a file, and how a format asks it to choose among the file's tables. */
export interface OpenOptions {
  /** The sheet, or the dotted path of the records. Without it, the detector chooses. */
  table?: string;
  /** The encoding of a text file. */
  encoding: string;
  chooseSheet<Sheet extends SheetSample>(
    this: void,
    file: LocalFile,
    sheets: readonly Sheet[],
    table?: string,
  ): Promise<SheetChoice<Sheet>>;
  /** Chooses among a web page's tables, and refuses an error page. */
  choosePageTable<Table extends PageTable>(this: void, file: LocalFile, page: Page<Table>): PageChoice<Table>;
  /** Orders a document's tables. `fits` says whether one has the fields that the caller needs. */
  rankTables<T extends Candidate>(this: void, candidates: readonly T[], fits?: (table: T) => boolean): Ranking<T>;
  /** Whether these fields are all that the caller needs, so that the search for more can stop (default: never). */
  hasEnough?: (fields: readonly string[]) => boolean;
  /** Every header that the schema names. A format adds those that it has but does not list unasked, such as a list's third item. */
  headers?: readonly string[];

  /** The connection that will run the table's SQL, and a folder for its files. Both last as long as the table. */
  session: Session;
  scratch: string;
  signal?: AbortSignal;
}

/** An `instant` is a timestamp that has a zone of its own. */
export type StoredType = ColumnType | 'instant';

/** SQL for a field of `select` as text. An instant says that it is in UTC, so that nothing takes it for a local time. */
export function fieldText(field: string, stored: StoredType | undefined): string {
  return stored ? `(CAST(${field} AS STRING)${stored === 'instant' ? " || 'Z'" : ''})` : field;
}

/** One table of a file, before its columns are named and typed. Records and fields are numbered from 0. */
export interface RawTable {
  /** What `table` calls it. Absent in a format that holds only one. */
  name?: string;
  /** The file's other tables, likeliest first. */
  others: readonly string[];
  /** Why the choice of this table is doubtful, if it is. */
  doubt?: string;
  /** Set if `name` is only the table's place, which may change. A source finds it by its columns, and need not name it. */
  isKnownByColumns?: boolean;
  /** A hash of the table's cells, from a format whose files hold much else. A file that repeats it is no new version. */
  digest?: string;
  /** What the format left out or repaired. */
  notes: readonly Note[];
  /** The fields' names, with dots for nested ones. Absent in a grid, whose header is somewhere in `head`. */
  fields?: readonly string[];
  /** The first records of a grid, blank ones included. */
  head?: readonly Cells[];
  /** The record of the head that the file itself marks as the header's last row, as HTML can. */
  headerRecord?: number;
  /** The line on which each record of the head starts, if a record can span several. */
  headLines?: readonly number[];
  /** The type of each field that the format stores with one, as Parquet does. `select` gives it in that type. */
  types?: readonly (StoredType | undefined)[];
  /** The fields in which the file stores numbers as numbers. Each has the text cells that `select` spells like one. */
  storedNumbers?: ReadonlyMap<number, readonly string[]>;
  /** How `select` spells a workbook's error cells, such as `#DIV/0!`. */
  errorValues?: readonly string[];
  /** `certain` where the format itself writes numbers with a decimal point, and `likely` between commas. */
  decimalPoint?: 'certain' | 'likely';
  /** How a workbook numbers its dates, for those that lack a date format. */
  dateSystem?: DateSystem;
  /** A SELECT with exactly one row for each record from `skip` on, in the file's order. Field n is the text column `f<n>`. */
  select(request: Selection): string;
  /** Says that `select` will be asked for each of these, so that a format can serve them all with one pass over its file. */
  prepare?(this: void, requests: readonly Selection[]): Promise<void>;
  /** Looks up some records, for rejects and notes. `indexes` are in rising order. */
  records(indexes: readonly number[]): Promise<RawRecord[]>;
  /** Lets a large file with a few bad records be parsed only once: the number of records, and a `select` of just some of them. */
  subset?: { records: number; select(indexes: readonly number[], request: Selection): Promise<string> };
  /** Called when DuckDB fails on the SELECT. Gives the table as a slower parser reads it, or the same table if there is none. It throws an `InputError` if the file is at fault. */
  recover?(this: void, error: Error): Promise<RawTable>;
}

export interface Selection {
  /** The fields to give. */
  places: readonly number[];
  /** How many records of a grid to pass over. Always 0 for a table with `fields`. */
  skip: number;
  /** The numbers of fields that a grid's record may have. The SELECT's `_fits` is false for a malformed record, and NULL for a blank one. */
  widths: readonly number[];
  /** How many fields a grid's header has. A record's last field must be empty if it lies beyond them. */
  named?: number;
}

export interface RawRecord {
  /** The line, the sheet's row or the record's number, from 1. */
  line: number;
  /** The same for people: `line 12`, `sheet "Data", row 12` or `record 12`. */
  place: string;
  /** The record as the file has it, or as JSON where the file is not text. */
  text: string;
  /** A grid's cells. */
  cells?: readonly string[];
  /** What is wrong with a malformed record, if the format knows. */
  problem?: string;
  /** Whether a text file ends in this record without a line end. */
  unterminated?: boolean;
}

/** A table, and what messages call its file. */
export interface FileTable {
  file: string;
  table: RawTable;
}

/** Runs `read`. If DuckDB fails on a table whose format has a slower parser, it runs again with that parser's table. */
export async function withRecovery<Table extends FileTable, Outcome>(
  tables: readonly Table[],
  read: (tables: readonly Table[]) => Promise<Outcome>,
): Promise<Outcome> {
  try {
    return await read(tables);
  } catch (error) {
    if (!(error instanceof DuckDbError) || !tables.some(({ table }) => table.recover)) throw error;
    const recovered: Table[] = [];
    for (const each of tables) recovered.push({ ...each, table: (await each.table.recover?.(error)) ?? each.table });
    if (recovered.every(({ table }, at) => table === tables[at]?.table)) throw error;
    return withRecovery(recovered, read);
  }
}

export function missingTable(file: string, reason: string): InputError {
  return new InputError(file, undefined, reason, { code: 'missing-table', setting: 'table' });
}

/** A place in a JSON or XML document that could be read as a table. */
export interface Candidate {
  name: string;
  rows: number;
  /** The number of single values in a record, without those of its nested tables. */
  width: number;
  /** Whether a record has a date or a period, and whether it has a number besides. */
  dated: boolean;
  measured: boolean;
  /** The table whose records hold this one's. */
  parent?: Candidate;
}

export interface Ranking<T> {
  /** Likeliest first. */
  tables: T[];
  /** Why the first may be the wrong one. */
  doubt?: string;
}

const MAX_NUMBER_TEXTS = 1000;

/** Collects a field's text cells for `storedNumbers`. Only one such as `1.719` can mean something else as text. */
export function keepNumberText(texts: Set<string>, text: string): void {
  if (text.length <= 8 && texts.size < MAX_NUMBER_TEXTS && /^-?[1-9]\d{0,2}\.\d{3}$/.test(text)) texts.add(text);
}

/** What the detector needs of a sheet to choose among several. */
export interface SheetSample {
  name: string;
  hidden: boolean;
  /** The first rows, and the share of the sheet that they make up, from 0 to 1. */
  sample(): Promise<{ rows: string[][]; share: number }>;
}

export interface SheetChoice<Sheet> {
  sheet: Sheet;
  others: string[];
  doubt?: string;
}

/** What the detector needs of a web page to choose among its tables. */
export interface Page<Table extends PageTable> {
  title?: string;
  /** Whether its title says that it is an error, a login or a challenge. */
  isError: boolean;
  tables: readonly Table[];
}

export interface PageTable {
  /** Its place among all `table` elements of the page, from 1. */
  number: number;
  caption?: string;
  id?: string;
  /** The last heading before it. */
  heading?: string;
  rows: readonly Cells[];
  /** The row that seems to be its header. */
  header: Cells;
  /** A hash of its rows, without titles and notes. */
  digest: string;
  /** Whether it seems to hold data, as opposed to a menu, a form or a few facts. */
  isData: boolean;
  /** An estimate of its numbers and dates, plus its labels, which count for less. */
  size: number;
}

export interface PageChoice<Table> extends Pick<RawTable, 'others' | 'doubt' | 'isKnownByColumns' | 'notes'> {
  table: Table;
  name: string;
}
