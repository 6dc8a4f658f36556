import { createHash } from 'node:crypto';
import { isObject } from './json.ts';

/** The names under which portals give their own number or address of a row. */
const ROW_NUMBER = /^(:id|__?id|objectid|@?odata\.id|__metadata)$/i;
const IDENTIFIER = /^(id|uuid|guid)$/i;

/** A record that is equal to one on an earlier page. */
export interface Repeat {
  /** Its place among all records, from 0. */
  index: number;
  startsPage: boolean;
  page: number;
  earlierPage: number;
  digest: bigint;
}

function digestOf(record: unknown): bigint {
  return createHash('sha256').update(JSON.stringify(record)).digest().readBigUInt64LE();
}

/** A record's own fields, also where ArcGIS and GeoJSON keep them. */
function fieldsOf(record: unknown): Record<string, unknown> {
  return isObject(record) ? Object.assign({}, record, record.attributes, record.properties) : {};
}

/** Whether a row of delimited text could be a further line of its header, such as the units. */
function isHeading(record: unknown): boolean {
  return Array.isArray(record) && record.every((cell) => typeof cell === 'string' && !/^-?\d/.test(cell));
}

/** Finds the records that are on more than one page. It keeps eight bytes of each. */
export class Repeats {
  /** Whether the first page shows a portal's row number, or another identifier, that differs in each record. */
  identifiedBy: 'row number' | 'identifier' | undefined;
  private readonly pages: BigUint64Array[] = [];
  private headings = 0;
  private joined: BigUint64Array | undefined;

  add(records: readonly unknown[]): void {
    if (!this.pages.length) {
      this.headings = Math.max(
        0,
        records.findIndex((record) => !isHeading(record)),
      );
      const rows = records.map(fieldsOf);
      const isUnique = (name: string): boolean =>
        new Set(rows.map((row) => JSON.stringify(row[name]))).size === rows.length;
      const has = (names: RegExp): boolean =>
        Object.keys(rows[0] ?? {}).some((name) => names.test(name) && isUnique(name));
      if (has(IDENTIFIER)) this.identifiedBy = 'identifier';
      if (has(ROW_NUMBER)) this.identifiedBy = 'row number';
    }
    this.pages.push(BigUint64Array.from(records, digestOf));
    this.joined = undefined;
  }

  private get all(): BigUint64Array {
    if (this.joined) return this.joined;
    const joined = new BigUint64Array(this.pages.reduce((sum, { length }) => sum + length, 0));
    let index = 0;
    for (const page of this.pages) {
      joined.set(page, index);
      index += page.length;
    }
    return (this.joined = joined);
  }

  /** The repeats, how many different records there are, and whether a single page has equal ones. */
  find(): { repeats: Repeat[]; distinct: number; withinPage: boolean } {
    const repeats: Repeat[] = [];
    if (this.pages.length < 2) return { repeats, distinct: this.all.length, withinPage: false };
    // A Map of all records would take ten times the memory, so sorting first finds those that matter.
    const copies = this.all.toSorted().filter((digest, at, sorted) => digest === sorted[at - 1]);
    const lastPages = new Map(Array.from(copies, (digest) => [digest, 0]));
    let [index, withinPage] = [0, false];
    for (const [before, digests] of copies.length ? this.pages.entries() : []) {
      const page = before + 1;
      for (const [at, digest] of digests.entries()) {
        const earlierPage = lastPages.get(digest);
        if (earlierPage === undefined || (at < this.headings && digest === this.pages[0]?.[at])) continue;
        if (earlierPage === page) withinPage = true;
        else if (earlierPage) repeats.push({ index: index + at, startsPage: !at, page, earlierPage, digest });
        lastPages.set(digest, page);
      }
      index += digests.length;
    }
    return { repeats, distinct: this.all.length - copies.length, withinPage };
  }

  /** Whether the download has these records from `index` on. Any past its end are new, and are left aside. */
  hasFrom(index: number, records: readonly unknown[]): boolean {
    const own = this.all.subarray(index, index + records.length);
    return records.length > 0 && own.every((digest, at) => digest === digestOf(records[at]));
  }
}
