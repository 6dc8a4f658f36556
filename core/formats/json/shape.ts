import { LIMITS } from '../../util/limits.ts';
import { keepNumberText } from '../format.ts';
import { isContainer, Numeral, toText, type Json } from './values.ts';

export type Path = readonly (string | number)[];

export interface Leaf {
  path: Path;
  shape: Shape;
}

/** The longest list that gives a field for each position: a bounding box with heights. */
const SHORT_LIST = 6;
/** A nested object with more keys than this is a map, and stays one field. */
const MAP_KEYS = 1000;

/** All that was seen at one path of the records. */
export class Shape {
  readonly members = new Map<string, Shape>();
  readonly positions: (Shape | undefined)[] = [];
  /** The number of the field that holds this path's values, once there is one. */
  place?: number;
  /** A key that one object had twice. */
  repeatedKey?: string;
  /** Whether some value was a JSON number, and the strings that a field spells just as such a number. */
  hasNumbers = false;
  readonly numberTexts = new Set<string>();
  private scalars = false;
  private fractions = false;
  private objects = 0;
  /** The number of the object that last had this member. */
  lastParent = 0;
  private lists?: { shortest: number; longest: number; flat: boolean; numeric: boolean };

  /** `except` is a key to leave out. */
  add(value: Json, except?: string): void {
    this.fractions ||= value instanceof Numeral && value.text.includes('.');
    this.hasNumbers ||= value instanceof Numeral;
    if (typeof value === 'string') keepNumberText(this.numberTexts, value);
    if (!isContainer(value)) this.scalars ||= value !== null;
    else if (value.keys) {
      const { keys, items } = value;
      this.objects++;
      keys.forEach((key, at) => {
        if (key === except || (this.members.size > LIMITS.columns && !this.members.has(key))) return;
        const member = this.member(key);
        if (member.lastParent === this.objects) this.repeatedKey = key;
        member.lastParent = this.objects;
        member.add(items[at] ?? null);
      });
    } else {
      const lists = (this.lists ??= { shortest: Infinity, longest: 0, flat: true, numeric: true });
      lists.shortest = Math.min(lists.shortest, value.size);
      lists.longest = Math.max(lists.longest, value.size);
      if (lists.longest > SHORT_LIST) return;
      lists.flat &&= !value.items.some(isContainer);
      value.items.forEach((item, at) => item instanceof Numeral && (this.position(at).hasNumbers = true));
      lists.numeric &&= value.items.every((item) => item === null || item instanceof Numeral);
    }
  }

  /** The paths that make fields unasked. Without `longLists`, those that would be JSON text are left out. */
  leaves(longLists: boolean, path: Path = []): Leaf[] {
    const self = { path, shape: this };
    if (path.length && this.members.size > MAP_KEYS) return longLists ? [self] : [];
    const positions = Array.from({ length: this.fixedLength() }, (_, at) => ({
      path: [...path, at],
      shape: this.position(at),
    }));
    const inner = [...this.members].flatMap(([key, member]) => member.leaves(longLists, [...path, key]));
    const hasParts = this.members.size > 0 || !!this.lists;
    const isField = this.lists && !positions.length ? longLists : this.scalars || (path.length && !hasParts);
    return [...(isField ? [self] : []), ...positions, ...inner];
  }

  /** The paths of the lists whose lengths decide on fields. */
  shortLists(path: Path = []): Path[] {
    const inner = [...this.members].flatMap(([key, member]) => member.shortLists([...path, key]));
    return this.fixedLength() ? [path, ...inner] : inner;
  }

  /** A JSON number with a point is certain to have a decimal point. Numbers in quotes may be written in any way. */
  get decimalPoint(): 'certain' | 'likely' {
    const isCertain = this.fractions || [...this.members.values()].some((member) => member.decimalPoint === 'certain');
    return isCertain ? 'certain' : 'likely';
  }

  repeatedKeys(): string[] {
    const inner = [...this.members.values()].flatMap((member) => member.repeatedKeys());
    return this.repeatedKey === undefined ? inner : [this.repeatedKey, ...inner];
  }

  /** The leaf that a dotted name means, even one that `leaves` does not list. */
  find(name: string, path: Path = []): Leaf | undefined {
    for (const [key, member] of this.members) {
      if (name === key) return { path: [...path, key], shape: member };
      const found = name.startsWith(`${key}.`) && member.find(name.slice(key.length + 1), [...path, key]);
      if (found) return found;
    }
    // Nothing is known of what lies in a list, or under a value that was always null.
    const wasAlwaysNull = path.length && !this.scalars && !this.lists && !this.members.size;
    if (!wasAlwaysNull && !(this.lists && /^\d{1,6}(\.|$)/.test(name))) return undefined;
    let leaf: Leaf = { path, shape: this };
    for (const text of name.split('.')) {
      const step = /^\d{1,6}$/.test(text) ? Number(text) : text;
      const shape = typeof step === 'number' ? leaf.shape.position(step) : leaf.shape.member(step);
      leaf = { path: [...leaf.path, step], shape };
    }
    return leaf;
  }

  /** Puts the value's parts into the cells of their fields. */
  fill(value: Json, cells: (string | null)[]): void {
    if (this.place !== undefined) cells[this.place] = toText(value);
    if (!isContainer(value)) return;
    const { keys, items } = value;
    if (keys) keys.forEach((key, at) => this.members.get(key)?.fill(items[at] ?? null, cells));
    else this.positions.forEach((shape, at) => shape?.fill(items[at] ?? null, cells));
  }

  /** Points have two or three numbers. A list of texts counts only if its length never changes. */
  private fixedLength(): number {
    if (!this.lists?.flat || this.lists.longest > SHORT_LIST) return 0;
    const { shortest, longest, numeric } = this.lists;
    const isFixed = numeric
      ? shortest === longest || (shortest === 2 && longest === 3)
      : shortest === longest && longest > 1;
    return isFixed ? longest : 0;
  }

  private member(key: string): Shape {
    let member = this.members.get(key);
    if (!member) this.members.set(key, (member = new Shape()));
    return member;
  }

  private position(at: number): Shape {
    return (this.positions[at] ??= new Shape());
  }
}
