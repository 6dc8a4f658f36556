import type { Candidate } from '../format.ts';
import { tooWide } from '../nested/limits.ts';
import { traitsOf } from '../nested/tables.ts';
import type { Element, Handler } from './parser.ts';

/** Elements that are only a name and a value, as in `<field name="Year">`. */
const ALWAYS_PAIR = /^(field|column|SimpleData|ObsDimension|ObsValue)$/i;
/** The same, unless they are all of the file's data. */
const OFTEN_PAIR =
  /^(col|cell|value|data|prop(erty)?|attr(ibute)?|param(eter)?|dim(ension)?|key|element|str|int|long|float|double|date|bool)$/i;
const NAMING = new Set(['name', 'id', 'concept', 'key']);
/** SDMX's wrappers of pairs, which add nothing to a field's name. */
const WRAPPER = /^(SeriesKey|ObsKey|GroupKey|Attributes)$/;
const SAMPLED = 20;
const MAX_CELLS = 200;
/** With more kinds of child than this, their names are data. */
const MAX_CHILDREN = 20_000;

/** The name that an element gives its value, if it could be a pair. */
export function pairName({ attributes }: Element): [string, string] | undefined {
  return attributes.find(([name]) => name === 'name') ?? attributes.find(([name]) => NAMING.has(name));
}

/** All elements at one path. */
export class Kind {
  readonly children = new Map<string, Kind>();
  readonly attributes = new Set<string>();
  readonly samples: [string, string][] = [];
  count = 0;
  /** The most that one parent has, and how many the last one had. */
  most = 0;
  run = 0;
  hasText = false;
  /** The number of the parent in which one was last seen. */
  lastParent = 0;
  /** The names that they give as pairs. Undefined once one has none. */
  pairNames: Set<string> | undefined = new Set<string>();

  constructor(
    readonly local: string,
    readonly prefix = '',
    readonly parent?: Kind,
  ) {}

  /** Without its namespace, unless a sibling has the same name. */
  get name(): string {
    const isTwin = (other: Kind): boolean => other !== this && other.local === this.local;
    return this.prefix && [...(this.parent?.children.values() ?? [])].some(isTwin)
      ? `${this.prefix}:${this.local}`
      : this.local;
  }

  /** From below the root element. The root itself is `.`. */
  get path(): string {
    return this.parent?.parent ? `${this.parent.path}.${this.name}` : this.parent ? this.name : '.';
  }

  get isPair(): boolean {
    if (!this.pairNames || !this.parent || [...this.children.values()].some(({ local }) => local !== 'value'))
      return false;
    if (ALWAYS_PAIR.test(this.local) || this.parent.isWrapper) return true;
    return (
      OFTEN_PAIR.test(this.local) &&
      this.parent.count > 1 &&
      this.attributes.size <= 3 &&
      this.pairNames.size < this.count
    );
  }

  /** Whether they are the unnamed cells of rows, known by their positions. */
  get isCell(): boolean {
    const { parent, most, count } = this;
    if (!parent || parent.most < 2 || parent.children.size > 1 || this.children.size || this.attributes.size)
      return false;
    return most > 1 && most <= MAX_CELLS && count === most * parent.count;
  }

  get isWrapper(): boolean {
    return WRAPPER.test(this.local) && [...this.children.values()].every(({ local }) => /^(Value|Comp)$/.test(local));
  }

  /** Whether they are listed as a table. A lone element counts if it is named as records are. */
  get isTable(): boolean {
    if (this.isPair || this.isCell) return false;
    if (this.most > 1 || !this.parent) return true;
    const hasParts = this.children.size + this.attributes.size > 1;
    return hasParts && /^(obs|observation|item|entry|record|row|series)$/i.test(this.local);
  }

  /** Samples of its single values, and of those of children that are no table. */
  values(): { width: number; samples: [string, string][] } {
    if (this.isPair) return { width: this.pairNames?.size ?? 0, samples: this.samples };
    if (this.isCell) return { width: this.most, samples: this.samples };
    const parts = [...this.children.values()].filter((child) => !child.isTable).map((child) => child.values());
    return {
      width: parts.reduce((sum, { width }) => sum + width, this.attributes.size + Number(this.hasText)),
      samples: [...this.samples, ...parts.flatMap(({ samples }) => samples)],
    };
  }

  /** The names that its single values will have, as far as the outline tells. */
  paths(): string[] {
    const inner = [...this.children.values()].flatMap((child) => {
      if (child.isPair) return [...(child.pairNames ?? [])];
      if (child.isTable) return [];
      return child.isWrapper ? child.paths() : [child.name, ...child.paths().map((path) => `${child.name}.${path}`)];
    });
    return [...this.attributes, ...(this.hasText ? [this.local] : []), ...inner];
  }

  *descendants(): Iterable<Kind> {
    yield this;
    for (const child of this.children.values()) yield* child.descendants();
  }
}

/** Learns a document's kinds of element in one pass. */
export class Outline implements Handler {
  root?: Kind;
  private current?: Kind;

  constructor(private readonly file: string) {}

  open(element: Element): void {
    const parent = this.current;
    let kind = parent?.children.get(element.id);
    if (!kind) {
      kind = new Kind(element.name, element.prefix, parent);
      if ((parent?.children.set(element.id, kind).size ?? 0) > MAX_CHILDREN) throw tooWide(this.file, element.line);
    }
    this.root ??= kind;
    this.current = kind;
    kind.count++;
    kind.run = kind.lastParent === parent?.count ? kind.run + 1 : 1;
    kind.most = Math.max(kind.most, kind.run);
    kind.lastParent = parent?.count ?? 0;
    for (const [name, value] of element.attributes) {
      if (kind.attributes.add(name).size > MAX_CHILDREN) throw tooWide(this.file, element.line);
      if (kind.count <= SAMPLED) kind.samples.push([name, value]);
    }
    if (!kind.pairNames) return;
    const name = pairName(element)?.[1];
    if (name === undefined || kind.pairNames.size > MAX_CHILDREN) kind.pairNames = undefined;
    else kind.pairNames.add(name);
  }

  close(text: string): void {
    const kind = this.current;
    if (!kind) return;
    kind.hasText ||= text !== '';
    if (text && kind.count <= SAMPLED) kind.samples.push([kind.local, text]);
    this.current = kind.parent;
  }
}

export interface Table extends Candidate {
  kind: Kind;
}

export function tablesIn(kind: Kind, parent?: Table): Table[] {
  const { width, samples } = kind.isTable ? kind.values() : { width: 0, samples: [] };
  const table = width ? { name: kind.path, rows: kind.count, width, ...traitsOf(samples), parent, kind } : undefined;
  const inner = [...kind.children.values()].flatMap((child) => tablesIn(child, table ?? parent));
  return table ? [table, ...inner] : inner;
}
