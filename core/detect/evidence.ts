import { CONVENTION_FLAGS, type Hints } from '../define/hints.ts';
import type { Convention, Origin } from '../define/read-plan.ts';
import type { ValueOptions } from '../define/source.ts';
import { quoteValue } from '../schema/values/index.ts';
import type { Parsed, Readings, Side } from '../schema/values/parsed.ts';
import type { Problem } from '../util/errors.ts';
import type { Note } from '../util/notes.ts';

// `1.234` and `01/02/2024` can be read in two ways. This file decides which one a column means.

/** Each list is in the order of `Readings`. */
const CONVENTIONS = {
  decimal: {
    flag: CONVENTION_FLAGS.decimal,
    values: ['point', 'comma'],
    kinds: ['a number with a decimal point', 'a number with a decimal comma'],
  },
  dateOrder: {
    flag: CONVENTION_FLAGS.dateOrder,
    values: ['mdy', 'dmy'],
    kinds: ['a date with the month first', 'a date with the day first'],
  },
} as const;

/** Where nothing is expected, a convention wins if it has this many times the other's cells. */
const CLEAR_MAJORITY = 20;
/**
 * Of the cells that depend on the convention, the share that must contradict the expected one to overrule it, and the
 * share below which they are only bad rows. Between the two, the file is refused.
 */
const CONTRADICTING = { overrules: 0.25, slips: 0.05 };

const sideOf = (value: string | undefined): Side | undefined =>
  value === undefined ? undefined : value === 'comma' || value === 'dmy' ? 1 : 0;
const otherThan = (side: Side): Side => (side ? 0 : 1);

export interface Decision {
  side: Side;
  origin: Origin;
  /** Whether a cell that fits only the other convention is rejected. */
  isStrict: boolean;
  /** Set if the column's own cells do not settle it, so that a note has to say what was guessed. */
  isGuess?: boolean;
}

/** What the rest of the file says of a column's convention. */
export interface Elsewhere {
  /** The convention that the format or the other columns suggest. */
  suggested?: Side;
  /** Whether the other columns that expect the same convention all contradict it. */
  isOverruled?: boolean;
}

/** What one column's values show of its convention, and what is expected of it. */
export class Evidence {
  readonly setting: keyof typeof CONVENTIONS;
  /** The convention of a flag, or else the declared one, or else the inherited one. */
  readonly expected: Side | undefined;
  /** Set if SQL has read the column's numbers with a decimal point already. */
  isReadWithPoint = false;
  /** For each convention, the number of cells that fit only it, and up to two of their texts. */
  private readonly only = [0, 1].map(() => ({ cells: 0, texts: new Set<string>() }));
  /** The cells that fit both with different results, and the first of them. */
  private ambiguous?: { cells: number; text: string; row: number; readings: readonly [Parsed, Parsed] };
  private readonly separators = new Set<string>();
  private readonly flagged: Side | undefined;
  private readonly declared: Side | undefined;

  constructor(
    readonly column: string,
    /** What messages call the column. */
    readonly label: string,
    options: ValueOptions,
    hints: Hints,
    private readonly previous: Convention | undefined,
  ) {
    this.setting = options.type === 'date' || options.type === 'timestamp' ? 'dateOrder' : 'decimal';
    if (previous?.setting !== this.setting) this.previous = undefined;
    this.flagged = sideOf(hints[CONVENTIONS[this.setting].flag]);
    this.declared = sideOf(options[this.setting]);
    this.expected = this.flagged ?? this.declared ?? sideOf(this.previous?.value);
  }

  add([first, second]: Readings, text: string, row: number, cells: number): void {
    if (first && second) {
      if (first.value === second.value) return;
      const earlier = this.ambiguous && this.ambiguous.row <= row ? this.ambiguous : undefined;
      this.ambiguous = {
        text,
        row,
        readings: [first, second],
        ...earlier,
        cells: (this.ambiguous?.cells ?? 0) + cells,
      };
    } else if (first) this.addProof(0, text, cells);
    // A value that is itself rejected must not turn 2.125 into 2125.
    else if (second && !second.cause) this.addProof(1, text, cells);
    if (this.setting === 'decimal')
      for (const [separator] of text.matchAll(/[.,](?=\d)/g)) this.separators.add(separator);
  }

  /** Adds numbers with a fraction that SQL cast, whose texts are not known. */
  addPlainFractions(cells: number): void {
    const [point] = this.only;
    if (point) point.cells = Math.max(point.cells, cells);
    this.separators.add('.');
  }

  private addProof(side: Side, text: string, cells: number): void {
    const only = this.only[side];
    if (!only) return;
    only.cells += cells;
    if (only.texts.size < 2) only.texts.add(text);
  }

  private cellsOf(side: Side): number {
    return this.only[side]?.cells ?? 0;
  }

  /** The conventions that some cell fits alone. */
  get shown(): Side[] {
    return ([0, 1] as const).filter((side) => this.cellsOf(side) > 0);
  }

  /** The row of the first value that can be read in two ways. */
  get ambiguousRow(): number | undefined {
    return this.ambiguous?.row;
  }

  /** The readings of that value. */
  get ambiguousReadings(): Readings | undefined {
    return this.ambiguous?.readings;
  }

  /** The share of the cells that contradict the expected convention, if none confirms it and they are not one slip. */
  private get contradiction(): number {
    if (this.expected === undefined || this.cellsOf(this.expected) || this.isReadWithPoint) return 0;
    const { cells = 0, texts } = this.only[otherThan(this.expected)] ?? {};
    const isOneSlip = cells < 2 || (texts?.size === 1 && this.ambiguous);
    return isOneSlip ? 0 : cells / (cells + (this.ambiguous?.cells ?? 0));
  }

