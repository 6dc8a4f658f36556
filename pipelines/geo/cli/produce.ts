import { createWriteStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline as pipe } from 'node:stream/promises';
import { say, warn } from '../../../cli/output/terminal.ts';
import { LARGEST_SEND, send } from '../../../cli/send.ts';
import { interruption } from '../../../cli/with-runtime.ts';
import { MAX_MESSAGE_BYTES } from '../../../core/contracts/stream.ts';
import { openLocation } from '../../../core/fetch/location.ts';
import { messageLines } from '../../../core/stream/message-lines.ts';
import { findStreaming, currentSettings } from '../../../core/stream/settings.ts';
import { redact } from '../../../core/util/network.ts';
import { formatCount, plural } from '../../../core/util/text.ts';
import type { Runtime } from '../../../runtime/open.ts';
import { geo } from '../index.ts';
import { simulator } from '../simulate.ts';

export interface ProduceFlags {
  file?: string;
  encoding?: string;
  count?: number;
  rate: number;
  share: number;
  hotSpots: number;
  seed?: number;
}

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

async function* simulatedMessages(runtime: Runtime, flags: ProduceFlags): AsyncIterable<string[]> {
  const { options } = await currentSettings(runtime, findStreaming(runtime.pipelines, geo.name));
  const next = simulator(options, { ...flags, seed: flags.seed ?? Math.floor(Math.random() * 2 ** 32) });
  for (let left = flags.count ?? Infinity; left > 0; left -= LARGEST_SEND)
    yield Array.from({ length: Math.min(left, LARGEST_SEND) }, next);
}

export async function produce(runtime: Runtime, flags: ProduceFlags): Promise<void> {
  const { file, count, rate, encoding } = flags;
  if (file === undefined && count === undefined)
    say(`Sending ${plural(rate, 'made-up message')} a second. Ctrl-C stops it.`);
  const signal = interruption('Stopping.');
  await runtime.files.withScratch((scratch) => {
    const messages =
      file === undefined ? simulatedMessages(runtime, flags) : fileMessages(runtime, file, scratch, encoding);
    return send(runtime, geo.name, messages, rate, signal);
  });
}
