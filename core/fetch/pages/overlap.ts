import { formatCount, plural } from '../../util/text.ts';
import type { Pager } from './pager.ts';
import type { Repeat, Repeats } from './repeats.ts';

/** At most this many pages are requested a second time, to see whether their equal records are real. */
const CHECKED_PAGES = 20;

interface Circumstances {
  /** What the download before this one found, if its pages seemed to overlap. */
  earlier?: Repeats;
  /** Whether the source declares a key, and so says that its records differ. */
  hasKey: boolean;
  read: (url: URL) => Promise<Buffer>;
}

/**
 * Says how a finished download's pages overlap, if they seem to. A record on two pages has often taken the place of
 * another, because the order changed between the requests. But a feed may also have equal records.
 */
export async function overlapIn(pager: Pager, { earlier, hasKey, read }: Circumstances): Promise<string | undefined> {
  const { repeats, distinct, withinPage } = pager.repeats.find();
  const [first] = repeats;
  if (!first) return undefined;
  const { identifiedBy } = pager.repeats;
  const more = repeats.length > 1 ? `, and ${plural(repeats.length - 1, 'other')} came twice too` : '';
  const found = `record ${formatCount(first.index + 1)}, on page ${first.page}, was also on page ${first.earlierPage}${more}`;
  const overlap = `${pager.shown}: its pages overlap, also when fetched again, so none was loaded: ${found}. Others are likely to be missing. Sort by a unique field in the URL; or, if the feed has equal records, set \`equalRecords: true\` in \`pages\`.`;

  // Pages that start with the last record of the page before lose nothing, and the key takes out the repeats.
  const losesNothing = distinct === pager.statedTotal || (pager.pages.by === 'cursor' && isInclusive(repeats));
  if (losesNothing && hasKey) return undefined;
  if (!losesNothing) {
    if (identifiedBy === 'row number') return overlap;
    if (pager.pages.by === 'offset') return (await areReal(pager, repeats, read)) ? undefined : overlap;
    // Other pages cannot be cut in another place. An unstable order would hardly repeat the same records twice.
    if (!earlier || digestsOf(earlier.find().repeats) !== digestsOf(repeats)) return overlap;
    if (withinPage) return undefined;
    if (hasKey || identifiedBy) return overlap;
  }
  pager.warnings.add(
    `${pager.shown}: ${found}. They were loaded as equal records. If the feed has such, set \`equalRecords: true\` in \`pages\`; if not, its pages overlap.`,
  );
  return undefined;
}

function digestsOf(repeats: readonly Repeat[]): string {
  return BigUint64Array.from(repeats, ({ digest }) => digest)
    .sort()
    .join();
}

function isInclusive(repeats: readonly Repeat[]): boolean {
  return repeats.every(
    ({ startsPage, page, earlierPage }, at) => startsPage && page === at + 2 && earlierPage === at + 1,
  );
}

/** Real repeats are in the same places when the pages are cut elsewhere. */
async function areReal(pager: Pager, repeats: readonly Repeat[], read: Circumstances['read']): Promise<boolean> {
  const onePerPage = repeats.filter(({ page }, at) => page !== repeats[at - 1]?.page);
  const step = Math.ceil(onePerPage.length / CHECKED_PAGES);
  for (const { index, startsPage } of onePerPage.filter((_, at) => at % step === 0)) {
    const from = startsPage ? index - 1 : index;
    const url = pager.urlFrom(from);
    if (!url || !pager.repeats.hasFrom(from, pager.recordsIn(await read(url)) ?? [])) return false;
  }
  return true;
}
