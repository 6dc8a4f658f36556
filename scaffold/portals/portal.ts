import type { Fetching } from '../../core/define/fetching.ts';
import { isObject, valueAt } from '../../core/fetch/pages/json.ts';
import type { Incoming } from '../../core/fetch/transport.ts';
import { withParameter } from '../../core/fetch/url.ts';
import type { StatedField, StatedFields } from '../draft/stated.ts';

export type Reply = Pick<Incoming, 'headers'> & { bytes?: Buffer };

/** An address that may be a portal's, and the means to find out. */
export interface Visit {
  url: URL;
  /** What the user gave with `--table` and `--body`. */
  table?: string;
  body?: Fetching['body'];
  /** The address's own answer in JSON or XML. It is absent at first, when only the address is looked at. */
  answer?: object;
  /** Requests a URL. Gives undefined if the server refuses it. */
  request: (url: URL) => Promise<Reply | undefined>;
  /** The same for JSON or XML. Gives undefined also for anything else, and for an error message. */
  document: (url: URL) => Promise<object | undefined>;
  /** Those error messages. */
  errors: readonly string[];
}

/** Where a portal has the data, and what it says of it. */
export interface Found extends Pick<Fetching, 'pages' | 'body'> {
  url: URL;
  table?: string;
  stated?: StatedFields;
  notes: string[];
  doubts?: string[];
  /** Set if the portal only points to `url`, which may be another portal's. */
  isElsewhere?: boolean;
  /** Set if nothing but the download can confirm the guess. A web page there shows that it was wrong. */
  unconfirmed?: { refusal?: string };
}

/** Gives undefined if the address is not this kind of portal's. Throws if it is, but the user has to choose. */
export type Portal = (visit: Visit) => Promise<Found | undefined>;

/** A URL on the same server. The query is left out, but for the parameters that are given. */
export function urlAt(url: URL, pathname: string, parameters: Record<string, string> = {}): URL {
  return withParameters(Object.assign(new URL(url), { pathname, search: '' }), parameters);
}

export function withParameters(url: URL, parameters: Record<string, string | undefined>): URL {
  const changed = Object.entries(parameters).reduce(
    (result, [name, value]) => (value === undefined ? result : withParameter(result, name, value)),
    Object.assign(new URL(url), { hash: '' }),
  );
  // These two need no escape, and people will read the URL.
  return Object.assign(changed, { search: changed.search.replace(/%2C|%3A/g, decodeURIComponent) });
}

export function textAt(value: unknown, path: string): string | undefined {
  const found = valueAt(value, path);
  return (typeof found === 'string' && found) || typeof found === 'number' ? String(found) : undefined;
}

/** The objects at a path. In XML, a list of one is the object itself. */
export function objectsAt(value: unknown, path: string): Record<string, unknown>[] {
  return [valueAt(value, path)].flat().filter(isObject);
}

/** Looks a portal's name for a type up in a table of patterns. */
export function typeNamed(types: readonly (readonly [RegExp, StatedField])[], name = ''): StatedField | undefined {
  return types.find(([pattern]) => pattern.test(name))?.[1];
}
