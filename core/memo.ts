/** Spares working out again what recurs from row to row. When full it starts anew, which is cheaper than choosing. */
export class Memo<Key, Made extends string | number> {
  readonly #known = new Map<Key, Made>();

  constructor(private readonly most: number) {}

  get(key: Key, make: (key: Key) => Made): Made {
    const known = this.#known.get(key);
    if (known !== undefined) return known;
    const made = make(key);
    if (this.#known.size >= this.most) this.clear();
    this.#known.set(key, made);
    return made;
  }

  clear(): void {
    this.#known.clear();
  }
}
