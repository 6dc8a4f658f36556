import type { Columns, Row } from '../table.ts';
import { columnGroups, pickColumns, sideBySide, type SelectColumns } from './column-groups.ts';
import { quoteName, SQL_TYPES, textsIn } from './dialect.ts';
import { rowValues, type Session } from './duckdb.ts';

/**
 * Lets a query join, sort and compare whole rows of a wide table. The values of each group of columns are packed into one
 * text, a JSON list, so that the table has few columns. With no packed columns, every method leaves the rows as they are.
 */
export class Packing {
  /** The columns of the packed rows. */
  readonly columns: Columns;
  /** The table's own columns, in groups that one query can unpack. */
  readonly groups: readonly (readonly string[])[];
  private readonly packs = new Map<string, string[]>();
  private readonly places = new Map<string, { pack: string; index: number }>();

  /** The `loose` columns stay as they are. Without them, all do. */
  constructor(
    private readonly types: Columns,
    private readonly loose?: ReadonlySet<string>,
  ) {
    const names = Object.keys(types);
    this.groups = loose ? columnGroups(names) : [names];
    for (const [at, group] of loose ? this.groups.entries() : []) {
      const [pack, members] = [`_pack${at}`, group.filter((name) => !loose?.has(name))];
      if (members.length) this.packs.set(pack, members);
      for (const [index, name] of members.entries()) this.places.set(name, { pack, index });
    }
    this.columns = Object.fromEntries([
      ...Object.entries(types).filter(([name]) => !this.places.has(name)),
      ...[...this.packs.keys()].map((pack) => [pack, 'text'] as const),
    ]);
  }

  get isPacked(): boolean {
    return this.packs.size > 0;
  }

  /** A SELECT of the packed rows, with the `extra` columns that `select` always gives. It lasts as long as the session. */
  async pack(session: Session, select: SelectColumns, extra: readonly string[] = []): Promise<string> {
    if (!this.isPacked) return select(Object.keys(this.types));
    const loose = Object.keys(this.types).filter((name) => this.loose?.has(name));
    const kept = [...loose, ...extra].map(quoteName).join(', ');
    const packs = [...this.packs].map(([pack, names]) => {
      const texts = names.map((name) => `CAST(${quoteName(name)} AS STRING)`);
      return `SELECT CAST(to_json([${texts.join(', ')}]) AS STRING) AS ${pack} FROM (${select(names)})`;
    });
    const table = await sideBySide(session, kept ? [`SELECT ${kept} FROM (${select(loose)})`, ...packs] : packs);
    return `SELECT ${[...Object.keys(this.columns), ...extra].map(quoteName).join(', ')} FROM ${table}`;
  }

  /** A SELECT of packed rows that has these of the table's columns again, beside all that the rows have. */
  unpack(rows: string, names: readonly string[] = Object.keys(this.types)): string {
    const packed = names.flatMap((name) => {
      const place = this.places.get(name);
      return place ? { name, ...place } : [];
    });
    if (!packed.length) return rows;
    const lists = [...new Set(packed.map(({ pack }) => pack))].map((pack) => `${textsIn(pack)} AS ${pack}_list`);
    const values = packed.map(
      ({ name, pack, index }) =>
        `CAST(${pack}_list[${index + 1}] AS ${SQL_TYPES[this.types[name] ?? 'text']}) AS ${quoteName(name)}`,
    );
    return `SELECT *, ${values.join(', ')} FROM (SELECT *, ${lists.join(', ')} FROM (${rows}))`;
  }

  /** An expression for a list of these columns' values in a packed row, as text. They must be in the table's order. */
  texts(names: readonly string[]): string {
    const runs: { pack?: string; names: string[] }[] = [];
    for (const name of names) {
      const [pack, last] = [this.places.get(name)?.pack, runs.at(-1)];
      if (last && last.pack === pack) last.names.push(name);
      else runs.push({ pack, names: [name] });
    }
    const lists = runs.map(({ pack, names: own }) => {
      if (!pack) return `[${own.map((name) => `CAST(${quoteName(name)} AS STRING)`).join(', ')}]`;
      const indexes = own.map((name) => (this.places.get(name)?.index ?? 0) + 1);
      return `list_select(${textsIn(pack)}, CAST('[${indexes.join()}]' AS BIGINT[]))`;
    });
    return `flatten(CAST([${lists.join(', ')}] AS STRING[][]))`;
  }

  /** Fetches a few packed rows with all the table's columns, and the `extra` ones. */
  async rows<T extends Row>(session: Session, packed: string, extra: readonly string[]): Promise<T[]> {
    const select = (from: string, names: readonly string[]): string =>
      `SELECT ${extra.map((name) => `${quoteName(name)}, `).join('')}${rowValues(pickColumns(this.types, names))}
        FROM (${this.unpack(from, names)})`;
    if (!this.isPacked) return session.rows<T>(select(packed, Object.keys(this.types)));
    const table = await sideBySide(session, [packed]);
    const rows: T[] = [];
    for (const group of this.groups) {
      for (const [at, row] of (await session.rows<T>(select(`FROM ${table}`, group))).entries())
        rows[at] = Object.assign(rows[at] ?? row, row);
    }
    return rows;
  }
}
