import { createWriteStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline as pipe } from 'node:stream/promises';
import { Option as Flag } from 'commander';
import { MAX_MESSAGE_BYTES } from '../core/contracts/stream.ts';
import { openLocation } from '../core/fetch/location.ts';
import { redact } from '../core/network.ts';
import { messageLines } from '../core/read/message-lines.ts';
import { findStreaming, settingsInForce } from '../core/stream/settings.ts';
import { formatCount, plural } from '../core/words.ts';
import type { Runtime } from '../runtime/open.ts';
import type { AddCommand } from './add-command.ts';
import { examples, numberFlag } from './flags.ts';
import { say, warn } from './output/terminal.ts';
import { LARGEST_SEND, send } from './send.ts';
import { interruption, withRuntime } from './with-runtime.ts';

interface Flags {
  file?: string;
  encoding?: string;
  count?: number;
  rate?: number;
  share: number;
  hotSpots: number;
  seed?: number;
}

const RATE_WITHOUT_END = 100;

const isCount = (value: number): boolean => Number.isSafeInteger(value) && value >= 0;

async function* fileMessages(
  runtime: Runtime,
  location: string,
  scratch: string,
  encoding = '',
): AsyncIterable<string[]> {
  const name = redact(location);
  let path = location;
  if (!(await stat(location).catch(() => undefined))?.isFile()) {
    const body = location === '-' ? process.stdin : (await openLocation(runtime, location)).body!;
    await pipe(body, createWriteStream((path = join(scratch, 'messages'))));
  }
  for await (const { texts, lines } of messageLines({ path, name }, scratch, { hints: { encoding }, warn })) {
    yield texts.filter((text, at) => {
      if (Buffer.byteLength(text) <= MAX_MESSAGE_BYTES) return true;
      warn(
        `${name}, line ${lines[at]}: not sent, since it is over the limit of ${formatCount(MAX_MESSAGE_BYTES)} bytes`,
      );
      return false;
    });
  }
}

async function* simulatedMessages(runtime: Runtime, flags: Flags): AsyncIterable<string[]> {
  const { simulator } = await import('../pipelines/geo/simulate.ts');
  const { options } = await settingsInForce(runtime, findStreaming(runtime.pipelines, 'geo'));
  const next = simulator(options, { ...flags, seed: flags.seed ?? Math.floor(Math.random() * 2 ** 32) });
  for (let left = flags.count ?? Infinity; left > 0; left -= LARGEST_SEND)
    yield Array.from({ length: Math.min(left, LARGEST_SEND) }, next);
}

export const produce: AddCommand = (program) => {
  const simulated = [
    numberFlag('--count <n>', 'how many to simulate (default: until Ctrl-C)', 'a whole number', isCount),
    numberFlag(
      '--share <fraction>',
      'the share that has a keyword',
      'a number from 0 to 1',
      (share) => share >= 0 && share <= 1,
    ).default(0.3),
    numberFlag(
      '--hot-spots <n>',
      'how many places most of those gather at',
      'a whole number up to 100',
      (spots) => isCount(spots) && spots <= 100,
    ).default(3),
    numberFlag('--seed <n>', 'the same seed gives the same messages', 'a whole number', isCount),
  ];
  const command = program
    .command('produce')
    .summary('send geotagged messages to the stream of geo')
    .description("Sends a file's lines, or made-up messages within the grid's box. Several producers can run at once.")
    .addOption(
      new Flag('--file <path or URL>', 'send its lines; - is standard input').conflicts(
        simulated.map((flag) => flag.attributeName()),
      ),
    )
    .option('--encoding <name>', 'of the file, if it is neither Unicode nor windows-1252')
    .addOption(
      numberFlag(
        '--rate <n>',
        `messages a second (default: no limit, or ${RATE_WITHOUT_END} with no file or count)`,
        'a number above zero',
        (rate) => rate > 0,
      ),
    )
    .addHelpText(
      'after',
      examples('millrace produce --file messages.txt', 'millrace produce --count 10000 --rate 500 --seed 1'),
    );
  for (const flag of simulated) command.addOption(flag);

  command.action((flags: Flags) =>
    withRuntime(command, async (runtime) => {
      const { file } = flags;
      const endless = file === undefined && flags.count === undefined;
      const rate = flags.rate ?? (endless ? RATE_WITHOUT_END : Infinity);
      if (endless) say(`Sending ${plural(rate, 'made-up message')} a second. Ctrl-C stops it.`);
      const signal = interruption('Stopping.');
      await runtime.files.withScratch((scratch) =>
        send(
          runtime,
          'geo',
          file === undefined ? simulatedMessages(runtime, flags) : fileMessages(runtime, file, scratch, flags.encoding),
          rate,
          signal,
        ),
      );
    }),
  );
};
