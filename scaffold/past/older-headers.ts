import { join } from 'node:path';
import type { Context } from '../../core/context.ts';
import type { Hints } from '../../core/define/hints.ts';
import { DISTANCES, renamedHeaders } from '../../core/import/renamed-headers.ts';
import { sampleTable, unusedHeaders, type TableSample } from '../../core/import/table-sample.ts';
import { formatCount, someOf } from '../../core/util/text.ts';
import { firstLines, writeVersion, type Past } from './versions.ts';
import type { Draft } from '../draft/draft.ts';

/** Headers change seldom, so this many versions are looked at, and then those around each change. */
const SAMPLES = 40;

/** Walks back through a feed's versions, and extends the draft's columns so that they read the older layouts too. */
export class OlderHeaders {
  private readonly changes: string[] = [];
  /** The sets of missing columns that have been dealt with. */
  private readonly settled = new Set(['']);
  /** The columns that the newest version has throughout. */
  private readonly expected: Draft['shape']['columns'];

  constructor(
    private readonly context: Context,
    private readonly draft: Draft,
    private readonly past: Past,
    private readonly hints: Hints,
  ) {
    this.expected = draft.shape.columns.filter(({ column }) => !column.optional);
  }

  /** Gives a line for each change. */
  async addToDraft(): Promise<string[]> {
    let newer = this.past.versions.length - 1;
    for (const sample of await this.samples()) {
      while (!(await this.isSettled(sample))) {
        let older = sample;
        while (newer - older > 1) {
          const middle = (older + newer) >> 1;
          if (await this.isSettled(middle)) newer = middle;
          else older = middle;
        }
        await this.settle(older);
        newer = older;
      }
      newer = sample;
    }
    return this.changes;
  }

  /** Newest first: an even spread, and each version after which the first line changed, unless that is usual. */
  private async samples(): Promise<number[]> {
    const earlier = [...this.past.versions.keys()].slice(0, -1).reverse();
    const stride = Math.ceil(earlier.length / SAMPLES);
    const lines = await firstLines(this.past);
    const changes = earlier.filter((at) => lines[at] !== lines[at + 1]);
    return earlier.filter((at) => at % stride === 0 || (changes.length <= SAMPLES && changes.includes(at)));
  }

  private async cells(at: number, maxCells?: number): Promise<TableSample | undefined> {
    const version = this.past.versions[at];
    if (!version) return undefined;
    return this.context.files.withScratch(async (scratch) => {
      const path = join(scratch, 'version');
      await writeVersion(this.past, version, path);
      const cells = await sampleTable(this.context, { path, name: version.url }, this.draft.source, {
        hints: this.hints,
        maxCells,
      });
      // An empty list of records says nothing about the headers.
      return cells?.header.names.length ? cells : undefined;
    });
  }

  private lackedBy(cells: TableSample | undefined): string[] {
    return this.expected.flatMap(({ name }) => (!cells || cells.header.places.has(name) ? [] : name));
  }

  private async isSettled(at: number): Promise<boolean> {
    return this.settled.has(this.lackedBy(await this.cells(at, 0)).join());
  }

  /** The next version that is a table with the key. An error page may lie in between. */
  private async referenceAfter(at: number): Promise<TableSample | undefined> {
    for (let next = at + 1; next < this.past.versions.length; next++) {
      const cells = await this.cells(next);
      if (cells?.rows.length && this.isSameTable(this.lackedBy(cells))) return cells;
    }
    return undefined;
  }

  private isSameTable(lacking: readonly string[]): boolean {
    const { key } = this.draft.source;
    return key ? !key.some((name) => lacking.includes(name)) : lacking.length < this.expected.length;
  }

  /** Deals with the last version before a change of the header. */
  private async settle(at: number): Promise<void> {
    const { source, doubts } = this.draft;
    const when = `until ${this.past.versions[at]?.time.slice(0, 10)}`;
    const reference = await this.referenceAfter(at);
    const older = await Promise.all(DISTANCES.map((distance) => this.cells(at - distance)));
    const sameLayout = older.flatMap((each) =>
      each && this.lackedBy(each).join() === this.lackedBy(older[0]).join() ? each : [],
    );
    const { renamed = [], doubts: conflicts = [] } = reference ? renamedHeaders(source, reference, sameLayout) : {};
    doubts.push(...conflicts);
    for (const { column: name, header, agreeing, compared } of renamed) {
      const column = this.draft.shape.columns.find((each) => each.name === name)?.column;
      if (column) column.from = [...(column.from ?? []), header];
      const evidence = `${formatCount(agreeing)} of ${formatCount(compared)} values agree with the next version`;
      this.changes.push(`${name} was ${JSON.stringify(header)} ${when}: ${evidence}`);
    }

    // The header is found again, since the new names may point to another row or delimiter.
    const now = await this.cells(at, 0);
    const lacking = this.lackedBy(now);
    this.settled.add(lacking.join());
    if (!now || !lacking.length) return;
    const unused = unusedHeaders(now.header).map(({ header }) => header);
    if (!this.isSameTable(lacking)) {
      doubts.push(
        `The version ${this.past.versions[at]?.url} lacks ${someOf(lacking)}, and no values show another header to be the same, so an import will refuse it.`,
      );
      return;
    }
    const absent = this.expected.filter(({ name, column }) => lacking.includes(name) && !column.optional);
    if (!absent.length) return;
    for (const { column } of absent) column.optional = true;
    const names = absent.map(({ name }) => name).join(', ');
    this.changes.push(`${names}: not found ${when}, so optional`);
    if (unused.length)
      doubts.push(
        `Versions ${when} have no values for ${names}, but have headers that no column reads: ${someOf(unused, 12)}. ${source.key?.length ? 'Their values gave no clear match' : 'Without a key, their values cannot be compared'}. If one is the same column, add it to that column's \`from\`.`,
      );
  }
}
