import { Memo } from '../memo.ts';
import { shorten } from '../words.ts';

const VALUES_REMEMBERED = 512;

/** A field that is not what its column holds. The row is set aside. */
export class BadValue extends Error {
  constructor(text: string, expected: string) {
    super(text ? `"${shorten(text, 40)}" is not ${expected}` : 'the field is empty, but needs a value');
  }
}

/**
 * Which of two spellings a column uses, such as day or month first. A value that fits both is read by what the
 * column's other values show. That may come later in the file, and then the file has to be read again.
 */
export class Form<T extends string> {
  private readonly seen = new Set<T>();
  private readonly assumed = new Set<T>();
  private readonly known = new Memo<string, string>(VALUES_REMEMBERED);
  /** The first value that fitted both spellings. */
  doubt?: { text: string; line: number };

  constructor(
    /** Set by the user, or by an earlier pass. */
    private given: T | undefined,
    /** What to take when no value decides. Without it, a doubt that stays is an error. */
    private readonly usual: T | undefined,
  ) {}

  /** Whether a value with only this spelling is acceptable. */
  notice(form: T): boolean {
    if (!this.seen.has(form)) this.known.clear();
    this.seen.add(form);
    return this.given === undefined || this.given === form;
  }

  choose(text: string, line: number, otherwise: T): T {
    if (this.given) return this.given;
    this.doubt ??= { text, line };
    const form = this.shown() ?? this.usual ?? otherwise;
    this.assumed.add(form);
    return form;
  }

  /** Spares a column whose values recur, as dates do, reading each again while nothing new is known of its spelling. */
  remembering(text: string, read: () => string): string {
    return this.known.get(text, read);
  }

  /** Whether nothing has shown the spelling yet. */
  isOpen(): boolean {
    return !this.given && !this.seen.size;
  }

  /** After a pass: whether it stands, must be made `again`, or left a value `ambiguous`. */
  settle(): 'stands' | 'again' | 'ambiguous' {
    this.known.clear();
    if (this.given || !this.doubt) return 'stands';
    // A column that shows both spellings says nothing of a value that fits both.
    if (this.seen.size > 1) return 'ambiguous';
    this.given = this.shown() ?? this.usual;
    if (!this.given) return 'ambiguous';
    return [...this.assumed].every((form) => form === this.given) ? 'stands' : 'again';
  }

  private shown(): T | undefined {
    return this.seen.keys().next().value;
  }
}

/** Digits and signs as an East Asian keyboard types them, in their ASCII forms. */
export function halfWidth(text: string): string {
  return text.replace(/[！-～]/g, (wide) => wide.normalize('NFKC'));
}
