import type { Source } from '../../core/define/source.ts';
import type { Columns, Row } from '../../core/table.ts';
import type { InputError } from '../../core/util/errors.ts';
import type { DraftColumns } from './columns.ts';
import type { KeyGuess } from './key.ts';
import type { Spacing } from './spacing.ts';
import type { StatedFields } from './stated.ts';
import type { Stats } from './stats.ts';
import type { Totals } from './totals.ts';
import type { ValueChoices } from './time-types.ts';

/** What the user says, where the file leaves a choice. */
export interface Choices extends ValueChoices {
  table?: string;
  headerRow?: number;
  key?: readonly string[];
  stated?: StatedFields;
}

export type DraftSource = Omit<Source, 'name'>;

/** A source's definition as the whole file suggests it, and what a trial reading with it gave. */
export interface Draft {
  source: DraftSource;
  shape: DraftColumns;
  format: string;
  table?: string;
  otherTables: readonly string[];
  /** What was guessed, and what is still in doubt. Each names the flag or setting that changes it. */
  notes: string[];
  doubts: string[];
  /** What the choice of the key added to those, since other versions may change it. */
  ofKey?: string[];
  /** Absent if the file does not load as it is drafted, for the reason in `failure`. */
  trial?: Trial;
  failure?: InputError;
}

export interface Trial {
  /** The rows as SQL, for as long as the draft's scratch folder lasts. */
  rows: string;
  stats: Stats;
  guess: KeyGuess;
  spacing?: Spacing;
  /** Set if the rows are series though their key lacks the time: the columns that tell the series apart. */
  dimensions?: string[];
  totals?: Totals;
  columns: Columns;
  /** Of a wide table, they have only the first columns. */
  firstRows: Row[];
  /** The lines that give no row. */
  leftOut: { place: string; text: string; why: string; cause?: string }[];
}
