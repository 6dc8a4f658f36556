import type { CookieJar } from 'tough-cookie';
import type { Context } from '../context.ts';
import type { Credentials } from './credentials.ts';

/**
 * The values that a publisher sent with a file. A later request sends them back to ask whether the file has changed.
 */
export interface Validators {
  /** Identifies the request that the validators came from. They apply to no other request. */
  requestId?: string;
  etag?: string;
  lastModified?: string;
}

export interface KnownVersion extends Validators {
  size: number;
}

export interface Incoming extends Validators {
  /** Absent when the publisher says that the `known` version is still current. */
  body?: AsyncIterable<Uint8Array>;
  /** The size in bytes, if the publisher announced it. */
  size?: number;
  /** The next page, as a Link header gives it. */
  nextLink?: string;
  /** The URL at which the redirects ended. It may hold secrets. */
  finalUrl?: URL;
  headers?: Readonly<Record<string, string | string[] | undefined>>;
}

export interface OpenOptions {
  known?: KnownVersion;
  credentials?: Credentials;
  /** Makes an HTTP request a POST of this text, or of this value as JSON. */
  body?: string | object;
  /** Keeps cookies for further requests. Without it, they last for one chain of redirects. */
  cookies?: CookieJar;
  /** What messages call the location. Default: the location, with its secrets masked. */
  shown?: string;
  signal?: AbortSignal;
}

/** One way to fetch bytes. It knows nothing of formats or of the lake. */
export interface Transport {
  accepts(location: string): boolean;
  open(context: Context, location: string, options: OpenOptions): Promise<Incoming>;
  /** The files at any depth of a folder, sorted; undefined if the location is not a folder. */
  list?(context: Context, location: string): Promise<string[] | undefined>;
}
