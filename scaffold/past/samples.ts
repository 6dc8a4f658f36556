import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Context } from '../../core/context.ts';
import type { Hints } from '../../core/define/hints.ts';
import { quoteName } from '../../core/sql/dialect.ts';
import { scanParquet } from '../../core/sql/duckdb.ts';
import { InputError } from '../../core/util/errors.ts';
import { readFile } from '../../core/versions/read-file.ts';
import type { Draft, Trial } from '../draft/draft.ts';
import { writeVersion, type Past } from './versions.ts';

/** Once this much has been read, the versions that are further back are left out. */
const MAX_BYTES = 128 * 2 ** 20;
const MIN_SAMPLES = 3;

/**
 * How many versions back the samples are. Near ones share most rows, even in a short window, and far ones show what
 * changes slowly.
 */
function distancesAmong(count: number): number[] {
  const distances = [];
  for (let distance = 1; distance < count - 1; distance = distance < 4 ? distance + 1 : distance * 2)
    distances.push(distance);
  return count > 1 ? [...distances, count - 1] : [];
}

/** The rows of some versions as SQL, oldest first and with the drafted one last. They are read without a key. */
export async function readSamples(
  context: Context,
  { source, shape }: Draft,
  trial: Trial,
  past: Past,
  { scratch, hints }: { scratch: string; hints: Hints },
): Promise<string[]> {
  // A version that lacks the key's columns says most about the key.
  const columns = Object.fromEntries(
    shape.columns.map(({ name, column }) => [
      name,
      source.key?.length === 1 && source.key[0] === name && name !== source.date
        ? { ...column, optional: true }
        : column,
    ]),
  );
  const spec = { ...source, columns, key: undefined };
  const samples = [trial.rows];
  let bytes = 0;
  for (const distance of distancesAmong(past.versions.length)) {
    const version = past.versions.at(-1 - distance);
    if (!version || (bytes > MAX_BYTES && samples.length >= MIN_SAMPLES)) break;
    bytes += version.size;
    const folder = await mkdtemp(join(scratch, 'sample-'));
    const [path, output] = [join(folder, 'version'), join(folder, 'rows.parquet')];
    await writeVersion(past, version, path);
    try {
      await context.files.withScratch((own) =>
        readFile(context.duck, { path, name: version.url }, spec, { output, scratch: own, hints }),
      );
      samples.unshift(scanParquet([output]));
    } catch (error) {
      // An import names the versions that cannot be read.
      if (!(error instanceof InputError)) throw error;
    }
    await rm(path);
  }
  return samples;
}

/** Each sample with the one that follows it. */
export function stepsOf(samples: readonly string[]): [older: string, newer: string][] {
  return samples.slice(1).map((newer, at) => [samples[at] ?? newer, newer]);
}

/** One value for these columns of a table's row. */
export function hashOf(table: string, names: readonly string[]): string {
  return `hash(${names.map((name) => `${table}.${quoteName(name)}`).join(', ')})`;
}
