import { shorten } from '../../util/text.ts';
import type { Candidate } from '../format.ts';
import { isMetadata, looksLikeNumber } from '../nested/tables.ts';
import { isContainer, isList, isObject, toJson, type Container, type Json } from './values.ts';

const ERROR_KEY = /^(errors?|error[_ -]?(message|msg|description|code|text)|exception|fault)$/i;
const MESSAGE_KEY = /^(messages?|msg|details?|reason|note|information|title)$/i;
/** What else an answer with no data may say. */
const ENVELOPE_KEY = /code|status|success|ok|type|time|path|url|instance|request|trace|help|version|^cod$/i;

function isFilled(value: Json): boolean {
  if (isContainer(value)) return value.items.some(isFilled);
  return (
    value === true ||
    (typeof value === 'string' && !/^(|ok|none|false|success)$/i.test(value) && !looksLikeNumber(value))
  );
}

/** What an API said in place of data, if the document is such an answer. */
export function errorIn(top: Container, tables: readonly Candidate[]): string | undefined {
  const answer = isList(top) && top.size === 1 ? top.items[0] : top;
  if (!isObject(answer) || tables.some(({ name, rows }) => rows > 0 && name !== '.' && !isMetadata(name)))
    return undefined;
  const members = answer.entries();
  const says = (pattern: RegExp): boolean => members.some(([key, value]) => pattern.test(key) && isFilled(value));
  const isEmpty = (value: Json): boolean => value === null || (isContainer(value) && !value.size);
  const isAllEnvelope = members.every(
    ([key, value]) => MESSAGE_KEY.test(key) || ENVELOPE_KEY.test(key) || isEmpty(value),
  );
  // An empty list with a friendly message is an empty table.
  const isEmptyTable = tables.some(({ name, rows }) => !rows && !isMetadata(name));
  const failed =
    answer.get('success') === false || says(ERROR_KEY) || (says(MESSAGE_KEY) && isAllEnvelope && !isEmptyTable);
  return failed ? shorten(toJson(answer), 300) : undefined;
}
