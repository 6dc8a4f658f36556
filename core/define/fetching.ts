import * as z from 'zod/mini';
import { PAGES_SHAPE, type Pages } from './pages.ts';

export type { Pages };

/** A secret from the environment variable `env`: a bearer token, or an API key in the header or parameter `name`. */
export type Auth = { type: 'bearer'; env: string } | { type: 'header' | 'query'; name: string; env: string };

/** What a source's `fetch` function is given. */
export interface FetchContext {
  /** The source's location with its date filled in, or that of a partition's file. Empty if the source has none. */
  url: string;
  /**
   * Sends a GET, or a POST of `body`, with Millrace's retries, proxy, redirects and rate limits. It throws unless the
   * answer is a success, and keeps cookies until the function ends.
   */
  http(
    this: void,
    url: string | URL,
    options?: { headers?: Readonly<Record<string, string>>; body?: string | object },
  ): Promise<Response>;
  env: Readonly<Record<string, string | undefined>>;
  /** Aborts when the run is cancelled, or the function has been silent for too long. */
  signal: AbortSignal;
  warn(this: void, message: string): void;
}

/** A file as text, bytes or a stream of either, as an answer, or as a list or object to be stored as JSON. */
export type Fetched = string | Uint8Array | ArrayBuffer | AsyncIterable<string | Uint8Array> | Response | object;

/** Where a source's bytes come from. */
export interface Fetching {
  /**
   * Where the publisher keeps it: a URL or a path, in which `{YYYY}`, `{MM}` and `{DD}` stand for the newest date that
   * has a file. Without one, users bring files with `--from`.
   */
  url?: string;
  /** Request headers. `{ env: 'NAME' }` takes the value from that environment variable. */
  headers?: Readonly<Record<string, string | { env: string }>>;
  auth?: Auth;
  /** Makes the request a POST of this text, or of this value as JSON. */
  body?: string | object;
  /**
   * The `url` is a page, and the file is its link whose address, file name or text fits this pattern (`*` allowed). Of
   * several, the one with the latest date wins. A list of patterns leads through further pages.
   */
  link?: string | readonly string[];
  /** Gets the file in place of Millrace. It runs only at download. */
  fetch?(context: FetchContext): Fetched | Promise<Fetched>;
  /** Default: `Link` headers are followed. With `false`, only the URL itself is read. */
  pages?: Pages | false;
}

const text = z.string().check(z.minLength(1, 'must not be empty'));
// The message leaves the value out, since it may be the secret itself.
const env = z
  .string()
  .check(z.regex(/^[A-Za-z_]\w*$/, 'must be the name of an environment variable, such as API_TOKEN'));
const headerName = z.string().check(z.regex(/^[\w!#$%&'*+.^`|~-]+$/, 'must be the name of an HTTP header'));

/** The fields of `Fetching`, for the validator of a source. */
export const FETCHING_SHAPE = {
  url: z.optional(z.string()),
  headers: z.optional(
    z.record(headerName, z.union([z.string(), z.strictObject({ env })], "must be text, or { env: 'NAME' }")),
  ),
  auth: z.optional(
    z.discriminatedUnion(
      'type',
      [
        z.strictObject({ type: z.literal('bearer'), env }),
        z.strictObject({ type: z.literal('header'), name: headerName, env }),
        z.strictObject({ type: z.literal('query'), name: text, env }),
      ],
      "must have the type 'bearer', 'header' or 'query'",
    ),
  ),
  body: z.optional(z.union([z.string(), z.array(z.json()), z.record(z.string(), z.json())], 'must be text or JSON')),
  link: z.optional(z.union([text, z.array(text).check(z.minLength(1))], 'must be a pattern, or a list of them')),
  fetch: z.optional(z.custom((value) => typeof value === 'function', 'must be a function')),
  pages: PAGES_SHAPE,
};
