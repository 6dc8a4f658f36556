import { SourceLog, type VersionRecord } from '../catalog/source-log.ts';
import { findingsOf } from '../compare/findings.ts';
import { packingOf } from '../compare/packed-rows.ts';
import { findRowSigns, rangeIn } from '../compare/row-signs.ts';
import type { DataFile } from '../contracts/engine.ts';
import { historyColumnName } from '../define/source.ts';
import { quoteText } from '../sql/dialect.ts';
import type { Session } from '../sql/duckdb.ts';
import { fingerprint } from '../util/hash.ts';
import { readerOf } from '../versions/stage.ts';
import type { StoredVersion } from '../versions/stored.ts';
import type { NumberedStep } from './extend.ts';
import type { StepRecord } from './history-files.ts';
import type { StepReading } from './read-alone.ts';
import type { HistoryStep, ReadJob } from './timeline.ts';

/** A batch that has been applied, so that the session has its `_spans`. The first three lists are by step. */
interface AppliedBatch {
  steps: readonly HistoryStep[];
  readings: readonly StepReading[];
  records: readonly StepRecord[];
  numbered: readonly NumberedStep[];
  /** Each partition's last readable version before the batch. */
  newest: ReadonlyMap<string, StoredVersion | undefined>;
  /** The history's files of the rows that ended before the batch. */
  ended: readonly DataFile[];
}

/** Compares a batch's imported versions with the ones before them, as a run would, and logs what became of each. */
export async function logImports(session: Session, job: ReadJob, batch: AppliedBatch): Promise<void> {
  const { context, source } = job;
  const { steps, readings, newest } = batch;
  if (!steps.some(isImported)) return;
  const signs = await signsByStep(session, job, batch);
  const reader = readerOf(source);
  const accepted = new Map<string, VersionRecord | undefined>(
    [...newest].map(([partition, version]) => [partition, version?.record]),
  );
  const records: Record<string, VersionRecord> = {};
  for (const [at, step] of steps.entries()) {
    const { partition, version } = step;
    const { rows, rejected, notes = [], plan, error, problem } = readings[at] ?? {};
    let record: VersionRecord | undefined = version?.record;
    if (version && isImported(step)) {
      const findings = error
        ? []
        : findingsOf(source, { url: version.part.version.url, notes, plan }, accepted.get(partition), signs.get(at));
      record = error
        ? { error, problem, plan }
        : { rows, rejected, notes, plan, findings: findings.length ? findings : undefined };
      if (fingerprint({ ...record, reader }) !== fingerprint(version.record)) records[version.id] = record;
    }
    if (!error) accepted.set(partition, record && { ...record, plan, notes });
  }
  if (Object.keys(records).length)
    await SourceLog.of(context.lake, source.name).update(() => ({ readings: { reader, records } }));
}

function isImported({ version }: HistoryStep): boolean {
  return Boolean(version?.part.version.imported);
}

/** The signs in the rows of the imported versions, by their places in the batch. */
async function signsByStep(
  session: Session,
  { context, source }: ReadJob,
  batch: AppliedBatch,
): ReturnType<typeof findRowSigns> {
  const { steps, readings, records, numbered, ended } = batch;
  const bases = new Map(
    numbered.flatMap(({ at, _partition, _step }) => (at === undefined ? [[_partition, _step]] : [])),
  );
  const compared = numbered.flatMap(({ at = -1, _partition, _step }) => {
    const [step, record] = [steps[at], records[at]];
    if (!step || !record || !isImported(step)) return [];
    const change = { ...record, before: record.rows - record.added + record.removed };
    return change.before ? { step: _step, base: bases.get(_partition) ?? 0, change, plan: readings[at]?.plan } : [];
  });
  const signs = await findRowSigns(session, source, {
    steps: compared,
    began: 'SELECT * FROM _spans',
    rowsAt: (step, base) =>
      packingOf(source).unpack(
        `SELECT * FROM _spans WHERE _partition = ${quoteText(numbered[base]?._partition ?? '')} AND _first <= ${step} AND _next > ${step}`,
      ),
    pastRange: async (column) =>
      ended.length
        ? rangeIn(session, source, column, `FROM ${await context.files.scan(ended)}`, historyColumnName(column))
        : undefined,
  });
  return new Map([...signs].map(([step, notes]) => [numbered[step]?.at ?? -1, notes]));
}
