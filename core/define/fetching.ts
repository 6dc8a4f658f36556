import * as z from 'zod/mini';
import { PAGES_SHAPE, type Pages } from './pages.ts';

export type { Pages };

/** A secret from the environment variable `env`: a bearer token, or an API key in the header or parameter `name`. */
export type Auth = { type: 'bearer'; env: string } | { type: 'header' | 'query'; name: string; env: string };

/** Where a source's bytes come from. */
export interface Fetching {
  /** Where the publisher keeps it: a URL or a path. Without one, users bring files with `--from`. */
  url?: string;
  /** Request headers. `{ env: 'NAME' }` takes the value from that environment variable. */
  headers?: Readonly<Record<string, string | { env: string }>>;
  auth?: Auth;
  /** Makes the request a POST of this text, or of this value as JSON. */
  body?: string | object;
  /** The `url` is a page, and the file is its link whose address, file name or text fits this pattern (`*` allowed). */
  link?: string;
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
  link: z.optional(text),
  pages: PAGES_SHAPE,
};
