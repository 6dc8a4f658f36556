import { percentDecoded } from '../../util/network.ts';
import { datesOf, ORDERS, spansIn, YEAR_STARTS, type Span } from './dates.ts';
import type { Link } from './link.ts';

const PLACE_LENGTH = 500;

export interface Latest {
  /** Several if their dates are equal, or can be read in ways that put another link first. Empty if none has a date. */
  links: Link[];
  undated: Link[];
}

/**
 * Where a link's dates are, in the order in which they count. A folder's date is often that of the upload, so an old
 * file that is corrected has a new one.
 */
function placesOf({ name, texts, url }: Link): string[] {
  // A folder of six digits is an upload's number, unless it starts as a year does.
  const address = percentDecoded(url.pathname + url.search).replace(/(?<=[/=])(?!19|20)\d{6}(?=[/&]|$)/g, '');
  return [name, texts.join('; '), address].map((place) => place.slice(0, PLACE_LENGTH));
}

/** `dates` has, for each link, those of each of its places. */
function latestBy(links: readonly Link[], dates: readonly string[][]): Latest {
  // A place that dates every link is compared like with like. Otherwise each link has the first date that it gives.
  const common = [0, 1].find(
    (place) => dates.every((each) => each[place]) && dates.some((each) => each[place] !== dates[0]?.[place]),
  );
  const keys = dates.map((each) =>
    [common === undefined ? each.find(Boolean) : each[common], ...each].join('\t').trim(),
  );
  const latest = keys.reduce((one, other) => (other > one ? other : one), '');
  return {
    links: links.filter((_, at) => latest && keys[at] === latest),
    undated: links.filter((_, at) => !keys[at]),
  };
}

/** Finds the link with the latest date in it. */
export function latestOf(links: readonly Link[]): Latest {
  if (links.length < 2) return { links: [...links], undated: [] };
  const byOrder = ORDERS.map((order) => links.map((link) => placesOf(link).map((place) => spansIn(place, order))));
  // The links of one series are written alike, so an order counts only if no other reads more of them.
  const lengthOf = ({ start, end, date, year }: Span): number => ((date ?? year) ? end - start : 0);
  const best = [0, 1, 2].reduce((orders, place) => {
    const read = orders.map((spans) =>
      spans.flatMap((each) => each[place] ?? []).reduce((sum, span) => sum + lengthOf(span), 0),
    );
    return orders.filter((_, at) => read[at] === Math.max(...read));
  }, byOrder);
  const readings = best
    .flatMap((spans) => YEAR_STARTS.map((start) => spans.map((places) => places.map((each) => datesOf(each, start)))))
    .map((dates) => latestBy(links, dates));
  return { links: [...new Set(readings.flatMap((each) => each.links))], undated: readings[0]?.undated ?? [] };
}

/** The text with `*` for each of its dates, ids and sizes. */
export function withStars(text: string): string {
  const spans = ORDERS.flatMap((order) => spansIn(text, order));
  const masked = text
    .split('')
    .map((unit, at) => (spans.some(({ start, end }) => at >= start && at < end) ? '*' : unit));
  return masked.join('').replace(/\*(?:(?:[-_.,/ –]|to|de)*\*)*/g, '*');
}

/** What the names of a series' files have in common, whatever their dates, long numbers, punctuation and format. */
export function seriesOf({ name }: Link): string {
  return withStars(name.replace(/\.\w+$/, ''))
    .toLowerCase()
    .replace(/\d{3,}|[^\p{L}\d]/gu, '');
}
