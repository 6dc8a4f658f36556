import { hasDate } from '../../core/detect/labels.ts';
import type { OpenedTable } from '../../core/detect/open.ts';
import { findSideBySide } from '../../core/detect/tables/side-by-side.ts';
import { columnLetters } from '../../core/formats/workbook/workbook.ts';

/** If the grid surely holds tables side by side: what `table` calls the first, and a warning that names the others. */
export function tablesBeside(
  [opened]: readonly OpenedTable[],
  given: string | undefined,
): { first: string; warning: string } | undefined {
  if (!opened || opened.isCut) return undefined;
  const { tables, isSure } = findSideBySide(opened.table);
  if (!isSure) return undefined;
  const { member, table: sheet } = opened.plan;
  // A sheet that is named by its version is found without its name.
  const path = [member, sheet !== undefined && (given !== undefined || !hasDate(sheet)) ? sheet : undefined];
  const fullName = (name: string): string => [...path, name].filter(Boolean).join('/');
  const [first = '', ...others] = tables.map(({ name }) => fullName(name));
  const whole = fullName(`A:${columnLetters((tables.at(-1)?.right ?? 1) - 1)}`);
  return {
    first,
    warning: `The file has ${tables.length} tables side by side, and "${first}" was taken. --table names another (${others.join('; ')}), or "${whole}" for all columns as one table.`,
  };
}

/** An empty column may part two tables, if the columns after it have no names of their own. */
export function sideBySideWarning(
  { table, isCut }: OpenedTable,
  headers: readonly string[],
  empty: readonly string[],
  headerless: boolean,
): string[] {
  const isEmpty = new Set(empty);
  const filled = headers.flatMap((header, place) => (isEmpty.has(header) ? [] : place));
  const before = filled.find((place, at) => (filled[at + 1] ?? 0) > place + 1);
  if (before === undefined || isCut) return [];
  const hasRepeats = headers.slice(before + 1).some((header) => header.endsWith(' (2)'));
  if (!headerless && !hasRepeats && !findSideBySide(table).tables.length) return [];
  const evidence = headerless
    ? 'have no header'
    : hasRepeats
      ? 'repeat headers of those before it'
      : 'have labels of their own';
  const columns = [table.name, `A:${columnLetters(before)}`].filter(Boolean).join('/');
  return [
    `The columns after the empty ${headers[before + 1]} ${evidence}. If these are two tables side by side, their rows do not belong together: --table takes one by its columns, such as "${columns}".`,
  ];
}
