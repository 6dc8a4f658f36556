// The command and the page must measure and word revisions alike, so the web client imports this file too.

/** A value has settled once it stays within this share of the latest. */
export const DEFAULT_WITHIN = 0.2;
/** A running total is soon within the default, whatever is still missing, so this share is suggested for one. */
export const WITHIN_FOR_TOTALS = 0.001;

const MEASURES = ['revisions', 'first', 'latest', 'min', 'max', 'first_lag', 'settled_lag'];

/** Returns a key column's name in the revisions table. It gets the prefix `key_` if a measure has the same name. */
export function keyName(column: string): string {
  return MEASURES.includes(column) ? `key_${column}` : column;
}

/** The names of the revisions table's columns, whichever column it measures. */
export function revisionColumns({ key = [] }: { key?: readonly string[] }): string[] {
  return [...key.map(keyName), ...MEASURES];
}

export function fromZeroNote(keys: number): string {
  return `The change in % leaves out ${keys === 1 ? 'one value' : `${keys.toLocaleString('en')} values`} that rose or fell from 0.`;
}
