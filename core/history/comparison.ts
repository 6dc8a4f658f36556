import type { Part } from '../catalog/source-log.ts';
import { packingOf } from '../compare/packed-rows.ts';
import type { Context, Task } from '../context.ts';
import { stagedColumns, type Source } from '../define/source.ts';
import { headersOnlyIn } from '../detect/header/index.ts';
import { relationColumns, type SelectColumns } from '../sql/column-groups.ts';
import type { Session } from '../sql/duckdb.ts';
import { plural, shortHash } from '../util/text.ts';
import { emptyColumns, hasValue, holdForAnyRow } from '../versions/conform.ts';
import { bestReading } from '../versions/readings.ts';
import { stagedRelation } from '../versions/stage.ts';
import { rolledUp, rollSql } from './rolling.ts';

export interface Comparison {
  /** The best readings of the two versions. */
  before: Part;
  after: Part;
  /** The key by which rows were matched. Without one, whole rows were compared. */
  key: string[];
  /** The columns outside the key that both versions have. */
  values: string[];
  /** SELECTs of the two versions' rows. */
  rows: readonly [older: string, newer: string];
  /** The same for some of their columns. */
  columnsOf: readonly [older: SelectColumns, newer: SelectColumns];
  /** What could not be compared, and why. */
  gaps: string[];
  /** Headers that only the newer or only the older file has. */
  columnsAdded: string[];
  columnsRemoved: string[];
}

/**
 * Compares two stored versions under the source's current definition. A rolling source is compared with the rows that
 * had left its window by then. `isNew` says that the newer version is not in the log yet.
 */
export async function compare(
  context: Context,
  source: Source,
  [older, newer]: readonly [Part, Part],
  { isNew = false, ...task }: Partial<Task> & { isNew?: boolean } = {},
): Promise<Comparison> {
  const read = async (stored: Part, isLogged: boolean): Promise<Part> => {
    const part = await bestReading(context, source, stored, task.signal);
    return source.rolling && isLogged
      ? rolledUp(context, source, part, { until: stored.version.fetchedAt }, task)
      : part;
  };
  const [before, after] = await Promise.all([read(older, true), read(newer, !isNew)]);
  const select = async (part: Part): Promise<SelectColumns> => {
    const relation = stagedRelation(source, [part]);
    return relationColumns(relation, await context.files.dialectFor([relation]));
  };
  const types = stagedColumns(source);
  const names = Object.keys(types);
  const [oldRows, window] = await Promise.all([select(before), select(after)]);
  const newRows = source.rolling && isNew ? () => rollSql(source, oldRows(names), window(names)) : window;

  // A column that one version lacks is left out, since it shows no revision and would keep keys from matching.
  const absent = await emptyColumns(context, source, oldRows);
  const lacksValue = absent.map((column) => [column, `NOT (${hasValue(column, types[column])})`] as const);
  const sometimesEmpty = new Set(await holdForAnyRow(context.duck, newRows, lacksValue));
  const added = absent.filter((column) => !sometimesEmpty.has(column));
  const lost = after.staged.partial?.missing ?? [];
  const key = (source.key ?? []).filter((column) => !added.includes(column) && !lost.includes(column));
  const leftOut = new Set([...key, ...absent, ...lost]);
  const values = names.filter((column) => !leftOut.has(column));

  const gaps = [...readingGaps(older, before), ...readingGaps(newer, after)];
  const columnsRemoved = headersOnlyIn(source, before.staged.header, after.staged.header);
  const columnsAdded = headersOnlyIn(source, after.staged.header, before.staged.header);
  const stillEmpty = new Set(
    absent.length && columnsRemoved.length ? await emptyColumns(context, source, newRows) : absent,
  );
  const perhapsRenamed = absent.filter((column) => !stillEmpty.has(column));
  if (perhapsRenamed.length && older.staged.reader !== before.staged.reader) {
    gaps.push(
      `version ${shortHash(older.version.hash)} has no ${perhapsRenamed.join(', ')}; if that is the renamed ${columnsRemoved.join(', ')}, add the old header to the column's \`from\``,
    );
  }
  if (!key.length && !values.length) gaps.push('the two versions have no column in common');
  return {
    before,
    after,
    key,
    values,
    rows: [oldRows(names), newRows(names)],
    columnsOf: [oldRows, newRows],
    gaps,
    columnsAdded,
    columnsRemoved,
  };
}

/** SELECTs of the two versions' rows as `packingOf` holds them. */
export async function packedRows(
  session: Session,
  source: Source,
  { columnsOf: [older, newer] }: Pick<Comparison, 'columnsOf'>,
): Promise<[older: string, newer: string]> {
  const packing = packingOf(source);
  return [await packing.pack(session, older), await packing.pack(session, newer)];
}

/** The values that a version had when it was loaded, and that its best reading lacks. */
function readingGaps({ version, staged: recorded }: Part, { staged: best }: Part): string[] {
  const name = `version ${shortHash(version.hash)}`;
  const newlyRejected = best.rejected - recorded.rejected;
  return [
    ...(best.partial?.unconverted ?? []).map(
      (column) => `${name} has values of ${column} that do not fit its new type`,
    ),
    ...(newlyRejected > 0 ? [`the edited definition rejects ${plural(newlyRejected, 'more row')} of ${name}`] : []),
  ];
}
