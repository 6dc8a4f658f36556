import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { currentCommit } from '../core/catalog/commits.ts';
import { findSource, namesOf, offeredPipelines, type LoadedPipeline, type Pipeline } from '../core/define/pipeline.ts';
import { messageOf } from '../core/util/errors.ts';
import { httpGet } from '../core/fetch/http.ts';
import { planRun, type RunInput } from '../core/plan/run.ts';
import { locationsFor, usualLocation } from '../core/plan/locations.ts';
import { listedPipelines } from '../runtime/listed.ts';
import type { LiveRuntime } from '../runtime/live.ts';
import type { Runtime } from '../runtime/open.ts';
import { addSamplePast } from '../runtime/sample-past.ts';
import { sampleSettings, type Settings } from '../runtime/settings.ts';
import { checkAddress, type WebAddress } from '../web/server/address.ts';
import { rotatingLog } from '../worker/log-file.ts';
import type { Temporal } from '../worker/temporal.ts';
import type { AddCommand } from './add-command.ts';
import { builtInsOf, type CommandBuiltIns } from './built-ins.ts';
import { exampleNames } from './examples.ts';
import { examples, fromFlag, locationsFrom } from './flags.ts';
import { progressPrinter, reportRun } from './output/run-report.ts';
import { print, say, warn } from './output/terminal.ts';
import { addAddressFlags } from './web.ts';
import { interruption, settingsOf, whenAborted, withLiveRuntime } from './with-runtime.ts';
import { metricsFlag } from './worker.ts';

interface Flags extends WebAddress {
  from?: string[];
  metrics?: string;
  sampleFallback?: boolean;
}

/** Temporal's usual ones, so that its CLI finds the server without flags. */
const TEMPORAL_PORTS = [7233, 8233] as const;
const PROBE_TIMEOUT_MS = 8000;

/** Why the publishers' files cannot be downloaded, for a home that has nothing else to show. */
async function reasonForSample(settings: Settings, flags: Flags, starter: Pipeline): Promise<string | undefined> {
  const isConfigured = flags.from || settings.pipelineFiles.length || Object.keys(settings.sources).length;
  const hasData = existsSync(join(settings.home, 'lake', 'releases'));
  if (!flags.sampleFallback || settings.sample || isConfigured || hasData) return undefined;
  if (settings.offline) return 'MILLRACE_OFFLINE is set';
  const probe = new AbortController();
  try {
    await Promise.all(
      starter.sources.flatMap(({ url }) =>
        url ? httpGet(url, { offline: false, timeoutMs: PROBE_TIMEOUT_MS, signal: probe.signal }) : [],
      ),
    );
    return undefined;
  } catch (error) {
    return `The publishers cannot be reached (${messageOf(error)})`;
  } finally {
    probe.abort();
  }
}

function runsFirst({ name, file }: LoadedPipeline, starter: Pipeline): boolean {
  return file !== undefined || name === starter.name;
}

/** Runs of the user's pipelines (but not in the sample's home), the starter if it is listed, and any that `--from` feeds. */
async function firstRunsOf(runtime: Runtime, from: Record<string, string[]>): Promise<RunInput[]> {
  const starter = runtime.builtIns.samples.starter.pipeline;
  const wanted = (await listedPipelines(runtime)).filter(
    (each) => runsFirst(each, starter) && !(runtime.sample && each.file),
  );
  const fed = Object.keys(from).map((source) => findSource(runtime.pipelines, source).pipeline);
  const located = ({ sources }: Pipeline): boolean =>
    sources.every((source) => from[source.name] ?? usualLocation(runtime, source));
  const pipelines = [...new Set([...wanted.filter(located), ...fed])];
  return pipelines.map((pipeline) => ({ pipeline: pipeline.name, from: locationsFor(pipeline, from) }));
}

/** False if the pipeline has run before. */
async function runFirstTime(runtime: Runtime, { client }: Temporal, input: RunInput): Promise<boolean> {
  const { outcomeOf, progressOf, startRun } = await import('../worker/runs.ts');
  if (await currentCommit(runtime.lake, input.pipeline)) return false;
  say(`${input.pipeline} has never run, so it runs now.`);
  const handle = await startRun(client, runtime.settings.temporal.taskQueue, input);
  const show = progressPrinter();
  let ended = false;
  const timer = setInterval(() => void progressOf(handle).then((record) => record && !ended && show(record)), 500);
  const record = await outcomeOf(handle).finally(() => clearInterval(timer));
  ended = true;
  show(record);
  await reportRun(record, runtime.sample);
  return true;
}

