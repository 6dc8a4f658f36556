import { stagedColumns } from '../define/source.ts';
import { isWide } from '../sql/column-groups.ts';
import { Packing } from '../sql/packing.ts';
import type { RowShape } from './spans-sql.ts';

const packings = new WeakMap<RowShape, Packing>();

/** How a source's rows are held while versions are compared. Only a wide source's are packed. */
export function packingOf(source: RowShape): Packing {
  let packing = packings.get(source);
  if (packing) return packing;
  const types = stagedColumns(source);
  const names = Object.keys(types);
  // The signs of a misreading look at the key, the date and the first text by name.
  const loose = new Set(
    [source.key ?? [], source.date ?? [], names.find((name) => types[name] === 'text') ?? []].flat(),
  );
  // A rolled window comes from a join, whose rows have no order by which groups of columns could be matched.
  packing = new Packing(types, isWide(names) && !source.rolling ? loose : undefined);
  packings.set(source, packing);
  return packing;
}

/** The source's rows as `packingOf` holds them, which is how the table `_spans` has them. */
export function packedShape(source: RowShape): RowShape {
  const { isPacked, columns } = packingOf(source);
  return isPacked ? { columns, key: source.key, date: source.date } : source;
}
