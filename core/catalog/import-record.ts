// Only types live here, since workflows and the web client read them too.

/** What starts an import. */
export interface ImportInput {
  source: string;
  /** The absolute path of a folder, or of a git clone's top folder. */
  location: string;
  /** The file in the clone. For a source with partitions, a folder or a pattern. In a folder, a pattern. */
  path?: string;
  /** Dates or times, both included. */
  since?: string;
  until?: string;
}

/** The first few of several files or versions that share a cause. */
export interface Group<Item> {
  cause: string;
  count: number;
  items: Item[];
}

/** What a folder or a clone holds in the range. */
export interface ImportListing {
  source: string;
  location: string;
  found: number;
  /** The times of the first and the last of them. */
  first?: string;
  last?: string;
  /** Those that the lake has from an earlier import. */
  known: number;
  /** Those that it has, but could not read because one of its files was damaged. */
  mended?: number;
  /** The size of all that are not known. */
  bytes: number;
  leftOut: Group<string>[];
  notes: string[];
}

export interface NamedVersion {
  time: string;
  url: string;
  hash: string;
}

/** The source's history after an import. */
export interface ImportOutcome {
  /** The versions that this import added. One with the same bytes as the version before it does not count. */
  added: number;
  /** These and the following are of the whole history. */
  versions: number;
  rows: { added: number; revised: number; removed: number };
  refused: number;
  /** The rows that the readable versions rejected. Absent in the records of older releases. */
  rejected?: number;
  refusals: (Group<NamedVersion> & { remedy?: string })[];
  unusual: (NamedVersion & { message: string; held: boolean })[];
}

export type ImportSummary = ImportListing & ImportOutcome;

export interface ImportProgress {
  stage: 'stored' | 'read';
  done: number;
  total: number;
}