  /** Whether the column as a whole proves the expected convention wrong. */
  get overrulesExpected(): boolean {
    return this.contradiction >= CONTRADICTING.overrules;
  }

  /** Chooses the convention, or gives undefined if it stays in doubt. */
  decide(elsewhere: Elsewhere): Decision | undefined {
    const { expected, previous } = this;
    if (this.flagged !== undefined) return { side: this.flagged, origin: 'declared', isStrict: true };
    const origin = this.declared === undefined ? 'inherited' : 'declared';
    if (this.isReadWithPoint)
      return expected === 0 ? { side: 0, origin, isStrict: true } : { side: 0, origin: 'guessed', isStrict: true };
    if (expected === undefined || (origin === 'inherited' && previous?.mixed))
      return this.guess(expected ?? elsewhere.suggested);

    const other = otherThan(expected);
    if (
      this.overrulesExpected ||
      (elsewhere.isOverruled && !this.cellsOf(expected) && (this.ambiguous || this.cellsOf(other)))
    )
      return { side: other, origin: 'guessed', isStrict: true };
    if (this.contradiction >= CONTRADICTING.slips) return undefined;
    // Numbers that are written just as in a version which overruled the declaration still mean what they meant there.
    const isStillOverruled = sideOf(previous?.overrules) === expected && previous?.separators === this.separatorList;
    if (isStillOverruled && this.separators.size && !this.cellsOf(expected))
      return { side: other, origin: 'inherited', isStrict: true };
    return { side: expected, origin, isStrict: true };
  }

  private guess(suggested: Side | undefined): Decision | undefined {
    const lenient = { origin: 'guessed', isStrict: false } as const;
    const [shown, rival] = this.shown;
    if (shown !== undefined && rival === undefined) return { ...lenient, side: shown };
    const likelier = this.cellsOf(0) >= this.cellsOf(1) ? 0 : 1;
    if (!this.ambiguous) return { ...lenient, side: likelier };
    const isClear = this.cellsOf(likelier) >= CLEAR_MAJORITY * this.cellsOf(otherThan(likelier));
    const side = rival === undefined ? suggested : isClear ? likelier : undefined;
    return side === undefined ? undefined : { ...lenient, side, isGuess: true };
  }

  private get separatorList(): string | undefined {
    return [...this.separators].sort().reverse().join('') || undefined;
  }

  /** The decision as the plan stores it. Undefined if nothing is known of the column's convention. */
  conventionOf({ side, origin, isStrict }: Decision): Convention | undefined {
    const { setting, declared, previous } = this;
    if (!this.ambiguous && !this.shown.length) {
      // A version whose values show nothing passes on what it inherited.
      const isKept = previous && (declared === undefined || sideOf(previous.overrules) === declared);
      if (isKept)
        return { ...previous, columns: [this.column], origin: 'inherited', proven: undefined, example: undefined };
      if (this.expected === undefined) return undefined;
    }
    const { values } = CONVENTIONS[setting];
    const isOwn =
      this.flagged !== undefined || this.cellsOf(side) > 0 || (origin === 'guessed' && this.expected !== undefined);
    return {
      columns: [this.column],
      setting,
      value: values[side],
      origin,
      overrules: declared === otherThan(side) ? values[declared] : undefined,
      proven: isOwn || undefined,
      mixed: (!isStrict && this.shown.length > 1) || undefined,
      separators: this.separatorList ?? (previous?.value === values[side] ? previous.separators : undefined),
      example: this.ambiguous?.text,
    };
  }

  /** Why a cell that fits only the other convention is rejected. */
  causeOfOther(side: Side): string {
    const { kinds, flag } = CONVENTIONS[this.setting];
    const source =
      this.flagged !== undefined
        ? `--${flag} says`
        : this.declared === side
          ? `the column's ${this.setting} says`
          : this.expected === side
            ? 'the last version had them'
            : "the column's other values are";
    return `is not ${kinds[side]}, as ${source}`;
  }

  doubt(): Problem {
    const { setting } = this;
    const { values, flag } = CONVENTIONS[setting];
    const [a, b] = setting === 'dateOrder' ? values.toReversed() : values;
    const [odd] = this.expected === undefined ? [] : (this.only[otherThan(this.expected)]?.texts ?? []);
    const why =
      odd === undefined || this.expected === undefined
        ? 'the other values do not say which'
        : `some values, such as ${quoteValue(odd)}, do not fit the expected ${values[this.expected]}`;
    return {
      code: 'doubtful-convention',
      setting,
      reason: `${quoteValue(this.ambiguous?.text ?? '')} in ${this.label} can be read in two ways, and ${why}. Give --${flag} ${a} or --${flag} ${b}, or set the column's ${setting}.`,
    };
  }

  /** Says how an ambiguous value was read, unless it was taken at face value. */
  describeGuess({ side, isGuess }: Decision): Note | undefined {
    if (!isGuess || !this.ambiguous) return undefined;
    const { text, readings } = this.ambiguous;
    const { value } = readings[side];
    if (value === undefined || value === Number(text)) return undefined;
    const { setting } = this;
    const message = `${quoteValue(text)} in ${this.label} was read as ${value}; --${CONVENTIONS[setting].flag} or the column's ${setting} settles that`;
    return { code: 'convention', subject: this.column, message };
  }
}
