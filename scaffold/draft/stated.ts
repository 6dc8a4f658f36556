import type { ValueOptions } from '../../core/define/source.ts';

/** What a portal says of one of its fields. */
export interface StatedField extends Partial<ValueOptions> {
  /** The field is the portal's own number for a row, which changes when the data is loaded again. */
  isRowNumber?: boolean;
}

/** By the field's header or dotted path. */
export type StatedFields = ReadonlyMap<string, StatedField>;
