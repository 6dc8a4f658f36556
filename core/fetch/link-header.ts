import { InputError } from '../util/errors.ts';
import type { Answer } from './client.ts';

export function isPage({ headers }: Answer): boolean {
  return /rel\s*=[^;,]*\b(next|prev|first|last)\b/i.test(String(headers.link));
}

export async function nextLinkOf({ headers }: Answer, shown: string): Promise<string | undefined> {
  const { default: LinkHeader } = await import('http-link-header');
  try {
    return LinkHeader.parse(String(headers.link)).rel('next')[0]?.uri;
  } catch {
    throw new InputError(shown, undefined, 'has more pages, but its Link header cannot be read');
  }
}
