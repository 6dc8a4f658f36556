const MiB = 2 ** 20;
const GiB = 2 ** 30;

/** Each limit is well above what real feeds need. A file that exceeds one is refused at once. */
export const LIMITS = {
  fileBytes: 16 * GiB,
  lineBytes: 2 * MiB,
  fieldCharacters: MiB / 2,
  columns: 20_000,
  /** An archive may always expand to this many bytes. */
  expandedBytesAlways: 64 * MiB,
  /** Beyond `expandedBytesAlways`, an archive may expand to this many times its own size, up to `fileBytes`. */
  expansionRatio: 100,
  /** The most rows that may be rejected in one file, however large the file is. */
  rejectedRows: 200_000,
  /** The most lines of titles, comments and metadata that may stand above a header. */
  titleLines: 2000,
} as const;
