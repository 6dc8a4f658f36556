import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openEngine as openDuckDbEngine } from '../adapters/engines/duckdb.ts';
import { FolderLake } from '../adapters/lakes/folder.ts';
import { LakeFiles } from '../core/catalog/lake-files.ts';
import type { Context, StoreHandle } from '../core/context.ts';
import type { Lake } from '../core/contracts/lake.ts';
import type { Store } from '../core/contracts/store.ts';
import { findPipeline, findSource, type Pipeline } from '../core/define/pipeline.ts';
import { isUrl } from '../core/fetch/location.ts';
import { fingerprint } from '../core/hash.ts';
import { redact } from '../core/network.ts';
import { once, type Once } from '../core/once.ts';
import { DuckDb } from '../core/sql/duckdb.ts';
import { adapterFor, ENGINES, objectReader, openLake, schemeOf, STORES, STREAMS } from './adapters.ts';
import { openHome, scratchFolder } from './home.ts';
import { loadPipelines, pipelineRevisions } from './pipelines.ts';
import { embeddedOnly, type Settings } from './settings.ts';

/** The steps' context, with what only commands and servers need. */
export interface Runtime extends Context {
  settings: Settings;
  secretLocations: Map<string, string>;
  /** Equal for two processes that may take over each other's steps. */
  deployment: string;
  close(): Promise<void>;
}

/** Opens the home, and everything that the settings name. No server is contacted before it is needed. */
export async function openRuntime(given: Settings): Promise<Runtime> {
  const pipelines = await loadPipelines(given);
  const { sample = false } = openHome(given.home);
  const settings = sample ? withSampleSources(embeddedOnly(given)) : given;
  const lake = await openLake(settings.lake, settings.env);
  return assemble(settings, pipelines, lake, {
    scratch: scratchFolder(settings.home),
    sample,
    revisions: await pipelineRevisions(given),
  });
}

/** A runtime that leaves nothing behind: it has a lake of its own, and no home. */
export async function openThrowaway(given: Settings): Promise<Runtime> {
  const pipelines = await loadPipelines(given);
  const scratch = mkdtempSync(join(tmpdir(), 'millrace-'));
  const settings = { ...given, home: scratch, stores: [] };
  // A cluster cannot see this machine's folders, so with one the files go below the lake that it can see.
  const remote = settings.engine !== 'duckdb' && isUrl(settings.lake);
  const folder = `work/${randomUUID()}`;
  const lake = remote
    ? await openLake(settings.lake.replace(/\/?(?=\?|$)/, `/${folder}`), settings.env)
    : new FolderLake(join(scratch, 'lake'), false);
  const runtime = assemble(settings, pipelines, lake, { scratch, sample: false });
  return {
    ...runtime,
    async close() {
      await runtime.close();
      if (!remote) return;
      const whole = await openLake(settings.lake, settings.env);
      await whole.remove(folder).finally(() => whole.close());
    },
  };
}

export function sampleFile(home: string, source: string): string {
  return join(home, 'made-up', `${source}.csv`);
}

function withSampleSources(settings: Settings): Settings {
  return {
    ...settings,
    sources: Object.fromEntries(['italy', 'global'].map((source) => [source, sampleFile(settings.home, source)])),
  };
}

function assemble(
  settings: Settings,
  pipelines: readonly Pipeline[],
  lake: Lake,
  { scratch, sample, revisions = [] }: { scratch: string; sample: boolean; revisions?: string[] },
): Runtime {
  const { env, home, offline, geocoder } = settings;
  // Also when the process leaves by an error or a signal's handler.
  const removeScratch = (): void => rmSync(scratch, { recursive: true, force: true });
  process.once('exit', removeScratch);
  for (const name of Object.keys(settings.sources)) findSource(pipelines, name);
  for (const name of Object.keys(settings.options)) findPipeline(pipelines, name);

  const closing: Once<{ close(): Promise<void> }>[] = [];
  const lazily = <T extends { close(): Promise<void> }>(open: () => Promise<T>): Once<T> => {
    const opened = once(open);
    closing.push(opened);
    return opened;
  };
  const storeAt = (url: string): StoreHandle => {
    const load = adapterFor(STORES, 'store', url);
    const name = redact(url).replace(/\?.*/, '');
    return {
      scheme: schemeOf(url),
      name,
      open: lazily(async (): Promise<Store> => (await load()).openStore(url, env)),
    };
  };
  const embedded = lazily(async () => (await import('../adapters/stores/sqlite.ts')).openStore(join(home, 'store.db')));
  const stores = settings.stores.map(storeAt);

  const duck = new DuckDb(join(scratch, 'spill'), settings.memoryLimit);
  const files = new LakeFiles(lake, { scratch, cache: join(home, 'cache', 'lake') });
  const loadEngine =
    settings.engine === 'duckdb' ? undefined : adapterFor(ENGINES, 'engine', settings.engine, ['duckdb']);
  const loadStream = settings.stream && adapterFor(STREAMS, 'stream', settings.stream);
  const restGeocoder = once(async () => {
    const { restGeocoder } = await import('../analytics/geocoding/rest.ts');
    return restGeocoder({ url: geocoder!, cacheFile: join(home, 'cache', 'geocoder.json'), offline, env });
  });

  return {
    settings,
    deployment: fingerprint([
      lake.address,
      redact(settings.engine),
      stores.map(({ name }) => name).sort(),
      ...(settings.stream ? [redact(settings.stream)] : []),
      ...revisions,
    ]).slice(0, 8),
    pipelines,
    lake,
    files,
    duck,
    engine: lazily(async () =>
      loadEngine ? (await loadEngine()).openEngine(settings.engine, lake, env) : openDuckDbEngine(duck, files),
    ),
    stores: [{ scheme: 'sqlite', name: 'sqlite', open: embedded }, ...stores],
    stream: lazily(async () =>
      loadStream
        ? (await loadStream()).openStream(settings.stream!, env)
        : (await import('../adapters/streams/embedded.ts')).openStream(join(home, 'stream.db')),
    ),
    objects: objectReader(env),
    locations: settings.sources,
    secretLocations: new Map(),
    options: settings.options,
    offline,
    sample,
    attempts: settings.attempts,
    downloadTimeoutMs: settings.downloadTimeoutMs,
    webhook: settings.webhook,
    countryAt: geocoder ? async (longitude, latitude) => (await restGeocoder())(longitude, latitude) : undefined,
    async close() {
      await Promise.allSettled([
        ...closing.map(async (opened) => (await opened.ifMade())?.close()),
        lake.close(),
        duck.close(),
      ]);
      process.off('exit', removeScratch);
      removeScratch();
    },
  };
}
