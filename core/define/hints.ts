import type { Option } from './option.ts';

/** What a user can say about a file that could be read in two ways. */
export const READING_OPTIONS = {
  'date-order': { help: 'how to read a date such as 01/02/2024', default: 'auto', choices: ['auto', 'dmy', 'mdy'] },
  decimal: { help: 'the decimal mark in a number such as 1.234', default: 'auto', choices: ['auto', 'point', 'comma'] },
  encoding: { help: 'the encoding of a file that is not Unicode, such as windows-1250', default: 'auto' },
  'two-digit-years-from': {
    help: 'the first year that a two-digit year can mean, such as 1900',
    default: 'auto',
    problem: (value) => (/^[1-9]\d{3}$/.test(value) ? undefined : 'takes a year such as 1900'),
  },
} as const satisfies Record<string, Option>;

/** The flag that gives each of a column's conventions. */
export const CONVENTION_FLAGS = { decimal: 'decimal', dateOrder: 'date-order' } as const;

export type Hints = { readonly [name in keyof typeof READING_OPTIONS]?: string };

/** The hints among a run's options. */
export function hintsAmong(options: Readonly<Record<string, string | number>>): Hints {
  const given = Object.entries(options).filter(([name, value]) => name in READING_OPTIONS && value !== 'auto');
  return Object.fromEntries(given.map(([name, value]) => [name, String(value)]));
}
