import { InputError } from '../../util/errors.ts';
import { refuseConflictMarker } from '../conflicts.ts';
import { NESTED_LIMITS, tooLong } from '../nested/limits.ts';
import { refusal } from './document.ts';
import { BLOCK_BYTES, blocksOf, readBytes, readTail, type Input } from './input.ts';
import { JsonFault, parseText } from './parser.ts';
import { Container, isContainer, Malformed } from './values.ts';

export interface Line {
  number: number;
  text: string;
}

/** DuckDB skips the same lines, which keeps the records' numbers in step. */
const NOT_BLANK = /[^ \t\r\v\f]/;

/** Whether the file has a value on each line, and is not one document. */
export async function isJsonLines(input: Input): Promise<boolean> {
  const start = (await readBytes(input, input.start, BLOCK_BYTES)).toString();
  const lines = start.split('\n', 100).filter((text) => NOT_BLANK.test(text));
  const isWhole = (at: number): boolean => isContainer(parseText(lines[at] ?? ''));
  // No document has two whole values in a row, so these show JSON Lines even after a broken first line.
  return lines.length > 1 && (isWhole(0) || (isWhole(1) && isWhole(2)));
}

/** The lines that are not blank. */
export async function* linesIn(input: Input): AsyncIterable<Line[]> {
  let [number, rest] = [0, ''];
  for await (const bytes of blocksOf(input)) {
    const texts = bytes.toString().split('\n');
    texts[0] = rest + texts[0];
    if (texts[0].length > NESTED_LIMITS.recordCharacters) {
      throw new InputError(input.name, number + 1, tooLong('record'));
    }
    rest = texts.pop() ?? '';
    yield texts.map((text) => ({ number: ++number, text })).filter(({ text }) => NOT_BLANK.test(text));
  }
  if (NOT_BLANK.test(rest)) yield [{ number: number + 1, text: rest }];
}

export function valueOfLine(file: string, { number, text }: Line): Container | Malformed {
  refuseConflictMarker(file, number, text);
  const value = parseText(text);
  if (value instanceof JsonFault) return new Malformed(`not valid JSON: ${value.message}`, text.trimEnd(), number);
  value.line = number;
  return value;
}

/** The file as a list, of which the first block's lines are held. */
export async function readLines(input: Input): Promise<Container> {
  await assertNotCut(input);
  async function* batches(): AsyncIterable<Container> {
    for await (const lines of linesIn(input)) yield new Container(lines.map((line) => valueOfLine(input.name, line)));
  }
  const list = new Container();
  const isSmall = input.end - input.start <= BLOCK_BYTES;
  for await (const { items } of batches()) {
    list.items = list.items.concat(items);
    if (!isSmall && list.items.length) break;
  }
  list.size = list.items.length;
  if (isSmall) return list;
  // An estimate is enough to choose a table by.
  list.size = Math.ceil((list.size * (input.end - input.start)) / BLOCK_BYTES);
  list.reread = { batches, whole: async () => list };
  return list;
}

/** A last line that stops inside its record and has no line end means that the lines after it were lost. */
async function assertNotCut(input: Input): Promise<void> {
  const tail = await readTail(input, BLOCK_BYTES);
  const lineEnd = tail.lastIndexOf(10);
  const last = lineEnd < 0 ? undefined : parseText(tail.toString('utf8', lineEnd + 1));
  if (last instanceof JsonFault && last.kind === 'cut')
    throw await refusal(input, new JsonFault(last.message, input.end, 'cut'));
}
