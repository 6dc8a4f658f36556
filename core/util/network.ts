import { MillraceError, orUndefined } from './errors.ts';

export function isLoopback(hostname: string): boolean {
  return /^(localhost|\[::1\]|::1|127(\.(25[0-5]|(2[0-4]|1\d|[1-9])?\d)){3})$/i.test(hostname);
}

const SECRET_NAME = /token|secret|passw|passphrase|pwd|key|sig|credential|auth|cookie|session|jwt|app_?id|^pass$/i;

/** Whether a parameter or header of this name is likely to hold a secret. */
export function isSecretName(name: string): boolean {
  return SECRET_NAME.test(name);
}

/** A `/`, `?` or `#` in a password makes the URL invalid, and the error that says so must not show the password. */
function hasUnescapedPassword(location: string): boolean {
  return /^[a-z][\w+.-]*:\/\/[^/?#@]*:.*@/i.test(location) && !URL.canParse(location);
}

/** The URL as it may be logged or stored: without its password, and without parameters that look like secrets. */
export function redact(location: string): string {
  return location
    .replace(hasUnescapedPassword(location) ? /^([^/]+\/\/).*@/ : /^([a-z][\w+.-]*:\/\/)[^/?#]*@/i, '$1')
    .replace(/(?<=[?&;])([^=&;?]*)=[^&;]*/g, (pair, name: string) => (isSecretName(name) ? `${name}=***` : pair));
}

/**
 * Redacts every URL in a text. Messages from a pipeline's own code or from a library may quote a URL with its secrets.
 */
export function redactUrlsIn(text: string): string {
  return text.replace(/\b[a-z][a-z\d]{1,15}:\/\/\S*[^\s:,.;)"']/gi, (url) => redact(url));
}

/** Throws when offline mode forbids contacting a publisher, geocoder or download site at this URL. */
export function assertReachable(url: URL, offline: boolean): void {
  if (offline && !isLoopback(url.hostname)) {
    throw new MillraceError(`MILLRACE_OFFLINE is set, so ${url.host} was not contacted.`);
  }
}

/** The `authorization` header for a URL that has a user name or a password. */
export function basicAuthorization({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  return `Basic ${Buffer.from(`${percentDecoded(username)}:${percentDecoded(password)}`).toString('base64')}`;
}

/** Decodes percent-encoding. Text that is not validly encoded is returned unchanged. */
export function percentDecoded(text: string): string {
  return orUndefined(() => decodeURIComponent(text)) ?? text;
}
