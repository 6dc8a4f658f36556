import { namesOf, type Pipeline } from '../core/define/pipeline.ts';
import { UsageError } from '../core/errors.ts';
import { RUN_HEALTH } from '../core/publish/run-health.ts';
import { BUILT_IN } from '../pipelines/index.ts';
import type { PipelineFile } from './pipeline-file.ts';
import type { Settings } from './settings.ts';

const loaded = new Map<string, Promise<PipelineFile>>();

async function load(file: string): Promise<PipelineFile> {
  const { importPipeline } = await import('./pipeline-file.ts');
  if (!loaded.has(file)) loaded.set(file, importPipeline(file));
  return loaded.get(file)!;
}

/** Of the pipeline files as this process loaded them. */
export async function pipelineRevisions({ pipelineFiles }: Settings): Promise<string[]> {
  return (await Promise.all(pipelineFiles.map(load))).map(({ revision }) => revision);
}

/** The built-in pipelines, and those that the settings name. */
export async function loadPipelines({ pipelineFiles }: Settings): Promise<readonly Pipeline[]> {
  const pipelines = [...BUILT_IN];
  for (const file of pipelineFiles) {
    const { pipeline } = await load(file);
    const taken = takenName(pipeline, pipelines);
    if (taken) throw new UsageError(`${file}: ${taken}. Commands find these by name alone, so choose another.`);
    pipelines.push(pipeline);
  }
  return pipelines;
}

/** Says which of the pipeline's names is in use already, if one is. */
function takenName(pipeline: Pipeline, others: readonly Pipeline[]): string | undefined {
  const own = namesOf([...pipeline.sources, ...pipeline.results]);
  const reserved = own.find((name) => name === RUN_HEALTH.name || name.startsWith('millrace-'));
  if (reserved) return `the name "${reserved}" is Millrace's own`;
  for (const other of others) {
    if (other.name === pipeline.name) return `there is a pipeline called "${pipeline.name}" already`;
    if (pipeline.stream && other.stream?.name === pipeline.stream.name)
      return `the pipeline ${other.name} has a stream called "${pipeline.stream.name}" already`;
    const shared = namesOf([...other.sources, ...other.results]).find((name) => own.includes(name));
    if (shared) return `the pipeline ${other.name} has a source or result called "${shared}" already`;
  }
  return undefined;
}
