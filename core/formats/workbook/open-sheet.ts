import type { Note } from '../../util/notes.ts';
import { plural } from '../../util/text.ts';
import { blame, type LocalFile } from '../archives/unpack.ts';
import { gridTable } from '../csv/grid.ts';
import type { OpenOptions, RawTable } from '../format.ts';
import { rowCounter } from './limits.ts';
import type { Sheet, Workbook, WorkbookReader } from './workbook.ts';

/** The sheet that `options.table` names, or else the main one, as a grid. */
export async function openSheet(read: WorkbookReader, file: LocalFile, options: OpenOptions): Promise<RawTable> {
  const explain = (error: unknown): never => {
    throw blame(file, 'workbook', error, options.signal);
  };

  async function* rowsOf(sheet: Sheet): AsyncIterable<string[][]> {
    const count = rowCounter(file, sheet.name);
    try {
      for await (const batch of sheet.rows()) {
        for (const row of batch) count(row);
        yield batch;
      }
    } catch (error) {
      explain(error);
    }
  }

  const workbook: Workbook = await read(file, options).catch(explain);
  try {
    const { sheet, others, doubt } = await options.chooseSheet(file, workbook.sheets, options.table).catch(explain);
    const grid = await gridTable(rowsOf(sheet), (line) => `sheet "${sheet.name}", row ${line}`, options);
    const { fractions, numberTexts, errors } = sheet.findings;
    return {
      ...grid,
      name: sheet.name,
      others,
      doubt,
      // A sheet whose numbers are all typed as text may use decimal commas.
      decimalPoint: fractions ? 'certain' : undefined,
      storedNumbers: new Map([...(fractions ?? [])].map((column) => [column, [...(numberTexts?.get(column) ?? [])]])),
      errorValues: [...(errors?.values ?? [])],
      dateSystem: workbook.dateSystem,
      notes: notesOn(sheet),
    };
  } finally {
    workbook.close?.();
  }
}

function notesOn({ name, findings: { uncalculated, placeholders, errors } }: Sheet): Note[] {
  const remedy = 'Recalculate and save the workbook in a spreadsheet program.';
  const notes: Note[] = [];
  const add = (message: string, place?: string): number => notes.push({ code: 'format', message, place });
  if (uncalculated)
    add(
      `Sheet "${name}" has formulas with no stored value, first in ${uncalculated}. They were read as text. ${remedy}`,
      uncalculated,
    );
  else if (placeholders)
    add(`Every formula in sheet "${name}" stores 0, so it may never have been calculated. ${remedy}`);
  if (errors)
    add(
      `Sheet "${name}" has ${plural(errors.count, 'error cell')} (${[...errors.values].join(' ')}), first in ${errors.first}, read as missing`,
      errors.first,
    );
  return notes;
}
