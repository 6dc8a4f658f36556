import type { Command } from 'commander';
import { serveLines } from '../../../adapters/streams/socket-server.ts';
import { print, say, warn } from '../../../cli/output/terminal.ts';
import { paced, send } from '../../../cli/send.ts';
import { interruption, settingsOf, whenAborted, withRuntime, withThrowaway } from '../../../cli/with-runtime.ts';
import { SourceLog, type Part } from '../../../core/catalog/source-log.ts';
import type { OptionValues } from '../../../core/define/option.ts';
import { checkedOptions } from '../../../core/plan/run.ts';
import { loadThrowaway } from '../../../core/serve/adhoc.ts';
import { UsageError } from '../../../core/util/errors.ts';
import { plural } from '../../../core/util/text.ts';
import { readParts } from '../../../core/versions/readings.ts';
import { stagedRelation } from '../../../core/versions/stage.ts';
import type { Runtime } from '../../../runtime/open.ts';
import { flights } from '../index.ts';
import { flightFiles } from '../source.ts';
import { MESSAGE_SQL } from '../stream.ts';

interface ReplayFlags {
  socket?: number;
  host: string;
  rate?: number;
}

async function loadedFiles(runtime: Runtime, signal: AbortSignal): Promise<Part[]> {
  const state = await SourceLog.of(runtime.lake, flightFiles.name).state();
  if (!state.parts.size) throw new UsageError('The lake has no flights yet, so name the files or folders to send.');
  return readParts(runtime, flightFiles, state, signal);
}

/** Always in the same order, which lets a socket's client go on where it stopped. */
async function* messagesOf(runtime: Runtime, parts: readonly Part[]): AsyncIterable<string[]> {
  for (const part of parts) {
    const select = await runtime.files.select(stagedRelation(flightFiles, [part]));
    for await (const rows of runtime.duck.stream<{ text: string }>(`SELECT ${MESSAGE_SQL} AS text FROM (${select})`))
      yield rows.map(({ text }) => text);
  }
}

async function serve(
  runtime: Runtime,
  parts: readonly Part[],
  flags: ReplayFlags & { socket: number },
  signal: AbortSignal,
): Promise<void> {
  const server = await serveLines({
    host: flags.host,
    port: flags.socket,
    lines: (gone) => paced(messagesOf(runtime, parts), flags.rate ?? Infinity, gone),
    onEnd: (client, sent, cause) =>
      say(`Sent ${plural(sent, 'flight')} to ${client}${cause ? `, and then stopped: ${cause}` : ''}.`),
  });
  const count = parts.reduce((sum, { staged }) => sum + staged.rows - staged.rejected, 0);
  await print(`Serving ${plural(count, 'flight')} to each client of ${server.address}\n`);
  say(`To fold them: millrace stream flights --stream ${server.address}\nCtrl-C stops it.`);
  await whenAborted(signal);
  await server.close();
}

export async function replay(command: Command, locations: string[], hints: OptionValues): Promise<void> {
  const flags = command.opts<ReplayFlags>();
  const signal = interruption('Stopping.');
  const runOptions = checkedOptions(flights, hints);
  const deliver = async (from: Runtime, parts: readonly Part[]): Promise<void> => {
    const { socket, rate = Infinity } = flags;
    if (socket !== undefined) return serve(from, parts, { ...flags, socket }, signal);
    await withRuntime(command, (to) => send(to, flights.name, messagesOf(from, parts), rate, signal));
    if (signal.aborted) process.exitCode = 1;
  };
  if (!locations.length) return withRuntime(command, async (home) => deliver(home, await loadedFiles(home, signal)));
  const readAndDeliver = async (throwaway: Runtime): Promise<void> => {
    // Every file is read before a flight is sent, so that a bad one sends nothing.
    await loadThrowaway(throwaway, flightFiles, locations, runOptions, { signal, warn });
    await deliver(throwaway, await loadedFiles(throwaway, signal));
  };
  await withThrowaway(command, signal, readAndDeliver, { ...settingsOf(command), engine: 'duckdb' });
}
