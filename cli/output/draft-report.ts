import { groupBy } from '../../core/util/lists.ts';
import { formatCount, plural, shorten } from '../../core/util/text.ts';
import type { Draft, Trial } from '../../scaffold/draft/draft.ts';
import { tableLines } from './rows.ts';
import { printable } from './terminal.ts';

const COLUMNS_SHOWN = 8;
const LINES_SHOWN = 8;

/** What `init` found in a feed. */
export function draftLines(
  { source, shape, format, table, otherTables, notes, trial }: Draft,
  olderHeaders: readonly string[] = [],
): string[] {
  const section = (title: string, lines: readonly string[]): string[] =>
    lines.length ? ['', `${title}:`, ...lines.map((line) => `  ${printable(line)}`)] : [];
  const facts = {
    Format: format,
    Table: table,
    Rows: trial && `${formatCount(trial.stats.rows)}, in ${plural(Object.keys(trial.columns).length, 'column')}`,
    Key: trial && (source.key?.join(', ') ?? 'none'),
  };
  return [
    ...Object.entries(facts).flatMap(([name, value]) => (value ? [`${name.padEnd(7)} ${printable(value)}`] : [])),
    ...(trial ? ['', ...firstRowLines(trial)] : []),
    ...section('Other tables, for --table', otherTables),
    ...section('Left out', [
      ...(shape.empty.length ? [`${shorten(shape.empty.join(', '), 300)}: no name and no values`] : []),
      ...leftOutLines(trial?.leftOut ?? []),
    ]),
    ...section('Guessed', notes),
    ...section('In older versions', olderHeaders),
  ];
}

function firstRowLines({ columns, firstRows }: Trial): string[] {
  const all = Object.entries(columns);
  const more = all.slice(COLUMNS_SHOWN).map(([name]) => name);
  const table = tableLines(Object.fromEntries(all.slice(0, COLUMNS_SHOWN)), firstRows);
  return more.length
    ? [...table, `and ${plural(more.length, 'more column')}: ${shorten(more.join(', '), 300)}`]
    : table;
}

/** The first lines of each kind in full, and the places of the others. */
function leftOutLines(leftOut: Trial['leftOut']): string[] {
  return [...groupBy(leftOut, ({ why }) => why)].flatMap(([kind, records]) => {
    const lines = records
      .slice(0, LINES_SHOWN)
      .map(({ place, why, cause, text }) => `${place} (${why}${cause ? `: ${cause}` : ''}): ${shorten(text, 70)}`);
    const rest = records.slice(LINES_SHOWN);
    return rest.length
      ? [...lines, `${formatCount(rest.length)} more (${kind}), from ${rest[0]?.place} to ${rest.at(-1)?.place}`]
      : lines;
  });
}
