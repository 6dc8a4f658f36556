import type { Hints } from '../../core/define/hints.ts';
import type { TableSpec } from '../../core/define/source.ts';
import { blocksOf } from '../../core/detect/blocks.ts';
import { findHeader } from '../../core/detect/header/index.ts';
import { headersOf } from '../../core/detect/header/undeclared.ts';
import type { FileTable } from '../../core/formats/format.ts';
import type { Session } from '../../core/sql/duckdb.ts';
import { periodPlaces } from './period-columns.ts';
import { Profile, type Pattern } from './profile.ts';

/**
 * For a table that goes on below with further periods: its first block, and what the other blocks hold under their
 * periods. Profiled as one table, their headers would count as values.
 */
export async function splitBlocks(
  session: Session,
  whole: FileTable,
  headers: readonly string[],
  hints: Hints,
): Promise<{ first: FileTable; furtherValues: Pattern[] } | undefined> {
  const isPeriod = new Set(periodPlaces(headers));
  const labels = headers.filter((_, place) => !isPeriod.has(place));
  if (labels.length === headers.length) return undefined;
  const spec: TableSpec = {
    columns: Object.fromEntries(labels.map((header, at) => [`c${at}`, { type: 'text', from: [header] }])),
    dateHeaders: { date: 'date', value: 'value', type: 'number', period: 'period' },
  };
  const [first, ...further] = await blocksOf(whole, findHeader(whole.table, { spec, hints }), { spec, hints });
  if (!first || first === whole) return undefined;
  const furtherValues: Pattern[] = [];
  for (const block of further) {
    const { record, periods } = findHeader(block.table, { spec, hints });
    const profile = await Profile.of(session, [block], headersOf([block.table], record).spec);
    furtherValues.push(...periods.flatMap(({ place }) => profile.patternsOf(place)));
  }
  return { first, furtherValues };
}
