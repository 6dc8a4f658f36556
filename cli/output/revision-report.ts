import type { Distribution, RevisionSummary } from '../../core/serve/history-types.ts';
import { DEFAULT_WITHIN, fromZeroNote, WITHIN_FOR_TOTALS } from '../../core/serve/revision-terms.ts';
import type { Row } from '../../core/table.ts';
import { formatCount, plural } from '../../core/util/text.ts';
import { tableLines } from './rows.ts';

const COLUMNS = {
  'for each key': 'text',
  least: 'number',
  median: 'number',
  mean: 'number',
  greatest: 'number',
} as const;

function figures(label: string, distribution: Distribution | undefined, isSigned = false): Row[] {
  if (!distribution) return [];
  // A small change must not read as none.
  const round = (value: number): string =>
    `${isSigned && value > 0 ? '+' : ''}${Number(Math.abs(value) < 1 ? value.toPrecision(2) : value.toFixed(1))}`;
  const { min, median, mean, max } = distribution;
  return [{ 'for each key': label, least: round(min), median: round(median), mean: round(mean), greatest: round(max) }];
}

export function revisionSummaryLines(summary: RevisionSummary, isTotal: boolean): string[] {
  const { column, within, keys, revisedKeys } = summary;
  if (!keys) return [`No key that matches has a value of ${column}.`];
  const near = within ? `within ${Number((100 * within).toPrecision(10))}% of` : 'at';
  return [
    `${column}: ${plural(keys, 'key')}, of which ${formatCount(revisedKeys)} ${revisedKeys === 1 ? 'was' : 'were'} revised`,
    '',
    ...tableLines(COLUMNS, [
      ...figures('revisions', summary.revisions),
      ...figures('days until first known', summary.firstLag),
      ...figures(`days until it stayed ${near} the latest`, summary.settledLag),
      ...figures('change from first to latest, in % of the first', summary.changeFromFirst, true),
    ]),
    ...(summary.keysFromZero ? [fromZeroNote(summary.keysFromZero)] : []),
    ...(isTotal && summary.settledLag && within === DEFAULT_WITHIN
      ? [`A running total is soon ${near} the latest. To see it settle, try --within ${WITHIN_FOR_TOTALS}.`]
      : []),
  ];
}