async function serveAll(live: LiveRuntime, builtIns: CommandBuiltIns, flags: Flags): Promise<void> {
  const { openTemporal } = await import('../worker/temporal.ts');
  const { serveQueue, sharingLimits } = await import('../worker/serve.ts');
  const { dailyCron, registerSchedules, removeUnusedSchedules, updateSchedules } =
    await import('../worker/schedules.ts');
  const { observeWorkers } = await import('../worker/observability.ts');
  const runtime = live.current;
  const { settings } = runtime;
  const starter = builtIns.samples.starter.pipeline;
  const from = locationsFrom(runtime, flags.from);
  const firstRuns = await firstRunsOf(runtime, from);
  for (const input of firstRuns) planRun(runtime, input);
  dailyCron(settings.schedule);
  checkAddress(flags, settings.env);

  const signal = interruption('Stopping.');
  const stops: (() => unknown)[] = [];
  try {
    const temporal = await openTemporal(settings, { say, ports: TEMPORAL_PORTS });
    stops.push(() => temporal.close());
    observeWorkers(rotatingLog(join(settings.home, 'worker.log')), flags.metrics);
    for (const limit of sharingLimits(runtime)) warn(limit);
    const { startWeb } = await import('../web/server/index.ts');
    const web = await startWeb(runtime, await builtIns.routes(), {
      host: flags.host,
      port: flags.port,
      temporal,
      from,
      live,
    });
    stops.push(() => web.close());
    await removeUnusedSchedules(runtime, temporal.client);
    const worker = await serveQueue(live, temporal, { webUrl: web.url, warn });
    stops.push(() => worker.stop());

    const addresses = [
      `Web app      ${web.url}`,
      `Temporal UI  ${temporal.uiUrl ?? '(set TEMPORAL_UI_URL for links)'}`,
      `Temporal     ${temporal.connection.address}`,
    ];
    // A failed first run is no reason to stop: the page shows it, and the schedule tries again.
    const tell = (error: unknown): unknown => signal.aborted || say(`error: ${messageOf(error)}`);
    const runAdded = async (before: Runtime, edited: Runtime): Promise<void> => {
      const known = (await firstRunsOf(before, {})).map(({ pipeline }) => pipeline);
      for (const input of await firstRunsOf(edited, {}))
        if (!known.includes(input.pipeline)) void runFirstTime(edited, temporal, input).catch(tell);
    };
    const announce = async (): Promise<void> => {
      await registerSchedules(runtime, temporal.client, from);
      stops.push(
        live.follow(runtime, (before, edited) => updateSchedules(before, edited, temporal.client, from)),
        live.follow(runtime, runAdded),
      );
      await print(`Millrace is up. Ctrl-C stops it.\n${addresses.map((line) => `  ${line}\n`).join('')}`);
    };
    const runFirst = async (): Promise<void> => {
      let ran = false;
      for (const input of firstRuns) if (await runFirstTime(runtime, temporal, input).catch(tell)) ran = true;
      if (ran && !signal.aborted) await print(`\nSee the results at ${web.url}\n`);
      // Last, so that the first results do not wait for it.
      await addSamplePast(runtime, signal).catch(tell);
      if (ran && runtime.sample && !signal.aborted)
        await print(`See how the sample was revised at ${web.url}/sources/${starter.sources[0]?.name}\n`);
    };
    const start = (): Promise<never> => Promise.all([announce(), runFirst()]).then(() => new Promise(() => undefined));
    await Promise.race([start(), whenAborted(signal), worker.stopped, temporal.lost]);
  } finally {
    for (const stop of stops.reverse()) await Promise.resolve(stop()).catch((error: unknown) => warn(messageOf(error)));
  }
}

export const up: AddCommand = (program, pipelines) => {
  const { source } = exampleNames(pipelines);
  const builtIns = builtInsOf(program);
  const starter = builtIns.samples.starter.pipeline;
  const first = namesOf(offeredPipelines(pipelines).filter((each) => runsFirst(each, starter))).join(', ');
  const command = addAddressFlags(program.command('up'))
    .summary('start everything: Temporal, a worker, the schedules and the web app')
    .description(
      `Starts Temporal (unless one is configured), a worker and the web app, registers the schedules, and makes a first run of ${first || 'your pipelines'}.`,
    )
    .addOption(fromFlag())
    .addOption(metricsFlag())
    .option('--sample-fallback', 'use the made-up sample if the publishers cannot be reached')
    .addHelpText(
      'after',
      examples('millrace up', `millrace up --port 8000 --from ${source}=./${source}.csv`, 'millrace up --sample'),
    );

  command.action(async (flags: Flags) => {
    const reason = await reasonForSample(settingsOf(command), flags, starter);
    const read = (): Settings => (reason ? sampleSettings(settingsOf(command)) : settingsOf(command));
    if (reason) {
      warn(
        `${reason}, so Millrace runs on a made-up sample, in ${read().home}. Add --sample to other commands to see it.`,
      );
    }
    await withLiveRuntime(command, (live) => serveAll(live, builtIns, flags), { read });
  });
};
