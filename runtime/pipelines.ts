import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { findBuiltIn, namesOf, type LoadedPipeline, type Pipeline } from '../core/define/pipeline.ts';
import { RUN_HEALTH } from '../core/publish/run-health.ts';
import { UsageError } from '../core/util/errors.ts';
import { FileStamps } from './file-stamps.ts';
import type { Settings } from './settings.ts';
import { withOwnTopic } from './shadowing.ts';

const loaded = new Map<string, { inputs: FileStamps; loading: Promise<LoadedPipeline> }>();

/** Loads the file again only if it has changed, or anything that it imports or reads. */
function load(file: string): Promise<LoadedPipeline> {
  const last = loaded.get(file);
  if (last && !last.inputs.mayHaveChanged) return last.loading;
  const inputs = new FileStamps();
  const loading = import('./pipeline-file.ts').then(({ importPipeline }) => importPipeline(file, inputs));
  loaded.set(file, { inputs, loading });
  return loading;
}

/** The `pipelines` setting holds the user's files, and the names of the built-in pipelines that a project wants. */
function splitEntries(
  { pipelineFiles }: Settings,
  builtIns: readonly Pipeline[],
): { files: string[]; builtInNames: string[] } {
  const isName = (entry: string): boolean =>
    namesOf(builtIns).includes(basename(entry)) && !statSync(entry, { throwIfNoEntry: false })?.isFile();
  return {
    files: pipelineFiles.filter((entry) => !isName(entry)),
    builtInNames: pipelineFiles.filter(isName).map((entry) => basename(entry)),
  };
}

/** The user's pipelines, then the built-in ones that none of those shadows. `instead` may stand in for a broken file. */
export async function loadPipelines(
  settings: Settings,
  builtIns: readonly Pipeline[],
  instead?: (file: string, error: unknown) => LoadedPipeline | undefined,
): Promise<readonly LoadedPipeline[]> {
  if (!settings.pipelineFiles.length) return builtIns;
  const { files, builtInNames } = splitEntries(settings, builtIns);
  const own: LoadedPipeline[] = [];
  for (const file of files) {
    const pipeline = await load(file).catch((error: unknown) => instead?.(file, error) ?? Promise.reject(error));
    refuseTakenNames(file, pipeline, own);
    const shadows = builtIns.flatMap((builtIn) => {
      const name = sharedName(pipeline, builtIn);
      return name ? [{ pipeline: builtIn, sharedName: name }] : [];
    });
    own.push(withOwnTopic({ ...pipeline, file, shadows }));
  }

  const isNamed = ({ name, sources }: Pipeline): boolean =>
    builtInNames.includes(name) ||
    Object.hasOwn(settings.options, name) ||
    sources.some((source) => Object.hasOwn(settings.sources, source.name));
  const unshadowed = builtIns.filter((builtIn) => !own.some((pipeline) => sharedName(pipeline, builtIn)));
  const pipelines = [...own, ...unshadowed.map((each) => (isNamed(each) ? each : { ...each, unlisted: true }))];
  for (const name of builtInNames) findBuiltIn(pipelines, name);
  return pipelines;
}

/** A name that both pipelines use for the same kind of thing. Sources and results are one kind. */
function sharedName(one: Pipeline, other: Pipeline): string | undefined {
  if (one.name === other.name) return one.name;
  if (one.stream && one.stream.name === other.stream?.name) return one.stream.name;
  const tables = namesOf([...other.sources, ...other.results]);
  return namesOf([...one.sources, ...one.results]).find((name) => tables.includes(name));
}

function refuseTakenNames(file: string, pipeline: Pipeline, others: readonly LoadedPipeline[]): void {
  const reserved = namesOf([...pipeline.sources, ...pipeline.results]).find(
    (name) => name === RUN_HEALTH.name || name.startsWith('millrace-'),
  );
  if (reserved) throw new UsageError(`${file}: the name "${reserved}" is Millrace's own, so choose another.`);
  for (const other of others) {
    const name = sharedName(pipeline, other);
    if (name)
      throw new UsageError(
        `${file}: ${other.file} uses the name "${name}" already. Commands find things by name alone, so choose another.`,
      );
  }
}
