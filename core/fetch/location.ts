import { open, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Context } from '../context.ts';
import { linesOf } from '../formats/encoding.ts';
import { codeOf, InputError, messageOf } from '../util/errors.ts';
import { isSecretName, redact } from '../util/network.ts';
import { credentialsFor, type FetchedSource } from './credentials.ts';
import { CutShort, Refused, Unreachable } from './errors.ts';
import { httpTransport } from './http.ts';
import type { Incoming, OpenOptions, Transport } from './transport.ts';
import { localPath, originOf } from './url.ts';

function unreadable(path: string, error: unknown): InputError {
  return codeOf(error) === 'ENOENT'
    ? new Refused(path, 404, 'there is no such file')
    : new InputError(path, undefined, messageOf(error));
}

async function filesIn(folder: string): Promise<string[]> {
  const entries = (await readdir(folder, { withFileTypes: true })).filter(({ name }) => !name.startsWith('.'));
  const nested = entries.map(async (entry) =>
    entry.isDirectory() ? filesIn(join(folder, entry.name)) : join(folder, entry.name),
  );
  return (await Promise.all(nested)).flat();
}

/** Reads local paths and `file://` URLs. */
const fileTransport: Transport = {
  accepts: (location) => localPath(location) !== undefined,

  async open(_, location) {
    const path = localPath(location) ?? location;
    const handle = await open(path).catch((error: unknown) => Promise.reject(unreadable(path, error)));
    const found = await handle.stat();
    if (found.isDirectory()) {
      await handle.close();
      throw new InputError(path, undefined, 'is a folder, but this source is one file');
    }
    return { body: handle.createReadStream({ highWaterMark: 2 ** 20 }), size: found.isFile() ? found.size : undefined };
  },

  async list(_, location) {
    const path = localPath(location) ?? location;
    const found = await stat(path).catch((error: unknown) => Promise.reject(unreadable(path, error)));
    return found.isDirectory() ? (await filesIn(path)).sort() : undefined;
  },
};

/** Reads objects in S3. A bucket, or a prefix that ends in `/`, is a folder. */
const s3Transport: Transport = {
  accepts: (location) => location.startsWith('s3://'),
  open: async ({ objects }, location) => ({ body: await objects.read(location) }),
  list: async ({ objects }, location) => (/^s3:\/\/[^/]+$|\/$/.test(location) ? objects.list(location) : undefined),
};

const TRANSPORTS: readonly Transport[] = [fileTransport, httpTransport, s3Transport];

function transportFor(location: string): Transport {
  const transport = TRANSPORTS.find((each) => each.accepts(location));
  if (transport) return transport;
  throw new InputError(redact(location), undefined, 'a source is a path, or an http, https or s3 URL');
}

/** Opens the file at a URL or path. */
export async function openLocation(context: Context, location: string, options: OpenOptions = {}): Promise<Incoming> {
  const [, masked] = /[?&]([^=&]+)=\*\*\*(?=&|$)/.exec(location) ?? [];
  if (masked && isSecretName(masked) && masked !== options.credentials?.query?.name)
    throw new InputError(
      redact(location),
      undefined,
      `its "${masked}" is masked. Give the whole URL in MILLRACE_SOURCE_<NAME>, or the key in the source's \`auth\`.`,
    );
  return transportFor(location).open(context, location, options);
}

/** The files at any depth of a folder; undefined if the location is not a folder. */
export async function filesBelow(context: Context, location: string): Promise<string[] | undefined> {
  return TRANSPORTS.find((each) => each.accepts(location))?.list?.(context, location);
}

/** For a body that is read without `saveBody`: a cut connection becomes an error that names the location. */
export async function* uncut(body: Incoming['body'], location: string): AsyncIterable<Uint8Array> {
  try {
    yield* body ?? [];
  } catch (error) {
    if (!(error instanceof CutShort)) throw error;
    throw new Unreachable(`${redact(location)}: the download was cut short`, { retryable: true });
  }
}

interface ListOptions {
  source?: FetchedSource;
  /** The origin of the run's location, to which the source's credentials are sent. Default: the list's own origin. */
  listedBy?: string;
  signal?: AbortSignal;
}

/** The lines of a publisher's list of files, as they arrive. */
export async function* linesAtLocation(
  context: Context,
  location: string,
  { source = {}, listedBy = originOf(location), signal }: ListOptions = {},
): AsyncIterable<string> {
  const credentials = listedBy ? credentialsFor(context, source, listedBy) : undefined;
  const { body, nextLink } = await openLocation(context, location, { credentials, signal });
  const decoder = new TextDecoder();
  async function* text(): AsyncIterable<string> {
    for await (const chunk of uncut(body, location)) yield decoder.decode(chunk, { stream: true });
    if (nextLink && source.pages !== false)
      throw new InputError(redact(location), undefined, 'has more pages, but a list of files must be one page');
  }
  for await (const line of linesOf(text())) yield line.trimEnd();
}
