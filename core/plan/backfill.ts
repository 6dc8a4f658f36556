import type { Context } from '../context.ts';
import { findPipeline, namesOf } from '../define/pipeline.ts';
import type { Source } from '../define/source.ts';
import { isIsoDate } from '../schema/values/dates.ts';
import { UsageError } from '../util/errors.ts';
import { noLocation, usualLocation } from './locations.ts';
import { planRun, type RunInput } from './run.ts';

/** The input of a backfill. */
export interface BackfillInput extends Pick<RunInput, 'pipeline' | 'from' | 'options'> {
  /** The first and last partition, as ISO dates. */
  since: string;
  until: string;
  /** If set, the files that the lake already has are downloaded too. */
  all?: boolean;
  /** How many child workflows load at once. */
  parallel?: number;
  /** How many child workflows run between one publish and the next. */
  childrenARound?: number;
}

function givenLocations(from: RunInput['from'], source: string): string[] | undefined {
  const given = from?.[source];
  return given === undefined ? undefined : [given].flat();
}

/** Checks the input, and returns the sources to load with any locations that it gives them. It has no side effects. */
export function planBackfill(context: Context, input: BackfillInput): { source: Source; locations?: string[] }[] {
  const { from, options, since, until } = input;
  planRun(context, { pipeline: input.pipeline, from, options });
  for (const [name, date] of Object.entries({ since, until }))
    if (!isIsoDate(date ?? '')) throw new UsageError(`--${name} takes a date such as 2020-02-24, but got "${date}".`);
  if (since > until) throw new UsageError(`--since ${since} lies after --until ${until}.`);

  const pipeline = findPipeline(context.pipelines, input.pipeline);
  const partitioned = pipeline.sources.filter(({ partitions }) => partitions);
  const [first] = partitioned;
  if (!first) {
    const others = namesOf(context.pipelines.filter(({ sources }) => sources.some(({ partitions }) => partitions)));
    throw new UsageError(
      `${pipeline.name} has no partitions to backfill: each run reads its whole files. These have: ${others.join(', ')}.`,
    );
  }
  const whole = Object.keys(from ?? {}).find((name) => !namesOf(partitioned).includes(name));
  if (whole) throw new UsageError(`The source "${whole}" is one file, so a backfill takes no --from for it.`);
  const located = partitioned
    .map((source) => ({ source, locations: givenLocations(from, source.name) }))
    .filter(({ source, locations }) => locations?.length ?? usualLocation(context, source));
  if (!located.length) throw noLocation(first);
  return located;
}
