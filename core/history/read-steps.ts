import pLimit from 'p-limit';
import { Packs } from '../catalog/packs.ts';
import { packingOf } from '../compare/packed-rows.ts';
import { inheritanceOf, withInherited, type ReadPlan } from '../define/read-plan.ts';
import type { Source } from '../define/source.ts';
import { MillraceError } from '../util/errors.ts';
import { groupBy } from '../util/lists.ts';
import { hintsOf } from '../versions/readings.ts';
import { storedPlan, type StoredVersion } from '../versions/stored.ts';
import { DistinctRecords } from './distinct-records.ts';
import { readAlone, readRolled, type StepReading } from './read-alone.ts';
import type { SharedRows } from './shared-rows.ts';
import type { HistoryStep, ReadJob } from './timeline.ts';

/** A batch ends at whichever of these comes first. `alone` are the bytes of versions that are read one by one. */
const BATCH = { steps: 1000, bytes: 512 * 2 ** 20, alone: 48 * 2 ** 20 };
/** A file with a column for each period counts this many times its size, since each short cell becomes a whole row. */
const WIDE_FILE_WEIGHT = 5;
/** A partition's versions are read together only if a batch has at least this many. */
const FEWEST_TOGETHER = 3;
const READ_AHEAD = 16;

export interface StepReadings {
  /** A reading for each step of the batch. */
  readings: StepReading[];
  shared: SharedRows[];
  /** Whether nearly all its versions were read together. Only then may the next batch be large. */
  isShared: boolean;
}

/** Reads as many of the steps as make a batch. `newest` has each partition's last readable version. */
export async function readSteps(
  job: ReadJob,
  steps: readonly HistoryStep[],
  newest: ReadonlyMap<string, StoredVersion | undefined>,
  wasShared: boolean,
): Promise<StepReadings> {
  const { context, source, signal } = job;
  const packs = new Packs(context.lake, source.name);
  const candidates = steps.slice(0, BATCH.steps);
  const byPartition = groupBy(candidates, ({ partition }) => partition);
  const together = new DistinctRecords(job);
  // Versions that are offered for reading together may have to be read alone after all.
  const left = { bytes: wasShared ? BATCH.bytes : BATCH.alone, alone: BATCH.alone };

  const stored = candidates.map(({ version }) => version?.part.version);
  const taken: HistoryStep[] = [];
  const places = new Map<string, number>();
  for (const step of candidates) {
    signal?.throwIfAborted();
    if (left.bytes <= 0 || left.alone <= 0 || together.isFull) break;
    const { version, partition } = step;
    const at = taken.push(step) - 1;
    const place = (places.get(partition) ?? 0) + 1;
    places.set(partition, place);
    if (!version || version.status === 'held') continue;
    const { hash, size, gathered } = version.part.version;
    const mayShare =
      !gathered &&
      !packingOf(source).isPacked &&
      (byPartition.get(partition)?.length ?? 0) >= FEWEST_TOGETHER &&
      together.mayTake(size);
    if (mayShare) packs.readAhead(stored.slice(at, at + READ_AHEAD).filter((each) => each !== undefined));
    const previous = version.part.version.imported ? newest.get(partition)?.record.plan : storedPlan(version.part);
    if (
      mayShare &&
      together.add({ step: at, partition, place, previous }, hintsOf(version.part), await packs.bytes(hash))
    )
      left.bytes -= size;
    else
      left.alone -=
        (gathered && !gathered.extends ? gathered.bytes : size) * (source.dateHeaders ? WIDE_FILE_WEIGHT : 1);
  }

  const shared = await together.read();
  const inOrder = pLimit(1);
  const { readings, alone } = await readInOrder(job, taken, newest, shared, (hash) => inOrder(() => packs.bytes(hash)));
  if (source.rolling) assertKeysKept(source, readings);
  return { readings, shared, isShared: alone < 0.1 * taken.length };
}

/**
 * Reads each step by the plan that it inherits: an imported version that of the readable one before it, and any other
 * its own. Plans seldom change, so the next version is read meanwhile on the assumption that the plan stays.
 */
async function readInOrder(
  job: ReadJob,
  steps: readonly HistoryStep[],
  newest: ReadonlyMap<string, StoredVersion | undefined>,
  shared: readonly SharedRows[],
  bytesOf: (hash: string) => Promise<Buffer>,
): Promise<{ readings: StepReading[]; alone: number }> {
  const plans = new Map([...newest].map(([partition, version]) => [partition, version?.record.plan]));
  const bases = new Map([...newest].map(([partition, version]) => [partition, version?.part.version]));
  const groups = new Map(shared.flatMap((group) => group.steps.map((at) => [at, group] as const)));
  const inheritedBy = ({ part }: StoredVersion): ReadPlan | undefined =>
    part.version.imported ? plans.get(part.version.partition) : storedPlan(part);
  const baseOf = steps.map(({ partition, version }) => {
    const base = bases.get(partition);
    if (version?.status !== 'held') bases.set(partition, version?.part.version);
    return base;
  });
  const started = new Map<string, Promise<StepReading>>();
  const start = (at: number, version: StoredVersion): Promise<StepReading> => {
    const previous = inheritanceOf(inheritedBy(version));
    const name = `${at} ${JSON.stringify(previous)}`;
    const reading = started.get(name) ?? readAlone(job, version, { base: baseOf[at], previous }, bytesOf);
    // A failure is thrown when the reading is awaited, and does not matter if it never is.
    reading.catch(() => undefined);
    started.set(name, reading);
    return reading;
  };

  const readings: StepReading[] = [];
  let alone = 0;
  try {
    for (const [at, { version, rolled, partition }] of steps.entries()) {
      let reading: StepReading = { files: [], rejected: 0 };
      if (rolled) reading = await readRolled(job, rolled);
      else if (version?.status === 'held') reading.error = version.record.error;
      else if (version) {
        const previous = inheritedBy(version);
        const together = groups.get(at)?.take(at, version.part.version.url, previous);
        const next = steps[at + 1]?.version;
        const pending = together ? undefined : start(at, version);
        if (pending && next && next.status !== 'held' && !groups.has(at + 1)) void start(at + 1, next);
        reading = { ...reading, ...(together ?? (await pending)) };
        if (pending) alone++;
        // A refused version keeps the plan that it was to inherit.
        reading.plan = reading.error ? previous : reading.plan && withInherited(reading.plan, previous);
      }
      if (!reading.error) plans.set(partition, reading.plan);
      readings.push(reading);
    }
  } finally {
    await Promise.allSettled(started.values());
  }
  return { readings, alone };
}

function assertKeysKept({ name, key }: Source, readings: readonly StepReading[]): void {
  const column = readings.flatMap(({ lost = [] }) => lost).find((each) => key?.includes(each));
  if (!column) return;
  throw new MillraceError(
    `${name}: older versions have no "${column}", so the rows that left the window cannot be matched. Keep the earlier key, or start again under a new source name.`,
  );
}
