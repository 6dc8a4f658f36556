import { createHash } from 'node:crypto';
import type { Pages } from '../../define/fetching.ts';
import { InputError } from '../../util/errors.ts';
import { redact } from '../../util/network.ts';
import { formatCount, plural } from '../../util/text.ts';
import { Unreachable } from '../errors.ts';
import { resolveLink, withParameter } from '../url.ts';
import { errorIn, parseDocument } from './document.ts';
import { asCount, listsIn, valueAt } from './json.ts';
import { Repeats } from './repeats.ts';
import { recordFinderFor, type RecordFinder } from './records.ts';
import { apparentTotal, saysMore } from './unfollowed.ts';
import { rootOf } from './xml.ts';

const DEFAULT_LIMIT = 10_000;
/**
 * This many empty pages in a row end the paging. One is not enough, since some APIs have an empty page in the middle,
 * while others offer a next page for ever.
 */
const EMPTY_PAGES_IN_A_ROW = 5;

/** Where OData and Atom have the next page's URL. These paths are not misspelt, and an only page has none. */
export const STANDARD_NEXT = { v4: '@odata.nextLink', v3: 'odata.nextLink', v2: 'd.__next', atom: 'link.next.href' };

export interface Page {
  bytes: Buffer;
  /** The URL that the page came from, after any redirects. */
  url: URL;
  /** The next page's URL, as the Link header gives it. */
  nextLink?: string;
}

/** Decides which page to request next, and whether the pages so far are all there are. It makes no requests. */
export class Pager {
  /** The page to request; undefined after the last. */
  url: URL | undefined;
  /** The source's location, with its secrets masked. */
  readonly shown: string;
  readonly warnings = new Set<string>();
  readonly repeats = new Repeats();
  private readonly first: URL;
  /** The first offset or page number. */
  private readonly start: number = 0;
  private readonly seen = new Set<string>();
  private findRecords: RecordFinder | undefined;
  private firstKeys: string[] = [];
  private received = 0;
  private records = 0;
  private pageSize = 0;
  private emptyInARow = 0;
  private lastWasShort = false;
  /** What the last page said of more records, if the API says such things. */
  private hasMore: boolean | undefined;
  private total: number | undefined;
  private pageCount: number | undefined;
  /**
   * A total that the answer seems to give, but that the source does not declare. Falling short of it causes only a
   * warning.
   */
  private apparent: { path: string; count: number } | undefined;

  constructor(
    location: string,
    readonly pages: Pages,
    private readonly table?: string,
  ) {
    this.shown = redact(location);
    this.url = this.first = new URL(location);
    if (pages.by === 'offset' || pages.by === 'number') {
      const inUrl = asCount(this.first.searchParams.get(pages.param));
      this.start = pages.by === 'offset' ? (inUrl ?? 0) : (pages.first ?? inUrl ?? 1);
      this.url = withParameter(this.first, pages.param, String(this.start));
    }
    this.seen.add(this.url.href);
  }

  /** The source's location and the page that is due, for messages. */
  get place(): string {
    return `${this.shown}${this.received ? `, page ${this.received + 1}` : ''}`;
  }

  /**
   * Whether the page that is due may lie past the end, where some APIs answer with a 404, no list or the last page
   * again. That is believed only after a page that said it was the last, or after a short one if nothing says otherwise.
   */
  get mayBePastEnd(): boolean {
    if (!this.counts || this.hasMore) return false;
    return this.hasMore === false || (this.lastWasShort && this.position >= (this.apparent?.count ?? 0));
  }

  private get counts(): boolean {
    return this.pages.by === 'offset' || this.pages.by === 'number';
  }

  private refuse(reason: string): InputError {
    return new InputError(this.place, undefined, reason);
  }

  /** A fault of the server's, which may pass. */
  private failure(reason: string): Unreachable {
    return new Unreachable(`${this.place}: ${reason}, so no page was loaded`, { retryable: true });
  }

  /** The number of records in all pages, if the API gives it. */
  get statedTotal(): number | undefined {
    return this.total ?? this.apparent?.count;
  }

  /** The URL of a page that starts at this record of the download, if the API can start anywhere. */
  urlFrom(index: number): URL | undefined {
    const { pages, first, start } = this;
    return pages.by === 'offset' ? withParameter(first, pages.param, String(start + index)) : undefined;
  }

  recordsIn(bytes: Buffer): unknown[] | undefined {
    return this.findRecords?.(bytes, parseDocument(bytes));
  }

