import { InputError } from '../../util/errors.ts';
import { formatCount, plural, shorten } from '../../util/text.ts';
import type { LocalFile } from '../archives/unpack.ts';
import { categoriesAt, cellsIn } from '../nested/cube.ts';
import { cutShort, type Token } from './tokens.ts';
import type { Variable } from './variables.ts';

/** Each cell is a row, with all of its labels. */
const MAX_CELLS = 50_000_000;
/** One to seven dots stand for a value that is missing, each for its own reason. */
const MISSING = /^(\.{1,7}|…|)$/;
/** The format's sign for exactly zero. */
export const NIL = '-';

export interface Cell {
  /** The codes and labels, then the value, and then the symbol that the file has in its place. */
  values: (string | null)[];
  line: number;
}

/** The cells of DATA. A cell is known only by its position, so a wrong count refuses the file. */
export async function* cellsOf(
  file: LocalFile,
  variables: readonly Variable[],
  batches: AsyncIterable<readonly Token[]>,
): AsyncIterable<Cell[]> {
  // In a sparse file, each row of DATA starts with a key for each of some variables, and has the cells of the others.
  const keyed = variables.filter(({ keys }) => keys);
  const free = variables.filter(({ keys }) => !keys);
  const places = keyed.map(({ keys = [] }) => new Map(keys.map((key, at) => [key, at])));
  const perRow = cellsIn(free);
  const tooMany = (): InputError =>
    new InputError(file.name, undefined, `has more cells than the limit of ${formatCount(MAX_CELLS)}`);
  if (perRow > MAX_CELLS) throw tooMany();
  if (variables.slice(0, keyed.length).some(({ keys }) => !keys))
    throw new InputError(file.name, undefined, 'KEYS must name the variables of STUB, from the first on');

  let [count, keysRead, line, isEnded] = [0, 0, 1, false];
  let ofKeys: (string | null)[] = [];
  for await (const batch of batches) {
    const cells: Cell[] = [];
    for (const token of batch) {
      const text = token.text.trim();
      line = token.line;
      isEnded = token.kind === 'sign' && text === ';';
      if (isEnded || (token.kind === 'sign' && text === ',')) continue;
      const variable = keyed[keysRead];
      if (variable) {
        const at = places[keysRead++]?.get(text);
        if (at === undefined)
          throw new InputError(
            file.name,
            line,
            `"${shorten(text, 40)}" is not a key of "${variable.id}". Each row of DATA must have ${plural(keyed.length, 'key')} and ${plural(perRow, 'cell')}`,
          );
        ofKeys.push(...categoriesAt([variable], at));
        continue;
      }
      const isSymbol = text === NIL || MISSING.test(text);
      const value = isSymbol ? [text === NIL ? '0' : null, text || null] : [text, null];
      if (keyed.length || count < perRow)
        cells.push({ values: [...ofKeys, ...categoriesAt(free, count % perRow), ...value], line });
      if (++count > MAX_CELLS) throw tooMany();
      if (count % perRow === 0) [keysRead, ofKeys] = [0, []];
    }
    yield cells;
  }

  if (keyed.length) {
    if (!isEnded) throw cutShort(file, line, 'DATA does not end with a semicolon');
    if (keysRead)
      throw new InputError(file.name, line, `the last row of DATA lacks some of its ${plural(perRow, 'cell')}`);
  } else if (count !== perRow) {
    const shape = variables.map(({ codes }) => formatCount(codes.length)).join(' × ');
    const reason = `DATA has ${plural(count, 'value')} for ${plural(perRow, 'cell')} (${shape})`;
    throw count < perRow && !isEnded ? cutShort(file, line, reason) : new InputError(file.name, line, reason);
  }
}
