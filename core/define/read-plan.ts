/** What messages call each format. */
export const FORMAT_NAMES = {
  csv: 'CSV',
  aligned: 'space-aligned text',
  json: 'JSON',
  xml: 'XML',
  html: 'HTML',
  'pc-axis': 'PC-Axis',
  xlsx: 'xlsx',
  xls: 'xls',
  ods: 'ods',
  parquet: 'Parquet',
} as const;
export type FormatId = keyof typeof FORMAT_NAMES;

/** Where a part of a plan came from: the source or a flag, the last accepted version, or this file alone. */
export type Origin = 'declared' | 'inherited' | 'guessed';

/** The first and the last line, sheet row or record, numbered from 1. */
export type LineRange = readonly [first: number, last: number];

/** The parts of a plan that a source declares under the same names. */
export const PLAN_PARTS = [
  'format',
  'table',
  'encoding',
  'delimiter',
  'headerRow',
  'width',
  'titles',
  'units',
  'endsBefore',
] as const;
export type PlanPart = (typeof PLAN_PARTS)[number];

/** How the values of some columns were read, where a value could be read in two ways. */
export interface Convention {
  columns: string[];
  /** The column's field that declares it. */
  setting: 'decimal' | 'dateOrder' | 'epoch';
  value: string;
  origin: Origin;
  /** The declared value, if this version is read otherwise. */
  overrules?: string;
  /** Set if a flag or some value showed that this version uses the convention. */
  proven?: true;
  /** Set if values of both conventions were loaded. */
  mixed?: true;
  /** The characters that the columns' numbers have between their digits: `.`, `,` or both. */
  separators?: string;
  /** A value that the other convention would read differently. */
  example?: string;
}

/** How one version of a file was read. It is stored with the version, and the next version inherits from it. */
export interface ReadPlan {
  format: FormatId;
  /** The file in a zip. */
  member?: string;
  /** The sheet, or the path of the records. */
  table?: string;
  /** The first few of the file's other tables. */
  otherTables?: string[];
  /** A hash of the cells of a web page's table. */
  digest?: string;
  encoding?: string;
  delimiter?: string;
  headerRow?: number;
  /** The number of fields of a table whose fields are known only by their positions. */
  width?: number;
  /** For each column whose header spans several fields, the name of each of those fields. */
  subheaders?: Record<string, string[]>;
  /** The lines above the header. */
  titles?: string[];
  /** The lines between the header and the first row. */
  units?: string[];
  /** The first line of another table below this one. */
  endsBefore?: string;
  rows?: LineRange;
  /** The first few ranges of lines that are neither the header nor rows. */
  skipped?: LineRange[];
  /** How many skipped lines look like rows, apart from those of another table. */
  skippedLikeRows?: number;
  conventions?: Convention[];
  /** The parts that were not guessed. */
  declared?: PlanPart[];
  inherited?: PlanPart[];
}

export function originOf(plan: ReadPlan, part: PlanPart): Origin {
  return plan.declared?.includes(part) ? 'declared' : plan.inherited?.includes(part) ? 'inherited' : 'guessed';
}

/** A plan's conventions by column. */
export function conventionsOf(plan: ReadPlan | undefined): Map<string, Convention> {
  return new Map(plan?.conventions?.flatMap((each) => each.columns.map((column) => [column, each] as const)));
}

/** Marks the parts that are as they were in the previous plan. */
export function withInherited(plan: ReadPlan, previous: ReadPlan | undefined): ReadPlan {
  const inherited = PLAN_PARTS.filter(
    (part) =>
      plan[part] !== undefined &&
      !plan.declared?.includes(part) &&
      JSON.stringify(plan[part]) === JSON.stringify(previous?.[part]),
  );
  return { ...plan, inherited: inherited.length ? inherited : undefined };
}

/** For a version that was read again by its own plan: what that plan had guessed does not become inherited. */
export function withOriginsOf(plan: ReadPlan, own: ReadPlan | undefined): ReadPlan {
  const before = conventionsOf(own);
  const inherited = plan.inherited?.filter((part) => own?.inherited?.includes(part));
  const conventions = plan.conventions?.map((each): Convention =>
    each.origin === 'inherited' && before.get(each.columns[0] ?? '')?.origin === 'guessed'
      ? { ...each, origin: 'guessed' }
      : each,
  );
  return { ...plan, conventions, inherited: inherited?.length ? inherited : undefined };
}

/** The parts of a plan that can change how the next version is read. */
export function inheritanceOf(plan: ReadPlan | undefined): ReadPlan | undefined {
  if (!plan) return undefined;
  const { format, member, table, otherTables, encoding, delimiter, endsBefore, skippedLikeRows } = plan;
  const conventions = plan.conventions?.map(
    ({ columns, setting, value, overrules, mixed, separators }): Convention => ({
      columns,
      setting,
      value,
      origin: 'inherited',
      overrules,
      mixed,
      separators,
    }),
  );
  return { format, member, table, otherTables, encoding, delimiter, endsBefore, skippedLikeRows, conventions };
}
