import { randomUUID } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Context } from '../context.ts';
import type { DataFile } from '../contracts/engine.ts';
import type { Reject } from '../schema/rejects.ts';
import type { ManifestFile } from './manifest.ts';

/** A rejected row or, with no line, a whole file. `stored` names that file's bytes, if they were downloaded. */
export type KeptReject = Reject | { file: string; line: null; cause: string; text: null; stored?: ManifestFile };

export function wholeFileReject(file: string, error: string, stored?: ManifestFile): KeptReject {
  return { file, line: null, cause: `the whole file was refused: ${error}`, text: null, stored };
}

export function isWholeFile({ line }: KeptReject): boolean {
  return line === null;
}

/** Writes rejects as JSON Lines into a folder of the lake. */
export async function keepRejects(
  { files }: Context,
  rejects: readonly KeptReject[],
  folder: string,
): Promise<DataFile | undefined> {
  if (!rejects.length) return undefined;
  return files.withScratch(async (scratch) => {
    await writeFile(join(scratch, 'rejects'), rejects.map((reject) => `${JSON.stringify(reject)}\n`).join(''));
    return files.keep(join(scratch, 'rejects'), `${folder}/${randomUUID()}.rejects.jsonl`);
  });
}

export async function rejectsIn(context: Context, file: DataFile | undefined): Promise<KeptReject[]> {
  if (!file) return [];
  const lines = (await readFile(await context.files.local(file), 'utf8')).split('\n').filter(Boolean);
  return lines.map((line) => JSON.parse(line) as KeptReject);
}
