import { range } from '../../util/lists.ts';
import type { OpenOptions, RawTable } from '../format.ts';
import { lookUp } from './regular-file.ts';
import { selectorOf } from './strips.ts';
import { headLength } from './table.ts';
import { RegularWriter } from './writer.ts';

/**
 * The table of a format that has rows of cells, such as a sheet. Give every row from the first, blank ones too.
 * `placeOf` says what messages call a row, which is numbered from 1.
 */
export async function gridTable(
  rows: AsyncIterable<readonly (readonly string[])[]>,
  placeOf: (line: number) => string,
  { scratch, signal }: OpenOptions,
): Promise<Pick<RawTable, 'head' | 'select' | 'prepare' | 'records'>> {
  const writer = new RegularWriter(scratch, { delimiter: ',', quoted: true });
  let width = 1;
  for await (const batch of rows) {
    signal?.throwIfAborted();
    for (const cells of batch) {
      width = Math.max(width, cells.length);
      writer.addCells(cells);
    }
    await writer.flush();
  }
  await writer.flush();

  const { file } = writer;
  const blank = Array.from({ length: width }, () => '');
  const padded = (cells: readonly string[] = []): string[] => cells.concat(blank.slice(cells.length));
  return {
    head: (await lookUp(file, range(0, headLength(file)))).map(({ cells }) => padded(cells)),
    ...selectorOf(file, scratch, false),
    records: async (indexes) =>
      (await lookUp(file, indexes)).map(({ text, cells }, at) => {
        const line = (indexes[at] ?? 0) + 1;
        return { line, place: placeOf(line), text, cells: padded(cells) };
      }),
  };
}
