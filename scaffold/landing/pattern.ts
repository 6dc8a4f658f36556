import { latestOf, seriesOf, withStars } from '../../core/fetch/links/latest.ts';
import { DATA_FILE, linkFits, type Link } from '../../core/fetch/links/link.ts';
import { percentDecoded, redact } from '../../core/util/network.ts';

/** A long number, which is an upload's id or a date in some other form. */
const ID = /\d{3,}/g;
/** What an editor or a content system puts at the end of one release's name: `-v2`, `_final`, ` (1)`, `-x7k2m`. */
const SUFFIX =
  /(?:[-_ ]+(?:v\d+(?:\.\d+)?|\(\d+\)|final|revised|provisional|updated?|corrected|rev\d*)|(?<=\*)[-_ ]+(?:\d{1,2}|(?=[a-z]*\d)(?=\d*[a-z])[a-z\d]{4,8}))+(?=(\.[a-z]\w*)*$)/i;

function loosened(text: string): string {
  return withStars(text)
    .replace(ID, '*')
    .replace(SUFFIX, '*')
    .replace(/\*([-_ ]*\*)+/g, '*');
}

/** Patterns that the link fits, from the one that is likeliest to last. */
function* patternsFor({ name, texts, url }: Link): Iterable<string> {
  const isFile = DATA_FILE.test(name);
  const saysSomething = (pattern: string): boolean => /\p{L}{2}/u.test(pattern.replace(DATA_FILE, ''));
  const byName = loosened(name);
  const byText = texts.map(loosened).filter(saysSomething);
  const steps = percentDecoded(url.pathname).split('/');
  const byPath = steps.slice(1).map((_, up) => loosened(steps.slice(-up - 2).join('/')));
  const lasting =
    isFile && saysSomething(byName)
      ? [byName, ...byPath, ...byText]
      : [...byText, ...(isFile ? [byName] : []), ...byPath];
  for (const pattern of lasting) {
    yield pattern;
    // The start of the year leaves out a file such as `levels-notes.csv`.
    if (/20\d\d/.test(name)) yield* [pattern.replace('*', '20*'), pattern.replace('*', '*20*')];
  }
  const address = percentDecoded(redact(url.pathname + url.search)).replaceAll('***', '*');
  yield* [loosened(address), name, ...texts, address];
}

/** A pattern that picks the link from the page's, and if it can be, also its next release. */
export function patternFor(link: Link, links: readonly Link[]): string {
  const series = seriesOf(link);
  const picks = (pattern: string, isStrict: boolean): boolean => {
    const fitting = links.filter((each) => linkFits(each, pattern));
    if (isStrict && DATA_FILE.test(link.name) && fitting.some((each) => !DATA_FILE.test(each.name))) return false;
    // A pattern that takes in another series would change to it when that is released first.
    if (
      isStrict &&
      fitting.some(
        (each) => loosened(each.name) !== loosened(link.name) && seriesOf(each) !== series && DATA_FILE.test(each.name),
      )
    )
      return false;
    const { links: latest, undated } = latestOf(fitting);
    return latest.length === 1 && latest[0] === link && !undated.length;
  };
  const patterns = [...new Set(patternsFor(link))].filter(Boolean);
  const lasting = patterns.filter((pattern) => !/\d{3}/.test(pattern));
  return (
    lasting.find((each) => picks(each, true)) ??
    patterns.find((each) => picks(each, false)) ??
    redact(link.url.href).replaceAll('***', '*')
  );
}
