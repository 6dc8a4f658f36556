import type { Hints } from '../../define/hints.ts';
import type { Convention, ReadPlan } from '../../define/read-plan.ts';
import { positionalLayout, type TableSpec, type Schema } from '../../define/source.ts';
import type { Cells, RawTable } from '../../formats/format.ts';
import type { Header } from '../../schema/bound-table.ts';
import { timeParser } from '../../schema/values/times.ts';
import type { Problem } from '../../util/errors.ts';
import { LIMITS } from '../../util/limits.ts';
import { range } from '../../util/lists.ts';
import { formatCount, shorten, someOf } from '../../util/text.ts';
import { headerKey, matchHeaders, wantedHeaders, type Match } from './match.ts';
import { aliasesAt, positionalName } from './names.ts';
import { findPeriods } from './periods.ts';
import { paddedHeader, rowWidths, usualWidth } from './widths.ts';

/** A table's header, with all that was found while looking for it. */
export interface FoundHeader extends Header, Match {
  /** How the dates in the header were read. */
  convention?: Convention;
  /** Why the file has to be refused, besides missing columns. */
  problem?: Pick<Problem, 'reason'> & Partial<Problem>;
}

/** What the search for a header goes by. */
export interface HeaderJob {
  spec: TableSpec;
  hints: Hints;
  /** The plan of the last accepted version. */
  previous?: ReadPlan;
}

/** Whether a row holds every header that the layout needs. Formats use it to stop searching. */
export function hasAllColumns(schema: Schema, optionalToo: boolean): (fields: Cells) => boolean {
  const wanted = wantedHeaders(schema).map((each) => ({ ...each, optional: each.optional && !optionalToo }));
  return (fields) => {
    const aliases = fields.map((field) => [field.trim()]);
    const { missing, loose } = matchHeaders(wanted, aliases);
    // The search goes on after a loose match or among periods, since a later field may fit better or be another period.
    return !missing.length && !(optionalToo && (loose.length || schema.dateHeaders));
  };
}

export function findHeader(table: RawTable, job: HeaderJob): FoundHeader {
  const header = locate(table, job);
  const fields = header.names.length ? header.names : (table.head?.find((cells) => cells.some(Boolean)) ?? []);
  const tooWide = fields.length > LIMITS.columns && `has more columns than the limit of ${formatCount(LIMITS.columns)}`;
  const reason = tooWide || (job.spec.refuse?.(fields) ?? (header.missing.length ? undefined : header.tie));
  return { ...header, problem: reason ? { reason } : header.missing.length ? undefined : header.problem };
}

function locate(table: RawTable, { spec, hints, previous }: HeaderJob): FoundHeader {
  const { fields, head = [], headLines, headerRecord } = table;
  const wanted = wantedHeaders(spec);
  const under = (names: Cells, aliases: readonly Cells[], record: number): FoundHeader => {
    const match = matchHeaders(wanted, aliases);
    const taken = new Set([...match.places.values()].flat());
    const wide =
      spec.dateHeaders && !match.missing.length ? findPeriods(aliases, taken, spec.dateHeaders, hints, previous) : {};
    return { ...match, names, record, widths: [names.length], periods: [], ...wide };
  };

  const withoutHeader = (names: Cells): FoundHeader => {
    const aliases = names.map((name) => [name]);
    return under(names, aliases, -1);
  };
  const positional = positionalLayout(spec);
  if (positional) {
    const places = new Map(Object.entries(positional.places).map(([column, place]) => [column, [place]]));
    return { ...matchHeaders([], []), places, names: [], record: -1, widths: [positional.width], periods: [] };
  }
  if (fields) return withoutHeader(fields);
  if (spec.headerless) return { ...withoutHeader(range(0, usualWidth(head)).map(positionalName)), names: [] };

  const at = (record: number): FoundHeader => {
    const names = paddedHeader(head, record, spec.width);
    return under(names, aliasesAt(head, record, names), record);
  };
  const isComplete = ({ missing, periods }: FoundHeader): boolean =>
    !missing.length && (!spec.dateHeaders || periods.length > 0);
  const score = (header: FoundHeader): number => header.places.size + (isComplete(header) ? 0.5 : 0);
  const firstFilled = head.findIndex((cells) => cells.some(Boolean));
  const stated = spec.headerRow ? (headLines?.indexOf(spec.headerRow) ?? spec.headerRow - 1) : headerRecord;
  const declared = stated === undefined ? undefined : at(stated);
  const isAsDeclared = declared && declared.record >= 0 && declared.names.length > 0 && isComplete(declared);
  let best = isAsDeclared ? declared : at(Math.max(0, firstFilled));
  for (let record = best.record; !isAsDeclared && record < head.length; record++) {
    if (!head[record]?.some(Boolean)) continue;
    const header = record === best.record ? best : at(record);
    // A comment may describe the columns above the real header.
    const isFound = isComplete(header) && !header.names[0]?.startsWith('#');
    if (isFound || score(header) > score(best)) best = header;
    if (isFound) break;
  }
  // Years may stand above their quarters, and a group above the column that a schema prefers to it.
  const next = (spec.dateHeaders || best.preference > 0) && !best.names.every(Boolean) && at(best.record + 1);
  const isBetter = next && (next.periods.length > best.periods.length || next.preference < best.preference);
  if (isBetter && isComplete(next) && !next.problem && next.places.size >= best.places.size) best = next;
  return { ...best, widths: rowWidths(best.names, head.slice(best.record + 1)) };
}

export function describeMissing(missing: readonly string[], { names }: FoundHeader, table: RawTable): string {
  const columns = missing.map((header) => `"${header}"`).join(', ');
  const lacks = missing.length === 1 ? `the column ${columns} is missing` : `the columns ${columns} are missing`;
  const others = table.others.length ? `. The file's other tables, for \`table\`: ${someOf(table.others, 10)}` : '';
  return `${lacks}. The header has: ${shorten(names.join(', '), 200)}${others}`;
}

/** The headers that `header` has and `other` lacks. A new period's column is new data, not a new layout. */
export function headersOnlyIn(schema: Schema, header: Cells, other: Cells): string[] {
  const known = new Set(other.map(headerKey));
  const parseDate = timeParser({ type: 'date' });
  return header.filter(
    (name) => name && !known.has(headerKey(name)) && !(schema.dateHeaders && parseDate(name).some(Boolean)),
  );
}
