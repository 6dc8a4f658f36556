import { namesOf } from '../../core/define/pipeline.ts';
import { isNumeric } from '../../core/table.ts';
import type { DraftColumn } from './columns.ts';
import type { Draft, DraftSource, Trial } from './draft.ts';
import { ROLES } from './names.ts';
import { rowNumbersOf } from './row-numbers.ts';
import type { NumberStats, Stats } from './stats.ts';

/** A longer table's whole numbers with so few values are codes, or units such as 1, 100 and 1000. */
const FEW_VALUES = 4;
const YEARS = { from: 1600, usuallyFrom: 1850, usuallyTo: 2050, to: 2100 };

const COORDINATE =
  /(^|_)(lat|lon|lng|latitude|longitude|latitud|longitud|easting|northing|coords?|coordinates?|[xy]coord|bbox|utm[xy]?)(_|$)|(^|_)long$|^((point|pos|geo|geometry|centroid|location|map)_)?[xyz]$|^shape_+(area|len)/;
/** Whole numbers with such names stand for something, and measure nothing. */
const CODE =
  /(^|_)(phone|telephone|fax|postal|zipcode|plz|ward|district|precinct|beat|tract|block|borough|county|state|region|zone|naics|sic|nace|icd|cat|category|type|class|group|kind|version|order|priority|rank|ranking|seed|sex|gender|tz|decimals?|multiplier|mult)$|^(quarter|hour|minute|second|index_0)$|^rank_/;
const CALENDAR = /(^|_)(week|weekday|month|day|hour|quarter|doy|dow)(_of_|_ending|_beginning|$)/;
const YEAR_NAME = /year|(^|_)(yr|fy|jahr|annee|ano|anno|season|date|time|period|decimal|founded|built|born|since)(_|$)/;
/** Such numbers are about a measure, its place or its denominator, so another makes a better chart. */
const SECONDARY =
  /(^|_)(elevation|altitude|age|error|err|se|sd|sdev|stdev|unc|uncertainty|moe|ci|lower|upper|lo|hi|sample_size|weight_factor)(_|$)|^(census|pop|population)_?\d*$/;
/** `number` is a count in `number_of_cases` and `total_number`, but not in `case_number`. */
const COUNTED = /^(number|num|no|nr|n|total|count|sum|mean|average|avg)_|_(per|to)_|reproduction/;

/** Whether the numbers are years, with a fraction or without. In a series, a measure may lie in their range for a while. */
export function areYears(name: string, numbers: NumberStats | undefined, isSeries = false): boolean {
  if (!numbers || numbers.min < YEARS.from || numbers.max > YEARS.to) return ROLES.year.test(name);
  if (numbers.followDate || YEAR_NAME.test(name)) return true;
  if (isSeries || ROLES.measure.test(name)) return false;
  return numbers.rise || (numbers.areWhole && numbers.min >= YEARS.usuallyFrom && numbers.max <= YEARS.usuallyTo);
}

/** Whether a column of numbers says which, when or where, rather than how much. */
function isLabel({ name, column }: DraftColumn, stats: Stats | undefined, { date, key }: DraftSource): boolean {
  const numbers = stats?.numbers[name];
  if (COORDINATE.test(name) || areYears(name, numbers, key?.includes(date ?? ''))) return true;
  // Beside a date, `mm` is rain.
  if (!(numbers?.areWhole ?? column.type === 'integer') || (name === 'mm' && date)) return false;
  if (ROLES.month.test(name) || ROLES.day.test(name) || ROLES.remark.test(name)) return true;
  if (COUNTED.test(name) && !/(^|_)(id|code)$/.test(name)) return false;
  if (ROLES.id.test(name.replace(/_\d$/, '')) || ROLES.reference.test(name)) return true;
  // `council_district` is a code and `iso_week` a time, but `cases_county` and `deaths_last_week` are measures.
  const [first = '', ...others] = name.split('_');
  const isPlain = (others.length < 2 || others.includes('of')) && !ROLES.measure.test(first);
  if (isPlain && (CODE.test(name) || (CALENDAR.test(name) && (numbers?.max ?? 0) <= 366))) return true;
  // Times that were left as numbers, such as 202403 or the seconds since 1970.
  return /(^|_)(date|time|timestamp|period|week|updated)$/.test(name) && (numbers?.min ?? Infinity) >= 100_000;
}

/** The numbers worth a chart, best first. */
export function measuresOf({ source, shape }: Draft, trial: Trial | undefined): string[] {
  if (source.dateHeaders) return [source.dateHeaders.value];
  const { stats, dimensions = [] } = trial ?? {};
  const { key = [], date } = source;
  const rows = stats?.rows ?? 0;
  const variety = (name: string): number => stats?.columns[name]?.distinct ?? Infinity;
  const taken = new Set([...key, ...dimensions, ...(stats ? rowNumbersOf(shape, stats).keys() : [])]);
  const lastKey = shape.columns.findLastIndex((each) => key.includes(each.name));
  const names = namesOf(shape.columns);

  /** Numbers with as many values as a text that is named after them, as `region` and `region_name` have. */
  const isCodeOfText = (name: string): boolean =>
    ['name', 'label', 'text', 'desc', 'description'].some((suffix) => names.includes(`${name}_${suffix}`));
  /** Long numbers of one length, none of which comes twice, in a table that is no series. */
  const isSerial = (name: string): boolean => {
    const { min = 0, max = 0 } = stats?.numbers[name] ?? {};
    return (
      !key.includes(date ?? '') &&
      rows >= 20 &&
      variety(name) === rows &&
      min >= 10_000 &&
      String(min).length === String(max).length
    );
  };
  const rank = ({ name, column: { type } }: DraftColumn, at: number): number =>
    (ROLES.measure.test(name) ? 0 : 2) +
    (at > lastKey || type === 'number' ? 0 : 1) +
    (variety(name) > 1 ? 0 : 8) +
    (2 * (stats?.columns[name]?.filled ?? rows) < rows ? 4 : 0) +
    (variety(name) <= FEW_VALUES && rows > 3 * FEW_VALUES && (stats?.numbers[name]?.areWhole ?? type === 'integer')
      ? 2
      : 0) +
    (SECONDARY.test(name) || ROLES.remark.test(name) ? 2 : 0) +
    (type === 'integer' && isSerial(name) && !ROLES.measure.test(name) ? 3 : 0);

  const ranked = shape.columns.flatMap((each, at) => {
    const { name, column, isPart } = each;
    if (isPart || !isNumeric(column.type) || taken.has(name) || stats?.columns[name]?.filled === 0) return [];
    if (isLabel(each, stats, source) || (column.type === 'integer' && isCodeOfText(name))) return [];
    return { name, rank: rank(each, at) };
  });
  return namesOf(ranked.sort((a, b) => a.rank - b.rank));
}
