import type { Row, Value } from '../table.ts';

// Only types live here, since the web client reads them too.

/** A stretch of versions in which a key kept the same values. */
export interface KeyState {
  /** The key's row in this state, with the source's columns. */
  row: Row;
  knownFrom: string;
  knownUntil: string | null;
  ended: 'revised' | 'removed' | null;
  /** The version that brought these values. */
  version?: { partition: string; hash: string; size: number; url: string };
}

/** A series as it was known at one time. */
export interface Vintage {
  time: string;
  /** Each point is a row's date and the column's value. The points are sorted by date. */
  points: [Value, number][];
}

export interface Vintages {
  /** How many times the series changed. `vintages` holds an evenly spaced selection of those times. */
  total: number;
  /** The vintages, oldest first. The last is the series at `asOf`, or now. */
  vintages: Vintage[];
}

/** The distribution of a measure that has one number for each key. */
export interface Distribution {
  min: number;
  median: number;
  mean: number;
  max: number;
  /** Each rounded value that occurs, in order, and how many keys have it. Percentages beyond ±100 count as ±100. */
  histogram: [value: number, keys: number][];
}

/** How one column was revised, over all keys. A distribution is absent if no key has that measure. */
export interface RevisionSummary {
  column: string;
  within: number;
  keys: number;
  revisedKeys: number;
  revisions?: Distribution;
  /** The lags are in days. A source without a date has no lags. */
  firstLag?: Distribution;
  settledLag?: Distribution;
  /** The latest value less the first, as a percentage of the first value's magnitude. */
  changeFromFirst?: Distribution;
  /** The keys that `changeFromFirst` leaves out, since their first value was 0 and their latest is not. */
  keysFromZero?: number;
  /** The distance from the first value to the latest, as a percentage of the latest value's magnitude. */
  change?: Distribution;
  /** This is `change` with its sign, which is positive if the value was revised upwards. */
  signedChange?: Distribution;
}
