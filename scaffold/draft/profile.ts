import type { TableSpec } from '../../core/define/source.ts';
import { bindTable } from '../../core/detect/header/bind.ts';
import { findTableEnd } from '../../core/detect/table-end.ts';
import { fieldText, type FileTable, type Selection } from '../../core/formats/format.ts';
import { fieldsOf } from '../../core/schema/bound-table.ts';
import { prepared } from '../../core/schema/values/plain.ts';
import { PART_SEPARATOR } from '../../core/schema/values/times.ts';
import { columnGroups, GROUP_COLUMNS } from '../../core/sql/column-groups.ts';
import type { Session } from '../../core/sql/duckdb.ts';
import { groupBy } from '../../core/util/lists.ts';

/** The cells of a field that differ only in their digits, such as all that look like `99.9`. */
export interface Pattern {
  cells: number;
  /** The first and the last of them as text. For numbers those are the extremes. */
  examples: readonly [string, string];
  hasLeadingZero: boolean;
  /** Whether they end in a time of day other than midnight. */
  hasClock: boolean;
}

/** A field has only its most common patterns looked at. One with more is text. */
const MAX_PATTERNS = 1000;
export const MAX_DISTINCT = 5000;

/** A SELECT of each cell in the groups that meet a condition. `width` is the most fields that a group has. */
const cellsSql = (width: number, condition = 'true'): string =>
  `SELECT first + unnest(range(${width})) AS place, unnest(texts) AS text FROM raw WHERE ${condition}`;

const trimmed = (field: string): string => prepared(field, { type: 'text' });

/** What all the rows of a file hold, as text. */
export class Profile {
  private lastGroup?: { first: number; texts: ReadonlyMap<number, string[]> };

  private constructor(
    private readonly session: Session,
    readonly rows: number,
    private readonly byPlace: ReadonlyMap<string, Pattern[]>,
  ) {}

  /** `spec` has a column `c<n>` for each field. */
  static async of(session: Session, tables: readonly FileTable[], spec: TableSpec): Promise<Profile> {
    const fields = fieldsOf(spec, {});
    // A record has a row for each group of its fields, with their texts in a list.
    await session.run('CREATE OR REPLACE TEMP TABLE raw (_row BIGINT, _fits BOOLEAN, first INTEGER, texts STRING[])');
    let firstRow = 0;
    for (const each of tables) {
      const bound = bindTable(each, fields, { spec, hints: {} });
      let rows = 0;
      const groups = columnGroups(fields.map((field) => bound.placesOf(field)[0]));
      const selectionOf = (places: readonly (number | undefined)[]): Selection =>
        bound.selectionOf(places.filter((place) => place !== undefined));
      await each.table.prepare?.(groups.map(selectionOf));
      for (const [at, places] of groups.entries()) {
        const records = each.table.select(selectionOf(places));
        const texts = places.map((place) =>
          place === undefined ? 'CAST(NULL AS STRING)' : fieldText(`f${place}`, each.table.types?.[place]),
        );
        // Only the first group needs a row for every record, which keeps a sparse table small.
        const inserted = await session.run(
          `INSERT INTO raw SELECT row_number() OVER () + ${firstRow - 1}, CASE WHEN ${bound.repeatsHeaderSql} THEN false ELSE _fits END,
            ${at * GROUP_COLUMNS}, [${texts.join(', ')}] FROM (${records})
            ${at ? `QUALIFY coalesce(${texts.join(', ')}) IS NOT NULL` : ''}`,
        );
        if (!at) rows = inserted;
      }

      const span = { bound, firstRow, rows };
      const { notes, further } = await findTableEnd(session, { relation: 'raw', spans: [span], blanks: 1 }, span);
      const isNoRow = bound.mayHaveNotes
        ? "_row IN (SELECT _row FROM raw WHERE first = 0 AND starts_with(texts[1], '# '))"
        : 'false';
      const titles = `SELECT _row FROM raw WHERE _row + 1 IN (SELECT _row FROM raw WHERE NOT _fits)
        GROUP BY 1 HAVING sum(len(list_filter(texts, lambda text: text <> ''))) = 1`;
      await session.run(
        `DELETE FROM raw WHERE _fits IS NOT true OR ${isNoRow} OR _row IN (${titles}) OR _row >= ${(notes[0] ?? further[0])?.row ?? firstRow + rows}`,
      );
      firstRow += rows;
    }

    const patterns = await session.rows<Pattern & { place: number }>(
      `SELECT place, count(*) AS cells, [min(text), max(text)] AS examples, text GLOB '0[0-9]*' AS "hasLeadingZero",
          contains(text, ':') AND NOT regexp_matches(text, '[T ](0?0:00(:00(\\.0+)?)?Z?|12:00(:00)? AM)$') AS "hasClock"
        FROM (SELECT place, left(${trimmed('text')}, 200) AS text FROM (${cellsSql(Math.min(fields.length, GROUP_COLUMNS))})) WHERE text <> ''
        GROUP BY place, translate(text, '012345678', '999999999'), "hasLeadingZero", "hasClock"
        QUALIFY row_number() OVER (PARTITION BY place ORDER BY cells DESC, examples) <= ${MAX_PATTERNS} ORDER BY place, cells DESC, examples`,
    );
    const rows = await session.scalar('SELECT count(*) FROM raw WHERE first = 0');
    const byPlace = groupBy(patterns, ({ place }) => String(place));
    return new Profile(session, rows, byPlace);
  }

