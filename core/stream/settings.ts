import { Journal } from '../catalog/journal.ts';
import type { Context } from '../context.ts';
import { resolveOptions, type OptionValues } from '../define/option.ts';
import { namesOf, offeredPipelines, type Pipeline, shadowedError } from '../define/pipeline.ts';
import type { StreamSource } from '../define/stream.ts';
import { unknownName } from '../util/errors.ts';
import { fingerprint } from '../util/hash.ts';

export type StreamingPipeline = Pipeline & { stream: StreamSource };

/** A stream's options, and the folder of their state. Each set of options has its own state. */
export interface StreamSettings {
  options: OptionValues;
  folder: string;
}

/** A choice of options. It is saved in the lake, so that every worker uses the same options. */
interface Choice {
  options: OptionValues;
  /** The configured options at the time of the choice. */
  configured: OptionValues;
}

export function streamingPipelines(pipelines: readonly Pipeline[]): StreamingPipeline[] {
  return pipelines.filter((pipeline): pipeline is StreamingPipeline => pipeline.stream !== undefined);
}

export function findStreaming(pipelines: readonly Pipeline[], name: string): StreamingPipeline {
  const streaming = streamingPipelines(pipelines);
  const found = streaming.find((pipeline) => pipeline.name === name);
  if (found) return found;
  const offered = namesOf(offeredPipelines(streaming));
  throw shadowedError(pipelines, name) ?? unknownName('pipeline with a stream,', name, offered);
}

export function streamFolder({ name }: StreamSource): string {
  return `streams/${name}`;
}

function choices({ lake }: Context, stream: StreamSource): Journal<Choice> {
  return new Journal(lake, `${streamFolder(stream)}/settings`);
}

function settingsWith(stream: StreamSource, given: OptionValues): StreamSettings {
  const options = resolveOptions(stream.options, given);
  const shapes = Object.entries(stream.tables).map(([name, { columns, sliceBy }]) => [name, columns, sliceBy]);
  return { options, folder: `${streamFolder(stream)}/kinds/${fingerprint([options, shapes])}` };
}

export async function currentSettings(context: Context, { name, stream }: StreamingPipeline): Promise<StreamSettings> {
  const chosen = stream.options && (await choices(context, stream).last());
  return settingsWith(stream, chosen?.value.options ?? context.options[name] ?? {});
}

/** Every set of options that has ever been chosen. */
export async function allSettings(context: Context, { stream }: StreamingPipeline): Promise<StreamSettings[]> {
  return (await choices(context, stream).values()).map(({ options }) => settingsWith(stream, options));
}

/**
 * Merges `given` over the configured options, and makes the result current. Without `given`, the last choice stays
 * unless the configuration has changed.
 */
export async function chooseSettings(
  context: Context,
  { name, stream }: StreamingPipeline,
  given?: OptionValues,
): Promise<StreamSettings> {
  if (!stream.options) return settingsWith(stream, {});
  const configured = resolveOptions(stream.options, context.options[name] ?? {});
  const journal = choices(context, stream);
  for (;;) {
    const last = await journal.last();
    const keepsLast = !given && last && fingerprint(last.value.configured) === fingerprint(configured);
    const settings = settingsWith(stream, keepsLast ? last.value.options : { ...configured, ...given });
    const choice = { options: settings.options, configured };
    if (last && fingerprint(last.value) === fingerprint(choice)) return settings;
    if (await journal.create((last?.number ?? 0) + 1, choice)) return settings;
  }
}
