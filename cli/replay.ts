import pLimit from 'p-limit';
import { SourceLog, type Part } from '../core/catalog/source-log.ts';
import type { Task } from '../core/context.ts';
import type { OptionValues } from '../core/define/option.ts';
import { UsageError } from '../core/errors.ts';
import { stageInPlace } from '../core/serve/adhoc.ts';
import { offeredFiles } from '../core/sources/partitions.ts';
import { restagedParts } from '../core/sources/restage.ts';
import { stagedRelation } from '../core/sources/stage.ts';
import { checkedOptions } from '../core/steps/plan.ts';
import { plural } from '../core/words.ts';
import { flights } from '../pipelines/flights/index.ts';
import { flightFiles } from '../pipelines/flights/source.ts';
import { MESSAGE_SQL } from '../pipelines/flights/stream.ts';
import type { Runtime } from '../runtime/open.ts';
import type { AddCommand } from './add-command.ts';
import { addOptionFlags, examples, numberFlag, portFlag } from './flags.ts';
import { print, say, warn } from './output/terminal.ts';
import { paced, send } from './send.ts';
import { interruption, settingsOf, whenAborted, withRuntime, withThrowaway } from './with-runtime.ts';

interface Flags {
  socket?: number;
  host: string;
  rate?: number;
}

/** Every file is read before a flight is sent, so that a bad one sends nothing. */
async function readFiles(runtime: Runtime, locations: string[], runOptions: OptionValues, task: Task): Promise<Part[]> {
  const files = await offeredFiles(runtime, flightFiles, locations, {}, task);
  return pLimit(2).map(files, (file) => stageInPlace(runtime, flightFiles, file, { runOptions }, task));
}

async function loadedFiles(runtime: Runtime, signal: AbortSignal): Promise<Part[]> {
  const state = await SourceLog.of(runtime.lake, flightFiles.name).state();
  if (!state.parts.size) throw new UsageError('The lake has no flights yet, so name the files or folders to send.');
  const parts = await restagedParts(runtime, flightFiles, state, signal);
  return parts.sort((a, b) => (a.version.partition < b.version.partition ? -1 : 1));
}

/** Always in the same order, which lets a socket's client go on where it stopped. */
async function* messagesOf(runtime: Runtime, parts: readonly Part[]): AsyncIterable<string[]> {
  for (const part of parts) {
    const select = await runtime.files.select(stagedRelation(flightFiles, [part]));
    for await (const rows of runtime.duck.stream<{ text: string }>(`SELECT ${MESSAGE_SQL} AS text FROM (${select})`))
      yield rows.map(({ text }) => text);
  }
}

async function serve(runtime: Runtime, parts: readonly Part[], flags: Flags, signal: AbortSignal): Promise<void> {
  const { serveLines } = await import('../adapters/streams/socket-server.ts');
  const server = await serveLines({
    host: flags.host,
    port: flags.socket!,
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

export const replay: AddCommand = (program) => {
  const command = program
    .command('replay')
    .summary('send stored flights to their stream, or serve them on a socket')
    .description('Reads flight files as a run does, and sends a message for each flight.')
    .argument('[files...]', 'files, folders or URLs (default: the flights in the lake)')
    .addOption(portFlag('--socket <port>', 'serve them line by line to each client; 0 takes a free port'))
    .option('--host <address>', 'where the socket listens; it asks for no password', '127.0.0.1')
    .addOption(
      numberFlag('--rate <n>', 'flights a second (default: no limit)', 'a number above zero', (rate) => rate > 0),
    )
    .addHelpText(
      'after',
      examples(
        'millrace replay 2008.csv.bz2 && millrace stream flights --until-idle',
        'millrace replay s3://bucket/flights/ --socket 9999 --rate 5000',
      ),
    );
  const hints = addOptionFlags(command, [flights], 'run');

  command.action(async (locations: string[], flags: Flags) => {
    const signal = interruption('Stopping.');
    const runOptions = checkedOptions(flights, hints());
    const deliver = async (from: Runtime, parts: readonly Part[]): Promise<void> => {
      if (flags.socket !== undefined) return serve(from, parts, flags, signal);
      await withRuntime(command, (to) =>
        send(to, flights.name, messagesOf(from, parts), flags.rate ?? Infinity, signal),
      );
      if (signal.aborted) process.exitCode = 1;
    };
    if (!locations.length) return withRuntime(command, async (home) => deliver(home, await loadedFiles(home, signal)));
    await withThrowaway({ ...settingsOf(command), engine: 'duckdb' }, signal, async (throwaway) =>
      deliver(throwaway, await readFiles(throwaway, locations, runOptions, { signal, warn })),
    );
  });
};
