import { existsSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { findBuiltIn, type LoadedPipeline, type Pipeline } from '../core/define/pipeline.ts';
import { MillraceError } from '../core/util/errors.ts';
import { createFileOnce, openHome } from './home.ts';

/** A pipeline's made-up data. */
export interface Sample {
  /** For each partitioned source, the text of its files by name. */
  files?: Record<string, Iterable<[name: string, text: string]>>;
  /** For the pipeline's stream. */
  messages?: string[];
}

/** The pipeline that `up` runs in a new home, and its made-up sample. */
export interface Starter {
  pipeline: Pipeline;
  /** The text of a made-up file for each source. */
  sample(): Promise<Record<string, string>>;
  /** The made-up versions that came before a source's file, each with the day on which it was published. */
  samplePast(source: string): Promise<{ day: string; text: string }[]>;
}

/** The made-up data of the built-in pipelines. */
export interface Samples {
  starter: Starter;
  /** By pipeline. Each is made when its pipeline first runs in the sample's home, so none delays the starter. */
  others: Readonly<Record<string, () => Promise<Sample>>>;
}

function sampleFile(home: string, source: string): string {
  return join(home, 'made-up', `${source}.csv`);
}

/** What makes up the data of a built-in pipeline other than the starter. A real home and a user's pipeline have none. */
export function sampleOf(
  { sample, builtIns }: { sample: boolean; builtIns: { samples: Samples } },
  { name, file }: LoadedPipeline,
): (() => Promise<Sample>) | undefined {
  return sample && !file ? builtIns.samples.others[name] : undefined;
}

/** The sample's locations, by source: the starter's files, and folders that the other pipelines fill when they run. */
export function sampleSources(
  home: string,
  pipelines: readonly LoadedPipeline[],
  samples: Samples,
): Record<string, string> {
  const { sources } = findBuiltIn(pipelines, samples.starter.pipeline.name);
  const others = pipelines.flatMap(({ name, file, sources }) => (!file && samples.others[name] ? sources : []));
  return Object.fromEntries([
    ...sources.map(({ name }) => [name, sampleFile(home, name)] as const),
    ...others.map(({ name }) => [name, join(home, 'made-up', name)] as const),
  ]);
}

/** Sets up a home with made-up files in the publishers' layouts. */
export async function prepareSample(home: string, starter: Starter): Promise<void> {
  if (!openHome(home, true).sample)
    throw new MillraceError(`${home} is a home with real data, so the sample was not put there.`);
  if (starter.pipeline.sources.every(({ name }) => existsSync(sampleFile(home, name)))) return;
  for (const [source, text] of Object.entries(await starter.sample())) {
    mkdirSync(dirname(sampleFile(home, source)), { recursive: true });
    createFileOnce(sampleFile(home, source), text);
  }
}
