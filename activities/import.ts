import { claimLake } from '../core/catalog/documents.ts';
import type { ImportInput, ImportListing, ImportOutcome } from '../core/catalog/import-record.ts';
import { SourceLog } from '../core/catalog/source-log.ts';
import type { Context, Task } from '../core/context.ts';
import { findSource } from '../core/define/pipeline.ts';
import { advanceHistory } from '../core/history/history.ts';
import { addBatch, inBatches } from '../core/import/add.ts';
import type { ArchivedVersion } from '../core/import/archive.ts';
import { concludeImport } from '../core/import/import.ts';
import { listImport, planImport } from '../core/import/list.ts';
import { resultAt } from '../core/ingest/ingest.ts';
import type { IngestResult } from '../core/ingest/report.ts';
import { planRun, type Plan } from '../core/plan/run.ts';
import { storeBatches, storedBatch } from './batches.ts';

type OfRun = ImportInput & { run: string };

/** Checks the input, and stores the list of the versions that the lake lacks, in batches. */
export async function listVersions(
  context: Context,
  input: OfRun,
  task: Task,
): Promise<{ pipeline: string; plan: Plan; listing: ImportListing; batches: number }> {
  const pipeline = planImport(context, input).pipeline.name;
  await claimLake(context.lake);
  const { listing, missing } = await listImport(context, input, task);
  const batches = inBatches(missing);
  await storeBatches(context.lake, input.run, 'import', batches);
  return { pipeline, plan: planRun(context, { pipeline }), listing, batches: batches.length };
}

/** Puts the bytes of one batch into the lake. */
export async function storeVersions(
  context: Context,
  input: OfRun & { number: number },
  task: Task,
): Promise<{ versions: number }> {
  const versions = await storedBatch<ArchivedVersion[]>(context.lake, input.run, 'import', input.number);
  await addBatch(context, findSource(context.pipelines, input.source).source, { ...input, versions }, task);
  return { versions: versions.length };
}

/** Reads some more of the stored versions into the history. */
export async function readVersions(
  context: Context,
  input: { source: string },
  task: Task,
): Promise<{ done: number; total: number }> {
  return advanceHistory(context, findSource(context.pipelines, input.source).source, task);
}

/** Makes the newest version current. `others` are the pipeline's other sources, and `empty` all those without rows. */
export async function endImport(
  context: Context,
  input: OfRun & { batches: number },
  task: Task,
): Promise<{ outcome: ImportOutcome; current: IngestResult; others: IngestResult[]; empty: string[] }> {
  const { pipeline, source } = findSource(context.pipelines, input.source);
  const stored: ArchivedVersion[] = [];
  for (let number = 0; number < input.batches; number++)
    stored.push(...(await storedBatch<ArchivedVersion[]>(context.lake, input.run, 'import', number)));
  const concluded = await concludeImport(context, source, stored, task);

  const others: IngestResult[] = [];
  const empty: string[] = [];
  for (const { name } of pipeline.sources) {
    const state = await SourceLog.of(context.lake, name).state();
    if (!state.parts.size) empty.push(name);
    if (name !== source.name) others.push(resultAt(name, state));
  }
  return { ...concluded, others, empty };
}
