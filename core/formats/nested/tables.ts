import { InputError } from '../../util/errors.ts';
import { someOf } from '../../util/text.ts';
import { missingTable, type Candidate } from '../format.ts';

const METADATA_NAME =
  /(^|\.)_?(meta|metadata|header|footer|links?|columns?|fields|schema|errors?|warnings?|messages?|(foot)?notes?|facets|included|dimensions?|annotations?|pagination|@context)(\.|$)/i;
const TIME_NAME = /date|time|period|year|ObsDimension/i;
const IDENTIFIER_NAME = /(^|[_ -])id$|I[Dd]$|[Cc]ode$|CODE$/;
const TIME_VALUE =
  /^((1[6-9]|2[01])\d\d([-/ ]?[MQW]?[0-5]?\d|[-/. ]\d\d?[-/. ]\d.*|\d{4})|\d\d?[-/.]\d\d?[-/.]\d\d.*)$/;
const NUMBER = /^[-+]?\d*[.,]?\d+(e[-+]?\d+)?$/i;

const OTHERS_SHOWN = 20;

export const isMetadata = (name: string): boolean => METADATA_NAME.test(name);
export const looksLikeTime = (text: string): boolean => TIME_VALUE.test(text);
export const looksLikeNumber = (text: string): boolean => NUMBER.test(text);

/** What a sample of a table's values, each with its field's name, says of it. */
export function traitsOf(values: readonly (readonly [string, string])[]): Pick<Candidate, 'dated' | 'measured'> {
  const isTime = ([name, text]: readonly [string, string]): boolean => TIME_NAME.test(name) || looksLikeTime(text);
  const isMeasure = ([name, text]: readonly [string, string]): boolean =>
    looksLikeNumber(text) && !TIME_NAME.test(name) && !IDENTIFIER_NAME.test(name);
  return { dated: values.some(isTime), measured: values.some(isMeasure) };
}

/** Whether the records are measures of a time that the document states only once, as a day's exchange rates are. */
export const lacksDate = ({ dated, measured }: Pick<Candidate, 'dated' | 'measured'>): boolean => measured && !dated;

/** The names that are worth offering in place of the chosen table. */
export function otherNames(tables: readonly Candidate[], chosen: string): string[] {
  const names = tables
    .filter(({ name, rows, width }) => rows > 1 && width > 1 && !isMetadata(name))
    .map(({ name }) => name);
  return [...new Set(names)].filter((name) => name !== chosen).slice(0, OTHERS_SHOWN);
}

export function noSuchTable(file: string, wanted: string, tables: readonly Candidate[]): InputError {
  const names = tables.map(({ name }) => `"${name}"`);
  const found = names.length ? `It has: ${someOf(names, 10)}` : 'It has none';
  return missingTable(file, `has no table "${wanted}". ${found}`);
}
