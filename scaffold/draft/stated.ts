import type { ValueOptions } from '../../core/define/source.ts';

/** What a portal says of one of its fields. */
export interface StatedField extends Partial<ValueOptions> {
  /** The field is the portal's own number for a row, which changes when the data is loaded again. */
  isRowNumber?: boolean;
  /** What to name the column after, if the header is a longer path. */
  label?: string;
  /** The field belongs to the protocol and is no data, such as the time of the request in Atom. */
  isLeftOut?: boolean;
  /** The portal leaves the field out of records that have no value for it. */
  optional?: boolean;
}

/** By the field's header or dotted path. */
export type StatedFields = ReadonlyMap<string, StatedField>;
