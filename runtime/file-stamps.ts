import { statSync } from 'node:fs';
import { orUndefined } from '../core/util/errors.ts';

/** Differs after a write in place, a save by rename, and a removal. */
function stampOf(file: string): string | undefined {
  const found = orUndefined(() => statSync(file));
  return found && `${found.ino} ${found.size} ${found.mtimeMs} ${found.ctimeMs}`;
}

/** The files that something was made from. Asking them works on every file system, which watching does not. */
export class FileStamps {
  readonly #stamps = new Map<string, string | undefined>();
  #incomplete = false;

  /** Call it before the file is read, so that a write during the read counts as a change. */
  add(file: string): void {
    if (!this.#stamps.has(file)) this.#stamps.set(file, stampOf(file));
  }

  /** For a file that was looked for in places that are not known, and may appear at any time. */
  addUnknown(): void {
    this.#incomplete = true;
  }

  get mayHaveChanged(): boolean {
    return this.#incomplete || [...this.#stamps].some(([file, stamp]) => stampOf(file) !== stamp);
  }
}
