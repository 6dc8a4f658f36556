/** Which points of a measurement to read or delete. Times are in milliseconds, and both ends are included. */
export interface Selection {
  measurement: string;
  /** A point must have one of the values listed for each tag. */
  tags: Record<string, string[]>;
  from: number;
  to: number;
}

export interface Point {
  time: number;
  /** Tags and fields by name. */
  values: Record<string, string | number | boolean | null | undefined>;
}

/** What the store needs of InfluxDB, which the v1 and v2 APIs each implement. */
export interface InfluxApi {
  /** How long points are kept, in seconds, with 0 for ever. Undefined if the database or bucket is absent. */
  retention(): Promise<number | undefined>;
  create(retention: number): Promise<void>;
  setRetention(retention: number): Promise<void>;
  hasPoints(measurement: string): Promise<boolean>;
  write(lines: string[], signal?: AbortSignal): Promise<void>;
  read(selection: Selection): AsyncIterable<Point[]>;
  /** Each selection lists one value for each tag. */
  delete(selections: Selection[], signal?: AbortSignal): Promise<void>;
  drop(measurement: string): Promise<void>;
}

// InfluxDB counts nanoseconds in 64 bits.
export const EARLIEST = Date.parse('1678-01-01');
export const LATEST = Date.parse('2262-01-01');

const WEEK = 7 * 86_400;

/** With the default of a week, a few years of sparse points would open hundreds of shards. */
export function shardSeconds(retention: number): number {
  return retention ? Math.max(3600, Math.floor(retention / 4 / 3600) * 3600) : 520 * WEEK;
}

export const isoTime = (time: number): string => new Date(time).toISOString();

// InfluxQL, and the predicates of the v2 API. The clients' own escaping mishandles backslashes.
export const identifier = (name: string): string => `"${name.replace(/["\\]/g, '\\$&')}"`;
export const literal = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;

/** InfluxDB quotes all of a line that it refuses, and gives the cause only after that, where a message is cut off. */
export function withShortQuote(error: unknown): never {
  if (error instanceof Error) error.message = error.message.replace(/(unable to parse '.{80}).*(': )/s, '$1…$2');
  throw error;
}
