import pLimit from 'p-limit';
import type { Change, Store } from '../../../core/contracts/store.ts';
import { ServiceError } from '../../../core/errors.ts';
import { inParallel } from '../../../core/lists.ts';
import type { Columns, Filter, Row, Table } from '../../../core/table.ts';
import { collect, matches, tableName } from '../../../core/table.ts';
import type { Backend } from './backend.ts';
import { matchesNothing } from './lookup.ts';

const FORMAT_VERSION = 1;
const BATCHES_UNDER_WAY = 2;
const MARKS: Table = { name: 'millrace_marks', columns: { name: 'text', state: 'text' }, key: ['name'] };

/** What `millrace_marks` says of a table. */
interface State {
  format: number;
  /** All that decides where a row is kept. */
  layout: string;
  columns: Columns;
  /** Whether it had rows, so that a table emptied by hand is noticed. */
  filled: boolean;
  mark: string;
  /** That of the backend which wrote it. */
  revision?: number;
}

/** A store on a server without transactions. A table whose shape changed, other than by new columns, starts anew. */
export class RemoteStore implements Store {
  readonly atomic = false;
  readonly address: string;
  readonly #backend: Backend;
  readonly #oneCreator = pLimit(1);
  /** The state that each table was last seen in, which spares a lookup or a publish a second request. */
  readonly #seen = new Map<string, State>();

  constructor(backend: Backend) {
    this.#backend = backend;
    this.address = backend.address;
  }

  async mark(table: Table): Promise<string | undefined> {
    const state = await this.#state(table);
    if (!state || !this.#fits(table, state)) return undefined;
    return !state.filled || (await this.#backend.hasRows(table)) ? state.mark : undefined;
  }

  async needsRefill(table: Table): Promise<boolean> {
    const { revision = 1 } = this.#backend;
    if (revision === 1) return false;
    const state = this.#seen.get(table.name) ?? (await this.#state(table));
    return (state?.revision ?? 1) < revision;
  }

  async apply(table: Table, { batches, markDuring, markAfter, signal, warn }: Change): Promise<void> {
    signal?.throwIfAborted();
    const state = await this.#state(table);
    if (state && !this.#fits(table, state)) await this.#backend.drop(table);
    const fresh = !(await this.#backend.hasRows(table));
    if (!state) await this.#oneCreator(() => this.#backend.create(MARKS));
    if (fresh || Object.keys(table.columns).some((column) => !state?.columns[column]))
      await this.#backend.create(table);
    await this.#leave(table, markDuring, !fresh);

    const writer = this.#backend.writer(table, { fresh, signal, warn });
    let removed = false;
    await inParallel(batches, BATCHES_UNDER_WAY, async (batch) => {
      signal?.throwIfAborted();
      removed ||= batch.remove.length > 0;
      await writer.write(batch);
    });
    signal?.throwIfAborted();
    writer.finish?.();
    await this.#leave(table, markAfter, fresh || removed ? await this.#backend.hasRows(table) : true);
  }

  readsInOrder(table: Table, filter: Filter): boolean {
    return this.#backend.scansInOrder(table, filter);
  }

  async *read(table: Table, filter: Filter): AsyncIterable<Row[]> {
    if (matchesNothing(table, filter)) return;
    const seen = this.#seen.get(table.name);
    const state = seen && this.#fits(table, seen) ? seen : await this.#state(table);
    if (state && !this.#fits(table, state)) return;
    for await (const rows of this.#backend.scan(table, filter)) {
      const page = rows.filter((row) => matches(row, filter));
      if (page.length) yield page;
    }
  }

  ping(): Promise<void> {
    return this.#backend.ping();
  }

  close(): Promise<void> {
    return this.#backend.close();
  }

  #layout({ key, lookupColumns = 1, time }: Table): string {
    return JSON.stringify({ key, lookupColumns, time, variant: this.#backend.variant });
  }

  #fits(table: Table, { layout, columns }: State): boolean {
    return (
      layout === this.#layout(table) && Object.entries(columns).every(([name, type]) => table.columns[name] === type)
    );
  }

  async #state(table: Table): Promise<State | undefined> {
    const name = tableName(table.name);
    const row = (await collect(this.#backend.scan(MARKS, { equals: { name } }))).find((found) => found.name === name);
    this.#seen.delete(table.name);
    if (!row) return undefined;
    const state = JSON.parse(String(row.state)) as State;
    if (state.format > FORMAT_VERSION) {
      const reason = `${name} has format ${state.format}, but this Millrace knows only format ${FORMAT_VERSION}. Upgrade Millrace.`;
      throw new ServiceError(this.address, reason, { retryable: false });
    }
    this.#seen.set(table.name, state);
    return state;
  }

  async #leave(table: Table, mark: string, filled: boolean): Promise<void> {
    const [layout, { revision }] = [this.#layout(table), this.#backend];
    const state: State = { format: FORMAT_VERSION, layout, columns: table.columns, filled, mark, revision };
    const row = { name: tableName(table.name), state: JSON.stringify(state) };
    await this.#backend.writer(MARKS, { fresh: false }).write({ put: [row], remove: [] });
    this.#seen.set(table.name, state);
  }
}
