import { tally } from '../../util/lists.ts';
import type { Note } from '../../util/notes.ts';
import { formatCount, plural } from '../../util/text.ts';
import type { LocalFile } from '../archives/unpack.ts';
import type { OpenOptions, RawTable } from '../format.ts';
import { distinct } from '../json/rows.ts';
import { cubeFields } from '../nested/cube.ts';
import { pick, spool, type RecordValues } from '../nested/spool.ts';
import { cellsOf, NIL, type Cell } from './cells.ts';
import { readEntries } from './keywords.ts';
import { tokensOf, type Token } from './tokens.ts';
import { cubeOf, type Cube } from './variables.ts';

/** A row for each cell of the cube, as for JSON-stat. */
export async function openPcAxis(file: LocalFile, options: OpenOptions): Promise<RawTable> {
  const { cube, cells } = await read(file, options);
  const fields = distinct(cubeFields(cube.variables));
  const symbols = new Map<string, number>();
  async function* records(): AsyncIterable<RecordValues[]> {
    for await (const batch of cells) {
      options.signal?.throwIfAborted();
      for (const [symbol, count] of tally(batch.flatMap(({ values }) => values.at(-1) ?? [])))
        symbols.set(symbol, (symbols.get(symbol) ?? 0) + count);
      yield batch.map(({ values }) => values);
    }
  }
  const select = await spool(records(), options.scratch);
  return {
    name: cube.language,
    others: cube.otherLanguages,
    notes: notesOn(file.name, cube, symbols),
    fields,
    decimalPoint: 'certain',
    storedNumbers: new Map([[fields.length - 2, []]]),
    select,
    async records(indexes) {
      if (!indexes.length) return [];
      return (await pick((await read(file, options)).cells, indexes)).map(([index, { values, line }]) => ({
        line: index + 1,
        place: `cell ${index + 1}, line ${line}`,
        text: JSON.stringify(Object.fromEntries(fields.map((field, at) => [field, values[at]]))),
      }));
    },
  };
}

async function read(file: LocalFile, options: OpenOptions): Promise<{ cube: Cube; cells: AsyncIterable<Cell[]> }> {
  const batches = tokensOf(file, options.encoding);
  const close = (): Promise<unknown> => batches.return(undefined);
  try {
    const { entries, data } = await readEntries(file, batches);
    const cube = cubeOf(file, entries, options.table);
    async function* tokens(): AsyncIterable<Token[]> {
      try {
        yield data;
        yield* batches;
      } finally {
        await close();
      }
    }
    return { cube, cells: cellsOf(file, cube.variables, tokens()) };
  } catch (error) {
    await close();
    throw error;
  }
}

function notesOn(file: string, { variables }: Cube, symbols: ReadonlyMap<string, number>): Note[] {
  const dots = [...symbols].filter(([symbol]) => symbol !== NIL);
  const counted = dots.map(([symbol, count]) => `${formatCount(count)} of "${symbol}"`).join(', ');
  const zeros = symbols.get(NIL);
  const messages = [
    dots.length > 0 && `the cells with dots (${counted}) were read as missing; the field status has their symbols`,
    zeros && `${plural(zeros, 'cell')} with "${NIL}", which is zero in PC-Axis, read as 0`,
    variables.some(({ keys }) => keys) && 'the file is sparse (KEYS), and the cells that it leaves out have no row',
  ];
  return messages.flatMap((message) => (message ? { code: 'format', message: `${file}: ${message}` } : []));
}
