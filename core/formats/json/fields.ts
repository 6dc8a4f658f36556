import { tally } from '../../util/lists.ts';
import type { RawTable } from '../format.ts';
import type { RecordValues } from '../nested/spool.ts';
import { looksLikeNumber, looksLikeTime } from '../nested/tables.ts';
import { isPeriod } from './records.ts';
import type { RouteStep, Visit } from './route.ts';
import { Shape, type Leaf } from './shape.ts';
import { isContainer, Malformed, toText, valueAt } from './values.ts';

/** The records, or their parents of one generation. */
interface Level {
  shape: Shape;
  /** What a name starts with when it is taken. */
  prefix: string;
  /** Whether its values are fields unasked. */
  listed: boolean;
  keys: number;
  periodKeys: number;
  /** The last one seen, since many records in a row have the same parents. */
  last?: Visit;
}

export interface Field {
  name: string;
  /** 0 for the record itself, 1 for what holds it, and so on. */
  level: number;
  /** Absent for the key under which the record or parent stands. */
  leaf?: Leaf;
}

function stepsTo(visit: Visit | undefined): RouteStep[] {
  return visit?.step === undefined ? [] : [...stepsTo(visit.parent), visit.step];
}

function levelOf(visit: Visit): Level {
  const steps = stepsTo(visit);
  const prefix = steps.findLast((step): step is string => typeof step === 'string' && !!step) ?? 'parent';
  const listed = steps.some((step) => typeof step === 'symbol');
  return { shape: new Shape(), prefix, listed, keys: 0, periodKeys: 0 };
}

/** Finds a table's fields from its records: their own, and those that their parents hand down. */
export class Fields {
  private readonly levels: Level[] = [];

  /**
   * Values outside every list describe the file and often change with each version, so they are listed only on request.
   * The exception is the nearest date, if the records need one.
   */
  constructor(private readonly needsDate: boolean) {}

  get own(): Shape {
    return this.levels[0]?.shape ?? new Shape();
  }

  add(record: Visit): void {
    if (record.value instanceof Malformed) return;
    let child: Visit | undefined;
    for (let visit: Visit | undefined = record, at = 0; visit; child = visit, visit = visit.parent, at++) {
      const level: Level = (this.levels[at] ??= levelOf(visit));
      if (level.last === visit) return;
      level.last = visit;
      if (visit.key !== undefined) level.keys++;
      if (visit.key !== undefined && isPeriod(visit.key)) level.periodKeys++;
      if (isContainer(visit.value) && typeof child?.step !== 'symbol')
        level.shape.add(visit.value, child?.step?.toString());
    }
  }

  /** The fields, outermost first, and then those that only `headers` ask for. Inner ones have first choice of a name. */
  list(headers: readonly string[] = []): Field[] {
    const taken = new Set<string>();
    const claim = (name: string, prefix: string): string => {
      while (taken.has(name)) name = `${prefix}.${name}`;
      taken.add(name);
      return name;
    };
    let { needsDate } = this;
    const byLevel = this.levels.map(({ shape, prefix, listed, keys, periodKeys, last }, level): Field[] => {
      const isDate = ({ path }: Leaf): boolean => looksLikeTime(toText(valueAt(last?.value, ...path)) ?? '');
      const all = level ? shape.leaves(false).filter(isLabel) : shape.leaves(true);
      const dates = level && needsDate ? all.filter(isDate) : [];
      needsDate &&= !dates.length && !periodKeys;
      const leaves = !level || listed ? all : dates;
      const names = namesOf(leaves);
      const values = leaves.map((leaf, at) => ({ name: claim(names[at] ?? '', prefix), level, leaf }));
      return keys ? [{ name: claim(2 * periodKeys > keys ? 'date' : 'key', prefix), level }, ...values] : values;
    });
    const fields = byLevel.reverse().flat();
    const spelled = new Set([...taken].map(spelling));
    for (const name of new Set(headers)) {
      const found = spelled.has(spelling(name)) ? undefined : this.find(name);
      if (found && !fields.some(({ leaf }) => leaf?.shape === found.leaf?.shape)) fields.push(found);
    }
    return fields;
  }

  /** Gives a function from a record to its values for these fields. */
  reader(fields: readonly Field[]): (record: Visit) => RecordValues {
    const keyPlaces: (number | undefined)[] = [];
    fields.forEach(({ level, leaf }, place) => {
      if (leaf) leaf.shape.place = place;
      else keyPlaces[level] = place;
    });
    const fill = (visit: Visit, level: number, cells: (string | null)[]): void => {
      const keyPlace = keyPlaces[level];
      if (keyPlace !== undefined) cells[keyPlace] = visit.key ?? null;
      this.levels[level]?.shape.fill(visit.value, cells);
    };
    let parent: Visit | undefined;
    let handedDown: (string | null)[] = [];
    return (record) => {
      if (record.value instanceof Malformed) return undefined;
      if (record.parent !== parent) {
        [parent, handedDown] = [record.parent, Array<string | null>(fields.length).fill(null)];
        for (let visit = parent, level = 1; visit; visit = visit.parent) fill(visit, level++, handedDown);
      }
      const cells = [...handedDown];
      fill(record, 0, cells);
      return cells;
    };
  }

  private find(name: string): Field | undefined {
    for (const [level, { shape, prefix }] of this.levels.entries()) {
      const unprefixed = level && name.startsWith(`${prefix}.`) ? name.slice(prefix.length + 1) : undefined;
      const leaf = shape.find(name) ?? (unprefixed === undefined ? undefined : shape.find(unprefixed));
      if (leaf) return { name, level, leaf };
    }
    return undefined;
  }
}

const spelling = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

/** Whether a parent's value is a label, and not a cell of another table that the parent holds. */
function isLabel({ path }: Leaf): boolean {
  return !path.some((step) => typeof step === 'string' && (isPeriod(step) || looksLikeNumber(step)));
}

/** Dotted paths. A key with a dot is put in quotes only if its path would otherwise be another's. */
function namesOf(leaves: readonly Leaf[]): string[] {
  const counts = tally(leaves.map(({ path }) => path.join('.')));
  const quoted = (step: string | number): string => (String(step).includes('.') ? `"${step}"` : String(step));
  return leaves.map(({ path }) => (counts.get(path.join('.')) === 1 ? path : path.map(quoted)).join('.'));
}

export function storedNumbersOf(fields: readonly Field[]): RawTable['storedNumbers'] {
  return new Map(
    fields.flatMap(({ leaf }, place) => (leaf?.shape.hasNumbers ? [[place, [...leaf.shape.numberTexts]]] : [])),
  );
}