  /**
   * Takes the page at `url`, and moves on to the next. Returns whether the page belongs in the version. After a
   * retryable error, the same page is still due.
   */
  accept(page: Page): boolean {
    const isFirst = !this.received;
    const document = parseDocument(page.bytes);
    if (isFirst) this.findRecords = recordFinderFor(page.bytes, document, this.table);
    const found = this.findRecords?.(page.bytes, document);
    const hasRecords = this.findRecords ? found?.length : document && listsIn(document).length > 1;
    const error = hasRecords ? undefined : errorIn(document);
    if (error && !this.mayBePastEnd) throw this.failure(`has no list of records, but the error ${error}`);
    if (error && this.hasMore === undefined)
      this.warnings.add(`${this.place}: follows a short page, so its error was taken to be the end: ${error}`);
    if (error) {
      this.finish();
      return false;
    }
    if (isFirst) this.begin(document);
    const isBlank = !found && this.isBlank(page, document);
    const records = isBlank ? [] : found;
    const isMissing = !records && this.findRecords && (this.counts || document);
    const hasMore = document && saysMore(document);
    // A page with nothing in it does not take back what the page before it said.
    if (records?.length === 0 && (hasMore ?? (isBlank && this.hasMore)) && !this.canPassEmpty(page, document))
      throw this.failure('has no records, though the API says that there are more');
    const isRepeat =
      records?.length !== 0 && this.hasSeen(this.counts && records ? JSON.stringify(records) : page.bytes);
    if ((isMissing || isRepeat) && this.mayBePastEnd) {
      this.finish();
      return false;
    }
    if (isMissing) throw this.refuse('has no list of records that can be counted, so the pages cannot be completed');
    if (isRepeat) throw this.refuse(`repeats an earlier page, so the pages would never end. ${this.advice}`);

    this.readBounds(document);
    const count = records?.length;
    this.records += count ?? 0;
    if (records && !this.pages.equalRecords) this.repeats.add(records);
    // ArcGIS leaves its flag out of the last page.
    this.hasMore = hasMore ?? (this.hasMore === undefined ? undefined : false);
    this.lastWasShort = (count ?? Infinity) < this.pageSize;
    this.pageSize = Math.max(this.pageSize, count ?? 0);
    this.emptyInARow = count === 0 ? this.emptyInARow + 1 : 0;
    this.moveTo(this.isComplete() ? undefined : this.nextAfter(page, document));
    // When paging by offset or number, the final empty page only showed where the end is, so it is not stored. Nor is
    // one in XML, which would have no table.
    return isFirst || !(isBlank || !page.bytes.length || (count === 0 && (this.counts || rootOf(document))));
  }

  private canPassEmpty(page: Page, document: object | undefined): boolean {
    if (this.position >= (this.statedTotal ?? Infinity)) return true;
    const next = this.emptyInARow + 1 < EMPTY_PAGES_IN_A_ROW && this.nextAfter(page, document);
    return Boolean(next && !this.seen.has(next.href));
  }

  /** Ends the paging, and checks that nothing is missing. */
  finish(): void {
    this.url = undefined;
    const { total, pageCount, apparent, received, findRecords, shown } = this;
    const incomplete = (got: string, expected: number): Unreachable =>
      new Unreachable(`${shown}: its pages ended after ${got} of ${formatCount(expected)}, so none was loaded`, {
        retryable: true,
      });
    if (total !== undefined && this.position < total) throw incomplete(plural(this.position, 'record'), total);
    if (pageCount !== undefined && received < pageCount) throw incomplete(plural(received, 'page'), pageCount);
    if (findRecords && total === undefined && apparent && this.position < apparent.count)
      this.warnings.add(
        `${shown}: its pages held ${plural(this.records, 'record')}, but "${apparent.path}" is ${formatCount(apparent.count)}. Check the source's \`pages\`.`,
      );
    else if (this.hasMore && this.position < (this.statedTotal ?? Infinity))
      this.warnings.add(`${shown}: its last page says that there are more. Check the source's \`pages\`.`);
  }

  get advice(): string {
    const check = 'param' in this.pages ? `Check that the API takes the parameter "${this.pages.param}"` : '';
    if (this.counts) return `${check}, and give \`total\` or \`pageCount\` in \`pages\` if it says where they end.`;
    return `${check || "Check the source's `pages`"}.`;
  }

  /** How many of the API's records lie before the next page. */
  private get position(): number {
    return this.records + (this.pages.by === 'offset' ? this.start : 0);
  }

