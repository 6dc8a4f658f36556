import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { fingerprint } from '../util/hash.ts';
import { percentDecoded } from '../util/network.ts';

export function isUrl(location: string): boolean {
  return /^[a-z][a-z\d+]+:\/\//i.test(location);
}

const OWN_CODE = 'fetch://';

/** Stands for the location of a source that has a `fetch` function and no `url`. */
export function ownCodeLocation(source: string): string {
  return OWN_CODE + source;
}

export function isOwnCode(location: string): boolean {
  return location.startsWith(OWN_CODE);
}

/** The path of a location on this machine, or undefined for one elsewhere. */
export function localPath(location: string): string | undefined {
  if (location.startsWith('file://')) return fileURLToPath(location);
  return isUrl(location) ? undefined : location;
}

export function fileNameOf(location: string): string {
  return isUrl(location) ? percentDecoded(basename(location.replace(/[?#].*/, ''))) : basename(location);
}

export function isHttp(location: string): boolean {
  return /^https?:/i.test(location);
}

/** The scheme, host and port of an HTTP location. */
export function originOf(location: string): string | undefined {
  return isHttp(location) && URL.canParse(location) ? new URL(location).origin : undefined;
}

/** Whether credentials for `origin` may be sent to the URL. It must have that origin, or be the same host over TLS. */
export function belongsTo(url: URL, origin: string): boolean {
  return url.origin === origin || (!url.port && url.origin === origin.replace(/^http:/, 'https:'));
}

/**
 * Resolves the target of a redirect or link. Returns undefined unless it is an HTTP URL. The user name and password of
 * `first` are kept only on the same host.
 */
export function resolveLink(target: string, base: URL, first: URL): URL | undefined {
  const url = URL.canParse(target, base.href) ? new URL(target, base) : undefined;
  if (!url || !isHttp(url.href)) return undefined;
  const { username = '', password = '' } = belongsTo(url, first.origin) ? first : {};
  return Object.assign(url, { username, password });
}

/**
 * Returns an id that tells locations apart and is safe to store. Parameters that `redact` masks are part of the id,
 * since `?series_key=USD` is not `?series_key=GBP`. Passwords are left out, since they select no data and a weak one
 * could be guessed from its hash.
 * `variant` is whatever else decides the content, such as headers.
 */
export function locationId(location: string, ...variant: unknown[]): string {
  return fingerprint([withoutPasswords(location), ...variant]);
}

function withoutPasswords(location: string): string {
  if (!isUrl(location)) return location;
  return location
    .replace(/^([^/]+\/\/[^/?#:@]*):[^/?#]*@/, '$1@')
    .replace(/([?&;][^=&;]*(?:password|passwd|pwd)=)[^&;]*/gi, '$1');
}

/** Removes the unwanted query parameters. The others keep their spelling, which `URLSearchParams` would change. */
export function withoutParameters(url: URL, unwanted: (name: string, value: string) => boolean): URL {
  const isKept = (pair: string): boolean => ![...new URLSearchParams(pair)].some((each) => unwanted(...each));
  return Object.assign(new URL(url), { search: url.search.slice(1).split('&').filter(isKept).join('&') });
}

export function withParameter(url: URL, name: string, value: string): URL {
  const rest = withoutParameters(url, (each) => each === name);
  const pair = `${encodeURIComponent(name).replaceAll('%24', '$')}=${encodeURIComponent(value)}`;
  return Object.assign(rest, { search: rest.search ? `${rest.search}&${pair}` : pair });
}
