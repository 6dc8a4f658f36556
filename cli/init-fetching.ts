import type { Auth, Fetching, Pages } from '../core/define/fetching.ts';
import { orUndefined, UsageError } from '../core/util/errors.ts';

/** The flags of `init` that say how to fetch the feed. */
export interface FetchingFlags {
  header?: string[];
  auth?: string;
  pages?: string;
  link?: string[];
  body?: string;
}

export const AUTH_FORMS = 'bearer:VARIABLE, header:NAME:VARIABLE or query:NAME:VARIABLE';
export const PAGE_FORMS = 'link, next:PATH, cursor:PATH:PARAMETER, offset:PARAMETER or number:PARAMETER';

function authOf(given: string): Auth {
  const [type, first, second] = given.split(':');
  if (type === 'bearer' && first) return { type, env: first };
  if ((type === 'header' || type === 'query') && first && second) return { type, name: first, env: second };
  throw new UsageError(`--auth takes ${AUTH_FORMS}, where the environment variable holds the secret.`);
}

function pagesOf(given: string): Pages {
  const [by, first, second] = given.split(':');
  if (by === 'link') return { by };
  if (by === 'next' && first) return { by, path: first };
  if (by === 'cursor' && first && second) return { by, path: first, param: second };
  if ((by === 'offset' || by === 'number') && first) return { by, param: first };
  throw new UsageError(`--pages takes ${PAGE_FORMS}, but got "${given}".`);
}

/** JSON as a value, which is easier to edit, unless that would send something else, such as a long number rounded. */
function bodyOf(given: string): Fetching['body'] {
  const value = orUndefined((): unknown => JSON.parse(given));
  if (typeof value !== 'object' || !value) return given;
  const compact = given.replace(/("(?:\\.|[^"\\])*")|\s+/g, (_, text?: string) =>
    text ? JSON.stringify(JSON.parse(text)) : '',
  );
  return JSON.stringify(value) === compact ? value : given;
}

export function fetchingOf({ header = [], auth, pages, link = [], body }: FetchingFlags): Fetching {
  const headers = header.map((given): [string, string | { env: string }] => {
    const [, name, value = ''] = /^([\w-]+):\s*(.*)$/.exec(given) ?? [];
    if (!name) throw new UsageError("--header takes 'Name: value', or 'Name: $VARIABLE' in single quotes.");
    if (/^\$\w+$/.test(value)) return [name, { env: value.slice(1) }];
    if (/auth|key|token|secret|cookie/i.test(name))
      throw new UsageError(
        `The header ${name} would be written to pipeline.ts. Give it as '${name}: $VARIABLE', in single quotes.`,
      );
    return [name, value];
  });
  return {
    headers: headers.length ? Object.fromEntries(headers) : undefined,
    auth: auth ? authOf(auth) : undefined,
    body: body === undefined ? undefined : bodyOf(body),
    link: link.length > 1 ? link : link[0],
    pages: pages ? pagesOf(pages) : undefined,
  };
}