  private begin(document: object | undefined): void {
    this.firstKeys = Object.keys(document ?? {});
    this.apparent = document && apparentTotal(document);
    if (!this.findRecords && (this.counts || this.pages.total))
      throw this.refuse(
        "its records cannot be counted for paging. In JSON or XML, give their path as the source's `table`.",
      );
    // Some APIs leave this field out of their last page. A wrong path would look the same, so the user is warned.
    const path = 'path' in this.pages ? this.pages.path : undefined;
    if (!path || !document || valueAt(document, path) !== undefined) return;
    const standard = Object.values(STANDARD_NEXT);
    if (!standard.includes(path) || standard.some((other) => valueAt(document, other)))
      this.warnings.add(`${this.place}: the first page has no "${path}", so it was taken to be the only one.`);
  }

  /**
   * Whether a page without a list of records is just empty, as some APIs leave an empty list out. A page with fields
   * that the first page lacked is not, since it may be an error sent with status 200.
   */
  private isBlank({ bytes }: Page, document: object | undefined): boolean {
    if (!bytes.length) return true;
    if (!this.findRecords || !document || Object.keys(document).some((key) => !this.firstKeys.includes(key)))
      return false;
    this.warnings.add(`${this.place}: has no list of records, and was taken to be empty.`);
    return true;
  }

  private hasSeen(content: string | Buffer): boolean {
    const hash = createHash('sha256').update(content).digest('base64');
    return this.seen.size === this.seen.add(hash).size;
  }

  private readBounds(document: object | undefined): void {
    for (const bound of ['total', 'pageCount'] as const) {
      const path = this.pages[bound];
      if (!path) continue;
      const count = asCount(valueAt(document, path)) ?? this[bound];
      if (count === undefined) throw this.refuse(`has no number at "${path}", which \`pages\` gives as its ${bound}`);
      if (count !== (this[bound] ?? count))
        this.warnings.add(`${this.shown}: "${path}" changed between pages, so a record may be missing or repeated.`);
      this[bound] = count;
    }
  }

  private isComplete(): boolean {
    const reachedBound = this.position >= (this.total ?? Infinity) || this.received + 1 >= (this.pageCount ?? Infinity);
    if (this.counts && this.emptyInARow) return !this.hasMore || reachedBound || this.pages.by === 'offset';
    if (this.counts) return reachedBound;
    if (this.emptyInARow && (reachedBound || this.position === this.apparent?.count)) return true;
    if (this.emptyInARow < EMPTY_PAGES_IN_A_ROW) return false;
    this.warnings.add(`${this.shown}: ${EMPTY_PAGES_IN_A_ROW} empty pages in a row were taken to be the end.`);
    return true;
  }

  private nextAfter({ url, nextLink }: Page, document: object | undefined): URL | undefined {
    const { pages, first } = this;
    if (pages.by === 'offset') return this.urlFrom(this.records);
    if (pages.by === 'number') return withParameter(first, pages.param, String(this.start + this.received + 1));
    const target = pages.by === 'link' ? nextLink : this.textAt(document, pages.path);
    if (!target) return undefined;
    if (pages.by === 'cursor') return withParameter(first, pages.param, (pages.prefix ?? '') + target);
    const next = resolveLink(target, url, first);
    if (!next) throw this.refuse('its next page is not at an HTTP URL');
    return next;
  }

  private textAt(document: object | undefined, path: string): string | undefined {
    if (!document) throw this.refuse(`is neither JSON nor XML, so it has no "${path}" for paging`);
    const value = valueAt(document, path) ?? false;
    if (value === false) return undefined;
    if (typeof value === 'string') return value;
    if (typeof value === 'number' && Number.isSafeInteger(value)) return String(value);
    throw this.refuse(`"${path}" must hold text or a whole number of up to 15 digits, to lead to the next page`);
  }

  private moveTo(next: URL | undefined): void {
    const limit = this.pages.limit ?? DEFAULT_LIMIT;
    const isLoop = next && this.seen.has(next.href);
    // A cursor that stays the same on an empty page is a usual way to end.
    const ends = !next || (isLoop && this.emptyInARow > 0);
    if (isLoop && !ends)
      throw this.refuse(`leads back to an earlier page, so the pages would never end. ${this.advice}`);
    // One request past the limit is allowed, since it may take an empty page to show that the pages have ended.
    if (this.received >= limit && !this.emptyInARow)
      throw new InputError(
        this.shown,
        undefined,
        `has more than ${plural(limit, 'page')}, so none was loaded. Narrow the request, or raise \`limit\` in \`pages\`.`,
      );
    this.received++;
    if (ends) return this.finish();
    this.seen.add(next.href);
    this.url = next;
  }
}
