import { isIsoDate } from '../../index.ts';
import { latestName } from './renamed.ts';

// The page, the API and the stream all check a submission here, so this file imports nothing of Node's.

export type PlaceAndDate = { country: string; state: string; date: string };
export type Counts = { confirmed: number; deaths: number; recovered: number | null };
export type Submission = PlaceAndDate & Counts;

/** By field. */
export type Problems = Partial<Record<string, string>>;
export type Checked<T> = { value: T; problems?: undefined } | { value?: undefined; problems: Problems };

const PLACE_FIELDS = ['country', 'state', 'date'];
const COUNT_FIELDS = ['confirmed', 'deaths', 'recovered'];
const EARLIEST_DATE = '2019-11-01';
const LONGEST_NAME = 100;
const LARGEST_COUNT = 10_000_000_000;
/** It is tomorrow already in time zones this far ahead of UTC. */
const AHEAD_MS = 14 * 3_600_000;

class Form {
  readonly problems: Problems = {};
  private readonly fields: Record<string, unknown>;

  constructor(given: unknown, known: readonly string[]) {
    this.fields = typeof given === 'object' && !Array.isArray(given) ? { ...given } : {};
    const stray = Object.keys(this.fields).find((field) => !known.includes(field));
    if (stray !== undefined)
      this.problems[stray.slice(0, LONGEST_NAME)] = `Unknown field. The fields are ${known.join(', ')}.`;
  }

  name(field: string): string {
    const given = this.fields[field] ?? '';
    const text = typeof given === 'string' ? given.trim().normalize() : '';
    if (typeof given !== 'string' || /[\p{Cc}\p{Cs}]/u.test(text))
      this.problems[field] = 'Give a name as one line of text.';
    else if (text.length > LONGEST_NAME) this.problems[field] = `A name has at most ${LONGEST_NAME} characters.`;
    return text;
  }

  placeAndDate(now: Date): PlaceAndDate {
    const place = latestName(this.name('country'), this.name('state'));
    if (!place.country) this.problems.country ??= 'Choose a country.';
    const date = typeof this.fields.date === 'string' ? this.fields.date.trim() : '';
    if (!isIsoDate(date)) this.problems.date = 'Give a date that exists, such as 2021-12-31.';
    else if (date < EARLIEST_DATE) this.problems.date = `Give a date from ${EARLIEST_DATE} on.`;
    else if (Date.parse(date) > now.getTime() + AHEAD_MS) this.problems.date = 'That date is in the future.';
    return { ...place, date };
  }

  count(field: string): number {
    const given = this.fields[field];
    const count = typeof given === 'string' && /^\s*-?\d+\s*$/.test(given) ? Number(given) : given;
    if (typeof count !== 'number' || !Number.isInteger(count)) this.problems[field] = 'Give a whole number.';
    else if (count < 0) this.problems[field] = 'A count cannot be negative.';
    else if (count > LARGEST_COUNT) this.problems[field] = `A count is at most ${LARGEST_COUNT.toLocaleString('en')}.`;
    else return count;
    return NaN;
  }

  counts(): Counts {
    const [confirmed, deaths] = [this.count('confirmed'), this.count('deaths')];
    const recovered = this.fields.recovered === null ? null : this.count('recovered');
    if (deaths > confirmed) this.problems.deaths = 'Deaths cannot be above confirmed.';
    else if (deaths + (recovered ?? 0) > confirmed)
      this.problems.recovered = 'Deaths and recovered together cannot be above confirmed.';
    return { confirmed, deaths, recovered };
  }

  checked<T>(value: T): Checked<T> {
    return Object.keys(this.problems).length ? { problems: this.problems } : { value };
  }
}

/** `recovered` may be null, for not reported. A renamed place takes its latest name. */
export function checkSubmission(given: unknown, now: Date): Checked<Submission> {
  const form = new Form(given, [...PLACE_FIELDS, ...COUNT_FIELDS]);
  return form.checked({ ...form.placeAndDate(now), ...form.counts() });
}

export function checkWithdrawal(given: unknown, now: Date): Checked<PlaceAndDate> {
  const form = new Form(given, PLACE_FIELDS);
  return form.checked(form.placeAndDate(now));
}

export function describeProblems(problems: Problems): string {
  return Object.entries(problems)
    .map(([field, problem]) => `${field}: ${problem}`)
    .join(' ');
}
