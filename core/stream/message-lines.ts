import type { Hints } from '../define/hints.ts';
import { chooseEncoding } from '../detect/encoding.ts';
import { unpack } from '../detect/tables/members.ts';
import { readStart, type LocalFile } from '../formats/archives/unpack.ts';
import { lineBatches, sampleText, textOf } from '../formats/encoding.ts';
import { refusePointer } from '../formats/pointers.ts';
import { LIMITS } from '../util/limits.ts';

export interface Lines {
  texts: string[];
  /** The number of each, from 1. */
  lines: number[];
}

/** The lines of a file that are not blank, some thousands at a time, whatever its encoding, line ends and archive. */
export async function* messageLines(
  file: LocalFile,
  scratch: string,
  { hints = {}, signal, warn }: { hints?: Hints; signal?: AbortSignal; warn(this: void, message: string): void },
): AsyncIterable<Lines> {
  const { path } = await unpack(file, scratch, signal);
  refusePointer(file.name, await sampleText((await readStart(path, 1024)).start));
  const { encoding, notes } = await chooseEncoding({ ...file, path }, { flag: hints.encoding });
  for (const { message } of notes) warn(message);
  // Only the start of an overlong line is held, which is enough for it to be rejected as too long.
  for await (const { lines, first } of lineBatches(textOf(path, encoding), (start) =>
    start.slice(0, LIMITS.lineBytes),
  )) {
    signal?.throwIfAborted();
    const batch: Lines = { texts: [], lines: [] };
    for (const [at, text] of lines.entries()) {
      if (!text.trim()) continue;
      batch.texts.push(text);
      batch.lines.push(first + at);
    }
    if (batch.texts.length) yield batch;
  }
}
