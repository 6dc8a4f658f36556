import type { StoredVersion } from '../versions/stored.ts';

/** A past version that a git clone or a folder holds. */
export interface ArchivedVersion {
  /** ISO, in UTC. */
  time: string;
  /** A file's path, or `git:<commit>:<path>`, which is the same in every clone. */
  url: string;
  partition: string;
  /** Set for a source with partitions. */
  fileName?: string;
  size: number;
  content: { file: string } | { blob: string };
  /** When a commit was first written, which a rebase leaves as it is. */
  authoredAt?: string;
  /** Set if the lake has this version, but cannot give its bytes. */
  mends?: boolean;
}

export interface MatchedVersion extends ArchivedVersion {
  /** The same version in the lake. */
  stored?: StoredVersion;
}

/** A file or a commit that gives no version. */
export interface LeftOut {
  name: string;
  reason: string;
}

export interface Archive<Version = ArchivedVersion> {
  /** Oldest first. */
  versions: Version[];
  leftOut: LeftOut[];
  notes: string[];
}

export const IN_THE_FUTURE = 'its time lies in the future, so it would hide every later download';
