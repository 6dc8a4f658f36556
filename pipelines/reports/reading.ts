// How to interpret a series of reports. The page uses this, so it imports nothing of Node's.

interface Day {
  country: string;
  state?: string;
  date: string;
  recovered: number | null;
  origin: string;
}

/**
 * To the end of JHU's reports, these countries' row without a state left out their territories. In the files of some
 * months, other countries have such a row too.
 */
export const WITH_MAINLAND = ['Denmark', 'France', 'New Zealand'];

/** From these days on, JHU wrote 0 for recovered: first for each US state, then everywhere. */
const STOPPED = { usStates: '2020-03-18', everywhere: '2021-08-05' };

/** For each day of one place: whether its recovered is missing, or is a 0 that only says that counting has stopped. */
export function recoveredNotReported(days: readonly Day[]): boolean[] {
  let counted = false;
  return days.map(({ country, state, date, recovered, origin }) => {
    if (recovered === null) return true;
    if (origin === 'submitted') return false;
    counted ||= recovered > 0;
    return !recovered && (counted || date >= (country === 'US' && state ? STOPPED.usStates : STOPPED.everywhere));
  });
}

/** If two are equally near, the earlier wins. */
export function nearestDate(dates: readonly string[], wanted: string): string | undefined {
  const distance = (date: string): number => Math.abs(Date.parse(date) - Date.parse(wanted));
  return dates.toSorted((a, b) => distance(a) - distance(b) || (a < b ? -1 : 1))[0];
}
