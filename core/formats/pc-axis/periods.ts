import { stringsIn, type Entry } from './keywords.ts';

/** The periods in a year, by the letter of `TLIST(Q1)`. Some years have fewer weeks. */
const PER_YEAR: Record<string, number> = { A: 1, H: 2, Q: 4, M: 12, W: 53 };

interface Period {
  year: number;
  part: number;
}

/**
 * The periods that a TIMEVAL lists or spans, as `2024`, `2024H1`, `2024Q1`, `2024M01` or `2024-W01`. `labels` are the
 * variable's VALUES. Files are often cut down or turned round with their TIMEVAL left as it was, so one that does not
 * agree with them gives nothing.
 */
export function periodsOf({ value }: Entry, labels: readonly string[] | undefined): string[] | undefined {
  const unit = value.find(({ kind, text }) => kind === 'word' && /^[AHQMW]1?$/.test(text))?.text.charAt(0) ?? '';
  const texts = stringsIn(value);
  const isRange = value.some(({ kind, text }) => kind === 'word' && text === '-') || /^\d+-\d{4,}$/.test(texts.join());
  const listed = (isRange ? texts.flatMap((text) => text.split('-')) : texts).map((text) => periodOf(text, unit));
  if (!listed.length || !listed.every((each) => each !== undefined)) return undefined;
  const periods = isRange ? between(listed, unit) : listed;
  if (labels && (labels.length !== periods.length || !periods.every((each, at) => agrees(each, labels[at] ?? ''))))
    return undefined;
  return periods.map(({ year, part }) => {
    if (unit === 'A') return String(year);
    return `${year}${unit === 'W' ? '-W' : unit}${'MW'.includes(unit) ? String(part).padStart(2, '0') : part}`;
  });
}

function periodOf(text: string, unit: string): Period | undefined {
  const [, year, part = unit === 'A' ? '1' : '0'] = /^(\d{4})\D{0,2}(\d\d?)?$/.exec(text) ?? [];
  return year && Number(part) >= 1 && Number(part) <= (PER_YEAR[unit] ?? 0)
    ? { year: Number(year), part: Number(part) }
    : undefined;
}

function between([first, last]: readonly Period[], unit: string): Period[] {
  const periods: Period[] = [];
  if (!first || !last) return periods;
  for (let { year } = first; year <= last.year; year++) {
    const end = year === last.year ? last.part : unit === 'W' ? weeksIn(year) : (PER_YEAR[unit] ?? 0);
    for (let part = year === first.year ? first.part : 1; part <= end; part++) periods.push({ year, part });
  }
  return periods;
}

/** A year has 53 weeks if it starts or ends on a Thursday. */
function weeksIn(year: number): number {
  return [Date.UTC(year, 0, 1), Date.UTC(year, 11, 31)].some((time) => new Date(time).getUTCDay() === 4) ? 53 : 52;
}

/** Whether a label has the period's year and, if it has one more small number, the period's place in the year. */
function agrees({ year, part }: Period, label: string): boolean {
  if (!label.includes(String(year))) return false;
  const [number, other] = label.replace(String(year), ' ').match(/\d+/g) ?? [];
  return (
    number === undefined ||
    other !== undefined ||
    Number(number) === part ||
    (/^\d{4}[-/]\d+$/.test(label) && part === 1)
  );
}
