import { percentDecoded, redact } from '../../util/network.ts';
import { listOf, shorten } from '../../util/text.ts';

/** A link on a page. */
export interface Link {
  url: URL;
  /** The address as the page writes it. */
  href: string;
  /** The name of the file, which a server may take from the query or a `download` attribute. */
  name: string;
  /** What the page calls it. A file may be linked several times. */
  texts: string[];
  /** Its media type or format, if the page says. */
  type?: string;
  /** Set if it is in a page's menu, head or footer. */
  isAside?: boolean;
}

/** The extensions of files that hold tables. */
export const DATA_FILE =
  /\.(csv|tsv|tab|psv|txt|dat|asc|px|xls[xmb]?|ods|(geo|nd)?jsonl?|xml|parquet|zip|gz|bz2|zst)$/i;

/** Whether the whole text fits a pattern, in which `*` stands for anything. Letter case does not count. */
export function fits(text: string, pattern: string): boolean {
  const [first = '', ...pieces] = pattern.toLowerCase().replace(/\s+/g, ' ').split('*');
  const [last, lower] = [pieces.pop(), text.toLowerCase().replace(/\s+/g, ' ')];
  if (last === undefined) return lower === first;
  if (!lower.startsWith(first)) return false;
  let at = first.length;
  for (const piece of pieces) {
    at = lower.indexOf(piece, at);
    if (at < 0) return false;
    at += piece.length;
  }
  return lower.length - last.length >= at && lower.endsWith(last);
}

export function linkFits({ url, href, name, texts }: Link, pattern: string): boolean {
  const whole = [href, url.href, url.origin + url.pathname];
  // A pattern with a folder in it may start at any folder.
  const tails = pattern.includes('/') ? [url.pathname, url.pathname + url.search] : [];
  const spellings = (addresses: string[]): string[] => addresses.flatMap((each) => [each, percentDecoded(each)]);
  return (
    [name, ...texts, ...spellings(whole)].some((each) => fits(each, pattern)) ||
    spellings(tails).some((each) => fits(each, `*/${pattern.replace(/^\//, '')}`))
  );
}

export function listOfLinks(links: readonly Link[]): string {
  return listOf(
    links.map(({ url, href, name, texts }) => {
      const text = texts.find((each) => each !== name && each !== href);
      return `${shorten(redact(url.href), 300)}${text ? ` ("${shorten(text, 80)}")` : ''}`;
    }),
  );
}
