import { InputError } from '../util/errors.ts';
import type { Answer } from './client.ts';

const PAGING = /^(next|prev|previous|first|last)$/i;
/** With one of these, as in `rel="next memento"`, a link leads to another version of the file and not to more of it. */
const VERSIONING = /^(memento|timemap|timegate|[a-z]+-version|version-history)$/i;

export function isPage({ headers }: Answer): boolean {
  return [...String(headers.link).matchAll(/\brel\s*=\s*(?:"([^"]*)|([^;,]*))/gi)].some(([, quoted, bare = '']) => {
    const relations = (quoted ?? bare).split(/[\s']+/);
    return relations.some((each) => PAGING.test(each)) && !relations.some((each) => VERSIONING.test(each));
  });
}

export async function nextLinkOf({ headers }: Answer, shown: string): Promise<string | undefined> {
  const { default: LinkHeader } = await import('http-link-header');
  try {
    // The parser gives a link once for each of its relations.
    const links = LinkHeader.parse(String(headers.link));
    const versions = links.refs.filter(({ rel }) => VERSIONING.test(rel)).map(({ uri }) => uri);
    return links.rel('next').find(({ uri }) => !versions.includes(uri))?.uri;
  } catch {
    throw new InputError(shown, undefined, 'has more pages, but its Link header cannot be read');
  }
}
