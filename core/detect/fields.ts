import { conventionsOf, type Convention } from '../define/read-plan.ts';
import type { RawTable } from '../formats/format.ts';
import { isDateSystem } from '../formats/serial-dates.ts';
import type { BoundTable, Field } from '../schema/bound-table.ts';
import { valueParser, type ValueParser } from '../schema/values/index.ts';
import { either, type Readings } from '../schema/values/parsed.ts';
import { isNumeric } from '../table.ts';
import { Evidence } from './evidence.ts';
import type { HeaderJob } from './header/index.ts';

// What is settled about each field before the pass over the cells: by the file's own types, and by its first rows.

const SAMPLE_RECORDS = 40;
const SAMPLE_TEXTS = 400;
/** From this size on, reading every number such as `1.719` by the rules would be slow. */
const SIZEABLE_BYTES = 2 ** 20;
const STORED_NUMBER = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i;

/** The fields with the error cells and the date system of the workbook that they are read from. */
export function withWorkbookTypes(
  fields: readonly Field[],
  { errorValues = [], dateSystem }: RawTable,
  { previous }: HeaderJob,
): { fields: Field[]; conventions: Convention[] } {
  const inherited = conventionsOf(previous);
  const conventions: Convention[] = [];
  const typed = fields.map((field) => {
    const declared = field.column.epoch;
    // 1900 is only a workbook's default, so it overrules a declaration only after the workbook had the other system.
    const isStated = dateSystem === 'excel-1904' || dateSystem === declared || inherited.get(field.name)?.proven;
    const epoch = isDateSystem(declared) && dateSystem && isStated ? dateSystem : declared;
    if (epoch) {
      const overruled =
        epoch === declared ? { origin: 'declared' as const } : { origin: 'guessed' as const, overrules: declared };
      conventions.push({
        columns: [field.name],
        setting: 'epoch',
        value: epoch,
        ...overruled,
        proven: epoch === dateSystem || undefined,
      });
    }
    if (epoch === declared && !errorValues.length) return field;
    const column = { ...field.column, epoch, errorValues };
    return { ...field, column, parse: valueParser(column) };
  });
  return { fields: typed, conventions };
}

/** Decides which of each field's numbers SQL may cast, and starts the evidence of each field's convention. */
export function prepareFields(
  tables: readonly BoundTable[],
  bytes: number,
  { hints, previous }: HeaderJob,
): { field: Field; evidence: Evidence }[] {
  const [first] = tables;
  if (!first) return [];
  const inherited = conventionsOf(previous);
  const records = first.table.head?.slice(first.firstRecord, first.firstRecord + SAMPLE_RECORDS) ?? [];
  const sampled = first.fields.map((field) => {
    const numberTexts = isNumeric(field.column.type) ? storedNumberTexts(tables, field) : undefined;
    const texts =
      isNumeric(field.column.type) && !numberTexts ? records.flatMap((cells) => first.textsOf(field, cells)) : [];
    const separated = texts.filter((text) => /[.,]/.test(text)).slice(0, SAMPLE_TEXTS);
    return { field, numberTexts, sample: separated.map((text) => ({ text, readings: field.parse(text) })) };
  });
  const showsComma = sampled.some(({ sample }) => sample.some(({ readings: [point, comma] }) => comma && !point));

  return sampled.map(({ field, numberTexts, sample }) => {
    const evidence = new Evidence(field.name, first.labelOf(field), field.column, hints, inherited.get(field.name));
    if (!isNumeric(field.column.type)) return { field, evidence };
    if (numberTexts)
      return {
        field: { ...field, numberTexts, plainPoints: 'all', parse: atFaceValue(field.parse, numberTexts) },
        evidence,
      };
    if (evidence.expected === 1) return { field, evidence };

    const pointed = sample.filter(({ text, readings: [point] }) => point && /\.\d/.test(text));
    // A workbook's texts may group their thousands with points, whatever it stores in other columns.
    const isSuggested = first.table.decimalPoint && !first.table.storedNumbers;
    const isLikely = bytes >= SIZEABLE_BYTES && (evidence.expected === 0 || isSuggested);
    const isProven = pointed.some(({ readings: [, comma] }) => !comma);
    evidence.isReadWithPoint =
      Boolean(hints.decimal) || (!showsComma && (isProven || Boolean(isLikely && pointed.length)));
    // The pass reports only the texts that SQL does not cast, so the sample speaks for the others.
    for (const { text, readings } of pointed)
      if (evidence.isReadWithPoint || !readings[1]) evidence.add(readings, text, 0, 1);
    return { field: { ...field, plainPoints: evidence.isReadWithPoint ? 'all' : 'unambiguous' }, evidence };
  });
}

/** The field's texts that are spelled like stored numbers, or undefined unless the file stores numbers in it. */
function storedNumberTexts(tables: readonly BoundTable[], field: Field): string[] | undefined {
  if (field.column.split) return undefined;
  const stored = tables.flatMap((each) => each.placesOf(field).map((place) => each.table.storedNumbers?.get(place)));
  return stored.some(Boolean) ? stored.flatMap((texts) => texts ?? []) : undefined;
}

/** A parser for which a stored number has one reading, whatever the decimal mark of the texts beside it. */
function atFaceValue(parse: ValueParser, numberTexts: readonly string[]): ValueParser {
  const texts = new Set(numberTexts);
  return (text): Readings => {
    const readings = parse(text);
    return readings[0] && STORED_NUMBER.test(text) && !texts.has(text) ? either(readings[0]) : readings;
  };
}
