import { findBuiltIn } from '../core/define/pipeline.ts';
import { historyOf } from '../core/history/history.ts';
import { addPastVersions, hasImportedVersions, type PastVersion } from '../core/import/past-versions.ts';
import type { Runtime } from './open.ts';

/** Gives the sample's sources the made-up versions that came before their files. It does nothing in a real home. */
export async function addSamplePast(runtime: Runtime, signal?: AbortSignal): Promise<void> {
  if (!runtime.sample) return;
  const { starter } = runtime.builtIns.samples;
  for (const source of findBuiltIn(runtime.pipelines, starter.pipeline.name).sources) {
    // A source's past goes in at once, so any of it means all of it.
    if (await hasImportedVersions(runtime, source)) continue;
    async function* versions(): AsyncIterable<PastVersion> {
      for (const { day, text } of await starter.samplePast(source.name)) {
        const fileName = `${source.name}-${day}.csv`;
        const time = `${day}T00:00:00.000Z`;
        yield { time, url: `made-up/${fileName}`, partition: '', fileName, content: Buffer.from(text) };
      }
    }
    await addPastVersions(runtime, source, versions(), { signal });
    await historyOf(runtime, source, { signal });
  }
}
