import type { Hints } from '../define/hints.ts';
import { sourceColumns, type TableSpec } from '../define/source.ts';
import type { RawRecord, RawTable, Selection, Cells, FileTable } from '../formats/format.ts';
import { isWide } from '../sql/column-groups.ts';
import { quoteText } from '../sql/dialect.ts';
import { InputError, type Problem } from '../util/errors.ts';
import { valueParser, type ValueParser, type FieldOptions } from './values/index.ts';
import type { Remarks } from './values/parsed.ts';
import { PART_SEPARATOR } from './values/times.ts';

/** Each group of a wide table's columns tests for a repeated header, so only this many fields are compared. */
const WIDE_HEADER_FIELDS = 20;

/** A column of the schema. In a file with a column for each period, all those cells are one field. */
export interface Field {
  name: string;
  column: FieldOptions;
  parse: ValueParser;
  isPeriodValue: boolean;
  /** Which numbers with a point SQL may cast by itself. `unambiguous` leaves out those such as `1.719`. */
  plainPoints?: 'all' | 'unambiguous';
  /** Set if the file stores the field's numbers as numbers: the cells that are text, though they are spelled alike. */
  numberTexts?: readonly string[];
}

/** A column of a file that has one for each day or period. */
export interface PeriodColumn {
  place: number;
  header: string;
  date: string;
  remarks?: Remarks;
}

/** Where a table's columns are. */
export interface Header {
  /** The headers as they are published. Empty for a table that has none. */
  names: Cells;
  /** The header's record in a grid, or -1. */
  record: number;
  /** The numbers of fields that a row may have, the usual one first. */
  widths: readonly number[];
  /** The places of each column's fields. A column that the file lacks is absent. */
  places: Map<string, number[]>;
  /** The header under which each column was found. */
  labels: Map<string, string>;
  periods: readonly PeriodColumn[];
}

export function fieldsOf(spec: TableSpec, hints: Hints): Field[] {
  const { dateHeaders } = spec;
  const columns = sourceColumns(spec);
  if (dateHeaders) columns.push([dateHeaders.value, dateHeaders]);
  return columns.map(([name, declared]) => {
    const column = {
      ...declared,
      twoDigitYearsFrom: Number(hints['two-digit-years-from']) || declared.twoDigitYearsFrom,
    };
    return { name, column, parse: valueParser(column), isPeriodValue: declared === dateHeaders };
  });
}

/** A table whose header and first row have been found. */
export class BoundTable<Found extends Header = Header> {
  readonly file: string;
  readonly table: RawTable;
  /** The fields that are compared to tell whether a record repeats the header, as each page of a report does. */
  private readonly namedPlaces: readonly number[];

  constructor(
    { file, table }: FileTable,
    readonly header: Found,
    /** The first record that may be a row. Those between the header and it are units or metadata. */
    readonly firstRecord: number,
    readonly fields: readonly Field[],
    /** Whether the table can have comments and notes among its records. */
    readonly mayHaveNotes: boolean,
  ) {
    this.file = file;
    this.table = table;
    const places = mayHaveNotes ? [...new Set([...header.places.values()].flat())] : [];
    const named = [...places, ...header.periods.slice(0, 3).map(({ place }) => place)].filter(
      (place) => header.names[place],
    );
    this.namedPlaces = named.length < 2 ? [] : isWide(places) ? named.slice(0, WIDE_HEADER_FIELDS) : named;
  }

  async errorAtHeader(reason: string, problem?: Partial<Problem>): Promise<InputError> {
    const [record] = this.table.head?.length ? await this.table.records([Math.max(0, this.header.record)]) : [];
    return new InputError(this.file, record, reason, problem);
  }

  /** What the table is asked for: the fields that the schema uses, from the first row on. */
  get selection(): Selection {
    return this.selectionOf(this.fields.flatMap((field) => this.placesOf(field)));
  }

  /** The same for only these fields, and those that `repeatsHeaderSql` needs. */
  selectionOf(wanted: readonly number[]): Selection {
    const { widths, names } = this.header;
    const places = [...new Set([...wanted, ...this.namedPlaces])];
    return { places, skip: this.firstRecord, widths, named: names.length };
  }

  /** A SELECT of only these rows, if the format can give one. */
  async subset(rows: readonly number[]): Promise<string | undefined> {
    return this.table.subset?.select(
      rows.map((row) => row + this.firstRecord),
      this.selection,
    );
  }

  placesOf({ name, isPeriodValue }: Field): readonly number[] {
    return isPeriodValue ? this.header.periods.map(({ place }) => place) : (this.header.places.get(name) ?? []);
  }

  /** What messages call a field: its header, if it has one. */
  labelOf(field: Field): string {
    return this.header.labels.get(field.name) ?? field.name;
  }

  /** A field's texts in a record: one, or one for each period. */
  textsOf(field: Field, cells: readonly string[]): string[] {
    const texts = this.placesOf(field).map((place) => cells[place] ?? '');
    const { split } = field.column;
    if (field.isPeriodValue || !texts.length) return texts;
    return [split ? (texts[0]?.split(split.separator)[split.index] ?? '') : texts.join(PART_SEPARATOR)];
  }

  /** Whether a record has a row's width, by the same test as a `select` makes. */
  fits(cells: Cells): boolean {
    const { widths, names } = this.header;
    return widths.includes(cells.length) && (!names.length || cells.length <= names.length || !cells.at(-1));
  }

  repeatsHeader(cells: readonly string[]): boolean {
    const places = this.namedPlaces;
    return places.length > 0 && places.every((place) => cells[place] === this.header.names[place]);
  }

  /** The same test in SQL. As the condition of a CASE, it stops at the first field that differs. */
  get repeatsHeaderSql(): string {
    const tests = this.namedPlaces.map((place) => `f${place} = ${quoteText(this.header.names[place] ?? '')}`);
    return tests.join(' AND ') || 'false';
  }

  /** Why a record that does not fit is no row. */
  describeMalformed({ problem, cells }: RawRecord): string {
    if (problem || !cells) return problem ?? 'the record is malformed';
    const { names, widths } = this.header;
    const packed = this.fields.find((field) => {
      const { split } = field.column;
      return split && cells[this.placesOf(field)[0] ?? -1]?.split(split.separator).length !== split.count;
    });
    if (packed && this.fits(cells))
      return `${this.labelOf(packed)}: the field should have ${packed.column.split?.count} parts`;
    return `the row has ${cells.length} fields, but ${names.length ? `the header has ${names.length}` : `should have ${widths[0]}`}`;
  }
}
