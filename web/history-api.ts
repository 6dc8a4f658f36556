// What the server sends about a source's past. Times are ISO text in UTC. docs/history.md lists the routes.

export type { Distribution, KeyState, RevisionSummary, Vintage, Vintages } from '../core/serve/history-types.ts';

export interface TimelineVersion {
  /** Empty for a source that is one file. */
  partition: string;
  hash: string;
  size: number;
  url: string;
  /** The `known_from` of the rows that it brought. */
  time: string;
  rows: number;
  added: number;
  revised: number;
  removed: number;
  /** Rows that could not be read. One that the version before had counts in `removed` too. */
  rejected: number;
  /** Why it changed no row: it could not be read, or is held back. */
  error?: string;
  /** Held back until a person accepts it. */
  held?: boolean;
  /** Its warnings, if it has any. */
  unusual?: string;
}

/** `GET /api/sources/:name/timeline` */
export interface Timeline {
  /** Oldest first. Absent while the history lacks more than one request should read. */
  versions?: TimelineVersion[];
  /** What it lacks then. */
  pending?: { versions: number; bytes: number };
}

/** `POST /api/sources/:name/history/build` reads one batch of versions. Repeat it until all are done. */
export interface BuildProgress {
  done: number;
  total: number;
}

/** `GET /api/sources/:name/held` lists those that can be accepted. */
export interface HeldVersion extends Pick<TimelineVersion, 'partition' | 'hash' | 'size' | 'url' | 'time'> {
  reason: string;
}

/** `POST /api/sources/:name/versions/:hash/accept` */
export interface Accepted {
  hash: string;
  /** The id of the run that publishes it from the stored bytes. */
  run?: string;
  /** Why no such run could start. */
  notPublished?: string;
}
