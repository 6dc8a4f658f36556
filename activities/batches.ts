import pLimit from 'p-limit';
import { createDocument, readDocument } from '../core/catalog/documents.ts';
import type { Lake } from '../core/contracts/lake.ts';
import { workFolder } from '../core/transform/builder.ts';
import { MillraceError } from '../core/util/errors.ts';

// A run's batches are kept in the lake, since a long list would not fit in a workflow's payloads and history.

type Kind = 'backfill' | 'import';

function batchPath(run: string, kind: Kind, number: number): string {
  return `${workFolder(run)}/${kind}/${number}.json`;
}

export async function storeBatches(lake: Lake, run: string, kind: Kind, batches: readonly object[]): Promise<void> {
  // An earlier attempt may have left batches of a list that has changed since.
  await lake.remove(workFolder(run));
  await pLimit(16).map(batches, (batch, number) => createDocument(lake, batchPath(run, kind, number), batch));
}

export async function storedBatch<T>(lake: Lake, run: string, kind: Kind, number: number): Promise<T> {
  const batch = await readDocument<T>(lake, batchPath(run, kind, number));
  if (batch) return batch;
  throw new MillraceError(
    `The list of this ${kind}'s files is gone, as it is after a reset. Start the ${kind} again: it adds only what the lake lacks.`,
  );
}
