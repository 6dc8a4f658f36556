import { positionalName } from '../../core/detect/header/names.ts';
import type { DraftColumn, DraftColumns } from './columns.ts';
import type { Stats } from './stats.ts';

/** What portals, GIS programs and data frames call the number that they give each row. */
const EXPORTED =
  /^(_+id|(esri_|ogc_)?(object_?id|oid|fid)_?\d*|cartodb_id|row[ _.]?(id|no|num|number|index|names?)|unnamed:? ?0(\.\d)?)$/i;
/** Socrata's own fields start with a colon, and are text. */
const SOCRATA = /^:(id|sid|version|position)$/;
/** Names that do not say what is counted, unlike `week` or `ward_id`. */
const COUNTER =
  /^((row|record|rec|entry|line|item|serial|sl|sr|s|lfd)_?)?(id|no|nr|num|number|n|index|idx|ix|seq|sequence|obs|row|record|line|serial|rank|position|x|column|unnamed)(_\d)?$|^(序号|番号|순번|연번)$/;

/**
 * The columns that only number the rows, and so change when rows come or go. An `export` is known to be one. A `count`
 * runs from 0 or 1 in the order of the file, as the ids in a table that only grows do too.
 */
export function rowNumbersOf({ columns, dateHeaders }: DraftColumns, stats: Stats): Map<string, 'export' | 'count'> {
  const isExported = (each: DraftColumn): boolean => {
    const header = each.header.replace(/^(properties|attributes|fields)\./, '');
    return (
      Boolean(each.isRowNumber) || SOCRATA.test(header) || (each.column.type === 'integer' && EXPORTED.test(header))
    );
  };
  const exported = columns.filter(isExported);
  // A feature in GeoJSON has its OBJECTID once more, as its `id`.
  const isCopy = ({ name }: DraftColumn): boolean =>
    name in stats.numbers &&
    COUNTER.test(name) &&
    exported.some((other) => JSON.stringify(stats.numbers[other.name]) === JSON.stringify(stats.numbers[name]));

  const isCount = ({ name, header, place, isPart }: DraftColumn): boolean => {
    const numbers = stats.numbers[name];
    if (isPart || !numbers?.areWhole || (numbers.min !== 0 && numbers.min !== 1)) return false;
    // A data frame's index keeps its gaps when rows are filtered out.
    if (
      place === 0 &&
      header === positionalName(0) &&
      numbers.rise &&
      columns.some((other) => other.header !== positionalName(other.place ?? 0))
    )
      return true;
    const hasNoGaps = numbers.max - numbers.min + 1 === stats.columns[name]?.distinct;
    // A table with a column for each period repeats a row's number for each of them.
    return (
      hasNoGaps &&
      (numbers.rise || dateHeaders !== undefined) &&
      COUNTER.test(name) &&
      !/^column_\d/.test(name) &&
      (place === 0 || !/^(n|x|number|num|index|obs)$/.test(name))
    );
  };
  return new Map(
    columns.flatMap((each): [string, 'export' | 'count'][] =>
      exported.includes(each) || isCopy(each) ? [[each.name, 'export']] : isCount(each) ? [[each.name, 'count']] : [],
    ),
  );
}
