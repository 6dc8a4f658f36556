/** What a field's text means. */
export interface Parsed {
  /** Null for a marker of a missing value, and absent with a `cause`. */
  value?: string | number | null;
  /** Why the row is rejected, such as `is not a date`. */
  cause?: string;
  /** Set for a date that stands for more than a day. */
  period?: 'year' | 'half' | 'quarter' | 'month' | 'week';
  /** The second instant of a local time that occurs twice. */
  later?: string;
  /** What was dropped or guessed, which the summary reports. */
  remarks?: Remarks;
}

export type Remarks = Partial<Record<'marker' | 'flag' | 'sign' | 'century' | 'month' | 'week', string>>;

/**
 * A text's meaning under each of two conventions: decimal point and decimal comma, or month first and day first.
 * One side is undefined where the text does not fit that convention, and so is evidence for the other.
 */
export type Readings = readonly [Parsed | undefined, Parsed | undefined];

/** The place of a convention in `Readings`. */
export type Side = 0 | 1;

/** The readings of a text that means the same under both conventions. */
export function either(parsed: Parsed): Readings {
  return [parsed, parsed];
}

export function mapReadings([first, second]: Readings, change: (parsed: Parsed) => Parsed): Readings {
  const changed = (parsed: Parsed | undefined): Parsed | undefined =>
    parsed && !parsed.cause ? change(parsed) : parsed;
  return first && first === second ? either(changed(first) ?? first) : [changed(first), changed(second)];
}

/** Digits and signs as an East Asian keyboard types them, in their ASCII forms. */
export function halfWidth(text: string): string {
  return text.replace(/[！-～]/g, (wide) => wide.normalize('NFKC'));
}
