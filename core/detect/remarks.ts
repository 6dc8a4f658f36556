import { relationOf, unreadText, type LoadedCells } from '../schema/cells.ts';
import type { Remarks } from '../schema/values/parsed.ts';
import type { Session } from '../sql/duckdb.ts';
import type { Note } from '../util/notes.ts';
import { plural, someOf } from '../util/text.ts';

const EXAMPLES = 5;

interface Tally {
  cells: number;
  columns: Set<string>;
  examples: Set<string>;
}

const WORDING: Record<keyof Remarks, (cells: string, columns: string, examples: string) => string> = {
  marker: (cells, columns, examples) => `${cells} in ${columns} had a marker (${examples}), read as missing`,
  flag: (cells, columns, examples) => `${cells} in ${columns} had a flag (${examples}), which was dropped`,
  sign: (cells, columns, examples) =>
    `${cells} in ${columns} had a sign (${examples}), which was dropped without scaling the number`,
  century: (cells, columns, examples) =>
    `${cells} in ${columns} had a two-digit year whose century is a guess (${examples}); --two-digit-years-from or the column's twoDigitYearsFrom sets it`,
  month: (cells, columns, examples) => `${cells} in ${columns} (${examples}) read as a year and a month`,
  week: (cells, columns, examples) =>
    `${cells} in ${columns} had a week 53 in a year that has none by the column's \`weeks\`, so another system dated it (${examples}). If the file has that system, set \`weeks\` to it`,
};

/** Adds up what was dropped or guessed in a file's cells, for one note of each kind. */
export class RemarkTally {
  private readonly tallies = new Map<keyof Remarks, Tally>();

  add(remarks: Remarks | undefined, column: string, cells: number): void {
    for (const [kind, example] of Object.entries(remarks ?? {}) as [keyof Remarks, string | undefined][]) {
      if (example === undefined) continue;
      const tally = this.tallies.get(kind) ?? { cells: 0, columns: new Set(), examples: new Set() };
      tally.cells += cells;
      tally.columns.add(column);
      if (tally.examples.size < EXAMPLES) tally.examples.add(example);
      this.tallies.set(kind, tally);
    }
  }

  notes(file: string): Note[] {
    return [...this.tallies].map(([kind, { cells, columns, examples }]) => ({
      code: kind === 'sign' ? 'dropped-sign' : 'remark',
      ...(kind === 'week' && { level: 'warning' }),
      subject: kind === 'sign' ? [...examples].sort().join(' ') : kind,
      message: `${file}: ${WORDING[kind](plural(cells, 'cell'), someOf([...columns]), [...examples].join(kind === 'century' || kind === 'week' ? ', ' : ' '))}`,
    }));
  }
}

export interface CellRemarks {
  label: string;
  remarks: Remarks;
}

/** The remarks on each row that has some. `fields` has each field's label, and its remarks by text. */
export async function remarksByRow(
  session: Session,
  cells: LoadedCells,
  fields: readonly { evidence: { label: string }; remarked: ReadonlyMap<string, { remarks: Remarks }> }[],
): Promise<Map<number, CellRemarks[]>> {
  const byRow = new Map<number, CellRemarks[]>();
  for (const [at, { evidence, remarked }] of fields.entries()) {
    if (!remarked.size) continue;
    const texts = `SELECT _row AS row, ${unreadText(at)} AS text FROM ${relationOf(cells, at)} WHERE ${unreadText(at)} IS NOT NULL`;
    for (const { row, text } of await session.rows<{ row: number; text: string }>(texts)) {
      const found = remarked.get(text);
      if (found) byRow.set(row, [...(byRow.get(row) ?? []), { label: evidence.label, remarks: found.remarks }]);
    }
  }
  return byRow;
}
