import { readFileSync } from 'node:fs';
import { codeOf, messageOf, UsageError } from '../core/errors.ts';

/** Whether TLS refused the server, which no retry changes. */
export function isCertificateFailure(error: unknown): boolean {
  return (
    /CERT|SIGNATURE|^ERR_(TLS|SSL)|^EPROTO$/.test(String(codeOf(error))) ||
    /certificate|wrong version number/i.test(messageOf(error))
  );
}

/** The certificates in the PEM file that a URL's `ca` option names. */
export function readAuthority(file: string | null | undefined): Buffer | undefined {
  try {
    return file ? readFileSync(file) : undefined;
  } catch (error) {
    throw new UsageError(`Cannot read the certificate authority ${file}: ${messageOf(error)}`);
  }
}

/** A URL's `timeout` option, which is in seconds. */
export function timeoutMsOf(seconds: string | null | undefined): number {
  const value = Number(seconds ?? 30);
  if (!(value > 0 && value <= 86_400)) throw new UsageError(`timeout must be a number of seconds, not "${seconds}".`);
  return value * 1000;
}
