import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { NotPublished } from '../core/serve/results.ts';
import type { LiveRuntime, Watch } from '../runtime/live.ts';
import { openRuntime, openThrowaway, type Runtime } from '../runtime/open.ts';
import { prepareSample } from '../runtime/sample.ts';
import { resolveSettings, sampleSettings, type SettingFlags, type Settings } from '../runtime/settings.ts';
import { builtInsOf } from './built-ins.ts';
import { say, warn } from './output/terminal.ts';

export function settingsOf(command: Command): Settings {
  return resolveSettings(command.optsWithGlobals<SettingFlags>());
}

/** Runs a command's work in the home that its flags and the settings name. */
export async function withRuntime(
  command: Command,
  work: (runtime: Runtime) => Promise<void>,
  settings: Settings = settingsOf(command),
): Promise<void> {
  const builtIns = builtInsOf(command);
  if (settings.sample) await prepareSample(settings.home, builtIns.samples.starter);
  const runtime = await openRuntime(settings, builtIns);
  try {
    if (runtime.sample) say('Sample data: every number here is made up.');
    await work(runtime);
  } catch (error) {
    if (error instanceof NotPublished && existsSync(sampleSettings(settings).home))
      error.message += '\nFor the made-up sample, add --sample.';
    throw error;
  } finally {
    await runtime.close();
  }
}

/** The same for a command that runs until it is stopped, and takes up edits meanwhile. */
export async function withLiveRuntime(
  command: Command,
  work: (live: LiveRuntime) => Promise<void>,
  {
    read = () => settingsOf(command),
    log = (message, level) => (level === 'warn' ? warn(message) : say(message)),
  }: Partial<Watch> = {},
): Promise<void> {
  const { LiveRuntime } = await import('../runtime/live.ts');
  const settings = read();
  const serve = (runtime: Runtime): Promise<void> => {
    const live = new LiveRuntime(runtime, { settings, read, log });
    return work(live).finally(() => live.close());
  };
  await withRuntime(command, serve, settings);
}

/** Sets a command's action. `work` gets the runtime, then the command's arguments, then its flags. */
export function runtimeAction<Given extends unknown[]>(
  command: Command,
  work: (runtime: Runtime, ...given: Given) => Promise<void>,
): void {
  command.action((...given) => withRuntime(command, (runtime) => work(runtime, ...(given as Given))));
}

/** Runs work that keeps nothing. If the signal stops it, the command ends with exit code 1 and no error. */
export async function withThrowaway(
  command: Command,
  signal: AbortSignal,
  work: (runtime: Runtime) => Promise<unknown>,
  settings: Settings = settingsOf(command),
): Promise<void> {
  const runtime = await openThrowaway(settings, builtInsOf(command));
  try {
    await work(runtime);
  } catch (error) {
    if (!signal.aborted) throw error;
    process.exitCode = 1;
  } finally {
    await runtime.close();
  }
}

/** Aborts on Ctrl-C, SIGTERM or SIGHUP. A second signal ends the process at once. */
export function interruption(message: string, tell: (message: string) => void = say): AbortSignal {
  const controller = new AbortController();
  let firstAt = 0;
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(signal, () => {
      // `npm start` passes on the signal that the terminal has already sent to both.
      if (firstAt && Date.now() - firstAt > 1000) process.exit(1);
      if (firstAt) return;
      firstAt = Date.now();
      tell(message);
      controller.abort();
    });
  }
  return controller.signal;
}

export async function whenAborted(signal: AbortSignal): Promise<void> {
  if (!signal.aborted) await new Promise((resolve) => signal.addEventListener('abort', resolve));
}
