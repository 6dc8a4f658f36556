import type { DataFile, Relation } from '../contracts/engine.ts';

/** A file that serves some slices of a table, and may also hold rows of slices that have been replaced. */
export interface SlicedFile extends DataFile {
  /** The slices that are read from this file. A table that is not sliced has one, with an empty name. */
  slices: readonly string[];
  hasStaleRows?: boolean;
}

/**
 * Returns the files and row filters that read the current rows, of all slices or only the `wanted` ones. `column` holds
 * a row's slice.
 */
export function liveFiles(
  files: readonly SlicedFile[],
  column: string | undefined,
  wanted?: ReadonlySet<string>,
): Relation['files'] {
  return files.flatMap(({ path, hash, size, slices, hasStaleRows }) => {
    const values = wanted ? slices.filter((slice) => wanted.has(slice)) : slices;
    if (!values.length) return [];
    const whole = !column || (!hasStaleRows && values.length === slices.length);
    return [{ path, hash, size, only: whole ? undefined : { column, values } }];
  });
}