  /** The most common first. */
  patternsOf(place: number): readonly Pattern[] {
    return this.byPlace.get(String(place)) ?? [];
  }

  /** The first distinct texts of a field, or of several joined as the parts of a date are. */
  async distinct(places: readonly number[]): Promise<string[]> {
    const [only, other] = places;
    if (only !== undefined && other === undefined && this.byPlace.size > GROUP_COLUMNS)
      return this.distinctInGroup(only);
    const text = places.map((place) => `coalesce(${trimmed(`c${place}`)}, '')`).join(` || '${PART_SEPARATOR}' || `);
    const [first, ...others] = [...groupBy(new Set(places), (place) => place - (place % GROUP_COLUMNS))].map(
      ([start, own]) =>
        `(SELECT _row, ${own.map((place) => `texts[${place - start + 1}] AS c${place}`).join(', ')} FROM raw WHERE first = ${start})`,
    );
    const from = [first, ...others.map((select) => `FULL JOIN ${select} USING (_row)`)].join(' ');
    const rows = await this.session.rows<{ text: string }>(
      `SELECT DISTINCT ${text} AS text FROM ${from} WHERE trim(c${places[0]}) <> '' ORDER BY 1 LIMIT ${MAX_DISTINCT}`,
    );
    return rows.map((row) => row.text);
  }

  /** A wide table may have thousands of dates, so one query finds the texts of all fields in a group. */
  private async distinctInGroup(place: number): Promise<string[]> {
    const first = place - (place % GROUP_COLUMNS);
    if (this.lastGroup?.first !== first) {
      const found = await this.session.rows<{ place: number; texts: string[] }>(
        `SELECT place, list_sort(list(text)) AS texts FROM (
          FROM (SELECT DISTINCT place, ${trimmed('text')} AS text FROM (${cellsSql(GROUP_COLUMNS, `first = ${first}`)}) WHERE trim(text) <> '')
          QUALIFY row_number() OVER (PARTITION BY place ORDER BY text) <= ${MAX_DISTINCT}) GROUP BY 1`,
      );
      this.lastGroup = { first, texts: new Map(found.map((each) => [each.place, each.texts])) };
    }
    return this.lastGroup.texts.get(place) ?? [];
  }
}

export function cellsIn(patterns: readonly Pattern[]): number {
  return patterns.reduce((sum, { cells }) => sum + cells, 0);
}
