import type { RecordValues } from '../nested/spool.ts';
import { lacksDate, looksLikeTime, traitsOf } from '../nested/tables.ts';
import type { Kind } from './outline.ts';
import type { XmlRecord } from './records.ts';

/** The records, or their parents of one generation. */
interface Level {
  kind: Kind;
  /** Each path's place in the cells, or null if it is left out. */
  places: Map<string, number | null>;
  /** The paths that are here only because a header names them. */
  requested: Set<string>;
}

/** An element that repeats in one record gives a JSON list. */
export function textOf(list: readonly string[]): string | null {
  return list.length > 1 ? JSON.stringify(list) : list[0] || null;
}

/** Numbers a table's fields as they turn up, and names them once all are known. */
export class Fields {
  count = 0;
  private readonly levels: Level[] = [];
  private needsDate: boolean;

  constructor(
    table: Kind,
    private readonly headers: readonly string[] = [],
  ) {
    for (let kind: Kind | undefined = table; kind; kind = kind.parent)
      this.levels.push({ kind, places: new Map(), requested: new Set() });
    this.needsDate = lacksDate(traitsOf(table.values().samples));
  }

  cellsOf({ levels }: XmlRecord): RecordValues {
    const cells: (string | null)[] = [];
    this.levels.forEach((level, at) => {
      for (const [path, list] of levels[at] ?? []) {
        let place = level.places.get(path);
        if (place === undefined)
          level.places.set(path, (place = this.keeps(level, at, path, list) ? this.count++ : null));
        if (place !== null) cells[place] = textOf(list);
      }
    });
    return cells;
  }

  /** Outermost first. Inner ones have first choice of a name, and an outer one then starts with its element's. */
  list(): { name: string; place: number }[] {
    const taken = new Set<string>();
    const byLevel = this.levels.map(({ kind, places, requested }) =>
      [...places].flatMap(([path, place]) => {
        let name =
          this.headers.includes(`${kind.local}.${path}`) && requested.has(path) ? `${kind.local}.${path}` : path;
        while (taken.has(name)) name = `${kind.local}.${name}`;
        if (place === null || (requested.has(path) && !this.headers.includes(name))) return [];
        taken.add(name);
        return [{ name, place }];
      }),
    );
    return byLevel.reverse().flat();
  }

  /** An element that the file has only once describes the file, and its values often change with each version. */
  private keeps({ kind, requested }: Level, level: number, path: string, [value = '']: readonly string[]): boolean {
    const isDate = level > 0 && this.needsDate && looksLikeTime(value) && !path.startsWith('Header.');
    if (isDate) this.needsDate = false;
    if (!level || isDate || (kind.parent && (kind.count > 1 || kind.isTable))) return true;
    if (level === 1 && kind.parent && kind.attributes.has(path) && kind.local !== 'DataSet') return true;
    const isRequested = this.headers.includes(path) || this.headers.includes(`${kind.local}.${path}`);
    if (isRequested) requested.add(path);
    return isRequested;
  }
}
