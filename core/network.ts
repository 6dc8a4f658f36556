import { MillraceError } from './errors.ts';

export function isLoopback(hostname: string): boolean {
  return /^(localhost|\[::1\]|::1|127(\.(25[0-5]|(2[0-4]|1\d|[1-9])?\d)){3})$/i.test(hostname);
}

/** The URL as it may be logged or stored: without its password, and without parameters that look like secrets. */
export function redact(location: string): string {
  return location
    .replace(/^([a-z][\w+.-]*:\/\/)[^/?#]*@/i, '$1')
    .replace(/([?&;][^=&;]*(?:token|secret|password|key|sig|credential|auth)[^=&;]*=)[^&;]*/gi, '$1***');
}

/** Throws when offline mode forbids contacting a publisher, geocoder or download site at this URL. */
export function assertReachable(url: URL, offline: boolean): void {
  if (offline && !isLoopback(url.hostname)) {
    throw new MillraceError(`MILLRACE_OFFLINE is set, so ${url.host} was not contacted.`);
  }
}

/** The `authorization` header for a URL that has a user name. */
export function basicAuthorization({ username, password }: URL): string | undefined {
  return username
    ? `Basic ${Buffer.from(decodeURIComponent(`${username}:${password}`)).toString('base64')}`
    : undefined;
}
