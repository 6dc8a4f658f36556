import { randomUUID } from 'node:crypto';
import { constants } from 'node:fs';
import { access, chmod, copyFile, open, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, extname, join } from 'node:path';
import type { Context, Task } from '../context.ts';
import { csvText } from '../serve/csv.ts';
import type { Rows } from '../serve/results.ts';
import type { Row } from '../table.ts';
import { codeOf, messageOf, MillraceError, UsageError } from '../util/errors.ts';
import { writeParquet } from './parquet.ts';

const EXTENSIONS = ['csv', 'json', 'parquet', 'xlsx'] as const;

/** `spreadsheet` is CSV in which no text can run as a formula. */
export type FileFormat = (typeof EXTENSIONS)[number] | 'spreadsheet';

export function formatOfFile(file: string): FileFormat {
  const format = EXTENSIONS.find((each) => extname(file).toLowerCase() === `.${each}`);
  if (format) return format;
  throw new UsageError(`Cannot tell a format from the name "${file}". End it in .${EXTENSIONS.join(', .')}.`);
}

/** Formats the rows as a JSON array, with one row on each line. */
async function* jsonText(columns: string[], batches: AsyncIterable<readonly Row[]>): AsyncIterable<string> {
  let before = '[\n';
  for await (const rows of batches) {
    if (!rows.length) continue;
    yield before + rows.map((row) => JSON.stringify(row, columns)).join(',\n');
    before = ',\n';
  }
  yield before === ',\n' ? '\n]\n' : '[]\n';
}

export function rowsText({ table, batches }: Rows, format: 'csv' | 'json' | 'spreadsheet'): AsyncIterable<string> {
  const names = Object.keys(table.columns);
  return format === 'json' ? jsonText(names, batches) : csvText(names, batches, format === 'spreadsheet');
}

/** Writes the rows to a file, which appears, or replaces an earlier one, only once it is whole. */
export async function writeRows(
  context: Pick<Context, 'files' | 'duck'>,
  { table, batches }: Rows,
  { file, format = formatOfFile(file) }: { file: string; format?: FileFormat },
  { signal, warn }: Task,
): Promise<void> {
  const target = await writableTarget(file);

  // A draft in the scratch folder is cleared away even if this process is killed.
  await context.files.withScratch(async (scratch) => {
    const draft = join(scratch, 'draft');
    if (format === 'xlsx') await (await import('./workbook.ts')).writeWorkbook(table, batches, draft, warn);
    else if (format === 'parquet')
      await context.duck.session((session) => writeParquet(session, table.columns, batches, draft), signal);
    else await writeFile(draft, rowsText({ table, batches }, format), { signal });
    signal?.throwIfAborted();
    await moveOver(draft, target).catch((error: unknown) => {
      throw new MillraceError(`Cannot write ${file}: ${messageOf(error)}`, { cause: error });
    });
  });
}

/**
 * Returns the file's path with links resolved. It throws if the path cannot be written, so that the command fails
 * before it does the work.
 */
async function writableTarget(file: string): Promise<string> {
  const target = await realpath(file).catch(() => file);
  const found = await stat(target).catch(() => undefined);
  if (found && !found.isFile()) throw new UsageError(`Cannot write ${file}: it is not a regular file.`);
  for (const path of [dirname(target), ...(found ? [target] : [])]) {
    await access(path, constants.W_OK).catch((error: unknown) => {
      const cause = codeOf(error) === 'ENOENT' ? `there is no folder ${path}` : messageOf(error);
      throw new UsageError(`Cannot write ${file}: ${cause}.`);
    });
  }
  return target;
}

export async function flushFile(file: string): Promise<void> {
  const handle = await open(file, 'r+');
  await handle.datasync().finally(() => handle.close());
}

/** Replaces the target atomically and keeps its permissions, even if the draft is on another disk. */
async function moveOver(draft: string, target: string): Promise<void> {
  const beside = join(dirname(target), `.millrace-${randomUUID()}.part`);
  try {
    const earlier = await stat(target).catch(() => undefined);
    if (earlier) await chmod(draft, earlier.mode);
    await rename(draft, beside).catch((error: unknown) =>
      codeOf(error) === 'EXDEV' ? copyFile(draft, beside) : Promise.reject(error as Error),
    );
    await flushFile(beside);
    await rename(beside, target);
  } finally {
    await rm(beside, { force: true });
  }
}
